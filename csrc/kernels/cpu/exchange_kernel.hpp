// The interface of the generated kernels of seminumerical exchange, and the sums that end them.
//
// A lane is one point. Both shells are Cartesian, and their integrals never leave the kernel.
#pragma once

#include <cstddef>

#include "core/cartesian.hpp"
#include "cpu/exchange_primitive.hpp"
#include "cpu/simd.hpp"
#include "tables.hpp"

namespace tercet::cpu::TERCET_ISA {

// Vectors of points in one job.
inline constexpr int kExchangeVectors = 8;

// The rows of one shell, for the first density.
struct ExchangeSide {
  const Vec* right;  // F of each component
  Vec* potentials;   // G of each component: its integrals with the partner, times the partner's F
  const Vec* left;   // what G is to be multiplied by
  Vec* slopes;       // the derivative of that product along each axis, by this shell's centre
};

struct ExchangeJob {
  const ExchangePrimitive* primitives;
  int n_primitives;
  int densities;
  const double* ab;
  const Vec* ac;     // [vector][axis], from the points to the centre that is built on
  const Vec* seeds;  // [primitive][vector][order + 1]
  ExchangeSide a, b;
  std::ptrdiff_t row, density;  // strides

  TERCET_INLINE Vec pc(int k, int v, int axis) const {
    return ac[3 * v + axis] + primitives[k].bra.pa[axis];
  }
  TERCET_INLINE const Vec* seeds_of(int k, int v, int order) const {
    return seeds + (k * kExchangeVectors + v) * (order + 1);
  }
};

using ExchangeKernel = void (*)(const ExchangeJob&);

// Null if the class has no straight-line kernel.
ExchangeKernel exchange_kernel(int la, int lb, bool slopes);

// `integrals` is [a][b]. The two sides may be the same rows.
TERCET_INLINE void add_potentials(const ExchangeJob& job, int v, int na, int nb,
                                  const Vec* integrals) {
  for (std::ptrdiff_t d = 0, at = v; d < job.densities; ++d, at += job.density) {
    Vec right[core::ncart(tables::kMaxL)], sums[core::ncart(tables::kMaxL)];
#pragma GCC unroll 10
    for (int b = 0; b < nb; ++b) {
      right[b] = job.b.right[at + b * job.row];
      sums[b] = -Vec{};  // to add this takes no instruction, unlike +0
    }
#pragma GCC unroll 6
    for (int a = 0; a < na; ++a) {
      const Vec own = job.a.right[at + a * job.row];
      Vec sum = job.a.potentials[at + a * job.row];
#pragma GCC unroll 10
      for (int b = 0; b < nb; ++b) {
        sum += integrals[a * nb + b] * right[b];
        sums[b] += integrals[a * nb + b] * own;
      }
      job.a.potentials[at + a * job.row] = sum;
    }
#pragma GCC unroll 10
    for (int b = 0; b < nb; ++b) job.b.potentials[at + b * job.row] += sums[b];
  }
}

// `slopes` is [axis][own][other].
TERCET_INLINE void add_slopes(const ExchangeJob& job, int v, const ExchangeSide& own,
                              const ExchangeSide& other, int n_own, int n_other,
                              const Vec* slopes) {
  for (std::ptrdiff_t d = 0, at = v; d < job.densities; ++d, at += job.density) {
    Vec sums[3];
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; ++axis) sums[axis] = own.slopes[at + axis * job.row];
#pragma GCC unroll 3
    for (int i = 0; i < n_own; ++i) {
#pragma GCC unroll 6
      for (int j = 0; j < n_other; ++j) {
        const Vec weight = own.left[at + i * job.row] * other.right[at + j * job.row];
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; ++axis) {
          sums[axis] += weight * slopes[(axis * n_own + i) * n_other + j];
        }
      }
    }
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; ++axis) own.slopes[at + axis * job.row] = sums[axis];
  }
}

}  // namespace tercet::cpu::TERCET_ISA
