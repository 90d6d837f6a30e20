// The Boys function, and the seeds, which are summed over the ket's primitives. Their arithmetic is
// in formulas.hpp, and `Seeds` is one of its kinds of seed.
#pragma once

#include <cmath>

#include "cuda/launch.cuh"
#include "formulas.hpp"

namespace tercet::cuda {

// All that a seed takes from the bra.
struct Radial {
  double inverse_gamma, pc_squared;
};

// F_m(x) for x below `order.limit`.
TERCET_DEVICE double boys(const Tables& tables, const BoysOrder& order, double x) {
  const int row = static_cast<int>(x * tables::kBoysRowsPerUnit + 0.5);
  const double d = x - row * (1.0 / tables::kBoysRowsPerUnit);
  const int first = order.first_coefficient + row * (tables::kBoysDegree + 1);
  const double* const k = tables.boys_coefficients + first;
  double value = k[tables::kBoysDegree];
#pragma unroll
  for (int i = tables::kBoysDegree - 1; i >= 0; --i) value = value * d + k[i];
  return value;
}

TERCET_DEVICE double times_power(double value, double base, int power) {
  for (int i = 0; i < power; ++i) value *= base;
  return value;
}

// On a card this is far shorter than a division and a root.
TERCET_DEVICE double inverse_root(double x) {
#ifdef __CUDA_ARCH__
  return rsqrt(x);
#else
  return 1 / std::sqrt(x);
#endif
}

// How a ket primitive acts on a pair: by its own width while x is within the table of F, and as a
// point multipole past that.
struct Action {
  bool near;
  double root_rho, rho;
};

TERCET_DEVICE Action action_of(const KetPrimitive& primitive, const BoysOrder& order,
                               const Radial at) {
  const double s = formulas::total_width(at.inverse_gamma, primitive.width);
  const bool near = at.pc_squared < formulas::reach(s, order.limit);
  const double root_rho = inverse_root(near ? s : formulas::point_width(at.pc_squared));
  return {near, root_rho, root_rho * root_rho};
}

// The factor of F_lc in the seed of order 0.
template <class Seeds>
TERCET_DEVICE double lowest_scale(double strength, double root_rho, double rho, int lc) {
  return times_power(Seeds::first(strength, root_rho), Seeds::per_l(rho), lc);
}

template <class Seeds>
TERCET_DEVICE double lowest_scale(double strength, double rho, int lc) {
  return lowest_scale<Seeds>(strength, std::sqrt(rho), rho, lc);
}

// What the radial factors of a Cartesian auxiliary shell add to a seed. Rare, so kept out of line.
template <class Seeds>
__device__ __noinline__ double corrections(const core::KetCorrection* first, int count, int m,
                                           int lc, const Radial at) {
  double sum = 0;
#pragma unroll 1
  for (int k = 0; k < count; ++k) {
    sum += core::correction_term<Seeds>(first[k], lc, m, at.inverse_gamma, at.pc_squared);
  }
  return sum;
}

// One seed, for a team, in which each order has a thread.
template <class Seeds>
TERCET_DEVICE double seed(const Tables& tables, const KetArrays& kets, const Ket& ket, int m,
                          int lc, const Radial at) {
  const BoysOrder order = tables.boys_orders[m + lc];
  double sum = 0;
#pragma unroll 1
  for (int k = 0; k < ket.n_primitives; ++k) {
    const KetPrimitive primitive = kets.primitives[ket.first_primitive + k];
    const auto [near, root_rho, rho] = action_of(primitive, order, at);
    const double f =
        near ? boys(tables, order, formulas::boys_argument(at.pc_squared, rho)) : order.asymptote;
    const double scale = lowest_scale<Seeds>(primitive.strength, root_rho, rho, lc);
    sum += times_power(f * scale, Seeds::per_m(rho, at.inverse_gamma), m);
  }
  if (ket.n_corrections == 0) return sum;
  return sum +
         corrections<Seeds>(kets.corrections + ket.first_correction, ket.n_corrections, m, lc, at);
}

// All the seeds, for a single thread: the highest order from its table and the rest downward.
template <class Seeds, int Lc, int N>
TERCET_DEVICE void seeds(const Tables& tables, const KetArrays& kets, const Ket& ket, double weight,
                         const Radial at, double (&G)[N]) {
  const BoysOrder top = tables.boys_orders[Lc + N - 1];
#pragma unroll
  for (int m = 0; m < N; ++m) G[m] = 0;
#pragma unroll 1
  for (int k = 0; k < ket.n_primitives; ++k) {
    const KetPrimitive primitive = kets.primitives[ket.first_primitive + k];
    const auto [near, root_rho, rho] = action_of(primitive, top, at);
    double F[N];
    if (near) {
      const double x = formulas::boys_argument(at.pc_squared, rho);
      const double exp_minus_x = N > 1 ? std::exp(-x) : 0;
      F[N - 1] = boys(tables, top, x);
#pragma unroll
      for (int m = N - 2; m >= 0; --m) {
        F[m] = formulas::boys_downward(F[m + 1], x, exp_minus_x, formulas::boys_weight(m + Lc));
      }
    } else {
#pragma unroll
      for (int m = 0; m < N; ++m) F[m] = tables.boys_orders[Lc + m].asymptote;
    }
    const double step = Seeds::per_m(rho, at.inverse_gamma);
    double scale = lowest_scale<Seeds>(weight * primitive.strength, root_rho, rho, Lc);
#pragma unroll
    for (int m = 0; m < N; ++m, scale *= step) G[m] += scale * F[m];
  }
  if (ket.n_corrections == 0) return;
#pragma unroll
  for (int m = 0; m < N; ++m) {
    G[m] += weight * corrections<Seeds>(kets.corrections + ket.first_correction, ket.n_corrections,
                                        m, Lc, at);
  }
}

// PC by way of A, which loses nothing far from the origin.
TERCET_DEVICE Radial separation(const Bra& bra, const BraPrimitive& primitive, const Ket& ket,
                                double (&pc)[3]) {
#pragma unroll
  for (int i = 0; i < 3; ++i) pc[i] = (bra.a[i] - ket.c[i]) + primitive.pa[i];
  return {2 * primitive.h, pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2]};
}

}  // namespace tercet::cuda
