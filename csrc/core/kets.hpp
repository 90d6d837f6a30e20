// Auxiliary shells as sources of potential, with the operator folded in.
//
// With s = 1/gamma + width and f_M(s) = s^-(M + 1/2) F_M(|PC|^2 / s), the seeds of a bra primitive
// pair and a ket are
//
//   G_m = weight * (gamma^-m * sum over the ket's primitives of strength * f_(m+l)(s)
//                   + sum over its corrections of correction_term(...)),
//
// where `weight` is that of bra_pairs.hpp. The erf and erfc operators change only the list of
// primitives, so no kernel knows of them.
#pragma once

#include <span>
#include <vector>

#include "core/basis_data.hpp"
#include "core/ket_correction.hpp"
#include "core/screening.hpp"

namespace tercet::core {

struct KetPrimitive {
  double strength;  // its multipole moment, up to a constant: coefficient * zeta^-(l + 3/2)
  double width;     // 1/zeta, plus 1/omega^2 for an attenuated operator
};

// One contracted shell of 2l + 1 integer solid harmonics.
struct Ket {
  int l;
  Point center;
  Index shell;
  Index first_component;
  std::vector<KetPrimitive> primitives;    // widest first
  std::vector<KetCorrection> corrections;  // only in Cartesian shells of l >= 2
};

struct KetEntry {
  Index component;
  double factor;
};

// The kets of some shells. Function f of those shells is the sum of factor * component over
// entries[first_entry[f]] up to entries[first_entry[f + 1]]. A spherical function has one entry; a
// Cartesian shell becomes kets of l, l - 2, and so on.
struct Kets {
  std::vector<Ket> kets;  // shell by shell
  Index n_components = 0;
  std::vector<Index> first_entry;
  std::vector<KetEntry> entries;

  Index n_functions() const { return static_cast<Index>(first_entry.size()) - 1; }
};

Kets make_kets(const BasisData& aux, Range shells, double omega);
Kets make_kets(const BasisData& aux, std::span<const Index> shells, double omega);

// What no function of the shells exceeds, for any omega.
Potential potential_of(const BasisData& aux, Range shells);

}  // namespace tercet::core
