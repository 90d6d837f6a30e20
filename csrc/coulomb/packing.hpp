// Between matrices, whole or in tiles, and their values over the blocks of a pair list.
//
// A packed density has D_ab + D_ba, and half of that where both segments are the same. Unpacking
// is the transpose, so J comes out exactly symmetric.
#pragma once

#include <span>

#include "core/pair_list.hpp"
#include "tercet/coulomb.hpp"

namespace tercet::coulomb {

struct Packing {
  const core::BasisData& basis;
  const core::PairList& list;
  int threads;

  // All four add to their outputs.
  void pack(const double* matrix, double* packed, const Progress& progress) const;
  void unpack(const double* packed, double* matrix, const Progress& progress) const;
  void pack_tiles(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
                  double* packed, const Progress& progress) const;
  void unpack_tiles(const double* packed, std::span<const Index> boundaries,
                    const CoulombCallbacks& callbacks, const Progress& progress) const;
};

}  // namespace tercet::coulomb
