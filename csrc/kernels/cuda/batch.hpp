// The fixed interface between generated CUDA kernels and written code: what one launch reads.
//
// Kernels compute components: monomials in lexicographic order, or the solid harmonics with integer
// coefficients of tables.hpp. Every pointer here is to device memory.
#pragma once

#include <cstdint>

#include "core/ket_correction.hpp"
#include "cuda/index_tables.hpp"
#include "tables.hpp"

namespace tercet::cuda {

// A product of two primitives, centred on P, with gamma the sum of their exponents.
struct BraPrimitive {
  double pa[3];   // P less the centre of the first shell
  double h;       // 1 / (2 gamma)
  double weight;  // 2 pi^(5/2) K_ab gamma^(-3/2) times both contraction coefficients
};

// Two contracted shells. VRR1 builds on the first.
struct Bra {
  double a[3];   // the centre of the first shell
  double ab[3];  // that, less the centre of the second
  int first_primitive, n_primitives;
  // Build half-way between the shells instead, which is slower and keeps more digits when their
  // exponents are alike. Only kernels with two shells from tables::kLowestMidpointL up heed it.
  bool midpoint = false;
};

struct KetPrimitive {
  double strength;  // coefficient * zeta^-(l + 3/2)
  double width;     // 1/zeta, plus 1/omega^2 for an attenuated operator
};

// One contracted shell of 2l + 1 solid harmonics.
struct Ket {
  double c[3];
  int first_primitive, n_primitives;
  int first_correction, n_corrections;  // none, unless it is part of a Cartesian shell
};

// The Chebyshev table of one F_m: see tables.hpp.
struct BoysOrder {
  double limit, asymptote;
  int first_coefficient;
};

struct Tables {
  const BoysOrder* boys_orders;
  const double* boys_coefficients;
  const Entry* entries;
  const Product* products;
};

struct KetArrays {
  const Ket* kets;
  const KetPrimitive* primitives;
  const core::KetCorrection* corrections;
};

// A shell-set, as places in the arrays of bras and kets.
struct Couple {
  int bra, ket;
};

// Shell-sets of one class.
struct Batch {
  Tables tables;
  const Bra* bras;
  const BraPrimitive* bra_primitives;
  KetArrays kets;
  // With no list of couples, shell-set i is bra i / n_kets with ket i % n_kets.
  const Couple* couples;
  int n_kets;
  int n_sets;
  bool cartesian;  // of the bras
};

// What a digestion functor is told of the shell-set that an integral belongs to.
struct Set {
  int index;  // in the batch
  int bra, ket;
  int na, nb, nc;  // components of each shell
};

// Where shell-sets are stored. Element (c * na + a) * nb + b of set i is at
// i * set_stride + element * element_stride.
struct Strides {
  std::int64_t set_stride, element_stride;
};

// The strides with which neighbouring threads write neighbouring words, for a class that gives
// `team` threads to a shell-set.
constexpr Strides coalesced(int team, int n_sets, int n_elements) {
  return team == 1 ? Strides{1, n_sets} : Strides{n_elements, 1};
}

}  // namespace tercet::cuda
