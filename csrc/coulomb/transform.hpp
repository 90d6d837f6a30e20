// Between packed matrices and the Hermite arrays of backend.hpp, chunk by chunk of the pair list.
#pragma once

#include <span>

#include "coulomb/kernels.hpp"
#include "coulomb/pair_tree.hpp"

namespace tercet::coulomb {

// A shell's functions in monomials, function by function.
std::vector<MonomialEntry> monomial_entries(const core::BasisData& basis, int l);

// Packed arrays are [n][PairList::n_values]. All outputs are zero on entry.
struct Transform {
  const core::BasisData& basis;
  const core::PairList& list;
  const PairTree& tree;
  const Kernels& kernels;
  int threads;

  // Leaves out a pair if its bound, times the sum of its block's |D|, is below `negligible`.
  void to_hermite(const double* packed, int n, double negligible, double* hermite, double* bounds,
                  const Progress& progress) const;

  void to_packed(const double* hermite, int n, double* packed, const Progress& progress) const;

  // Bounds for any one product of two functions.
  void bound_products(double* bounds, const Progress& progress) const;

  // The rest have one density and `extra` = 1. Bounds for its derivatives by a centre:
  void bound_derivatives(const double* packed, double* bounds, const Progress& progress) const;

  // From the potential, the gradient by the centres of the shells.
  void differentiate(const double* packed, const double* hermite, std::span<double> gradient,
                     const Progress& progress) const;

  // From the output of `to_hermite`, a stack of three: the derivatives by P along each axis.
  void move_along_axes(const double* hermite, const double* bounds, double* moved,
                       double* moved_bounds, const Progress& progress) const;
};

}  // namespace tercet::coulomb
