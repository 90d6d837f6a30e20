// The Boys function, and the seeds of VRR1, which are summed over the ket's primitives.
//
// With s = 1/gamma + width, the seed of order m is gamma^-m times the sum of
// strength * s^-(M + 1/2) F_M(|PC|^2 / s), where M = m + lc. Past the end of its table F_M is its
// asymptote, and 1/|PC|^2 takes the place of 1/s.
#pragma once

#include <cmath>

#include "cuda/launch.cuh"

namespace tercet::cuda {

// All that a seed takes from the bra. Order m has the factor ratio^m, which is gamma^-m for VRR1.
struct Radial {
  double inverse_gamma, pc_squared, ratio;
};

// F_m(x) for x below `order.limit`.
TERCET_DEVICE double boys(const Tables& tables, const BoysOrder& order, double x) {
  const int row = static_cast<int>(x * tables::kBoysRowsPerUnit + 0.5);
  const double d = x - row * (1.0 / tables::kBoysRowsPerUnit);
  const double* const k =
      tables.boys_coefficients + order.first_coefficient + row * (tables::kBoysDegree + 1);
  double value = k[tables::kBoysDegree];
#pragma unroll
  for (int i = tables::kBoysDegree - 1; i >= 0; --i) value = value * d + k[i];
  return value;
}

TERCET_DEVICE double times_power(double value, double base, int power) {
  for (int i = 0; i < power; ++i) value *= base;
  return value;
}

// What the radial factors of a Cartesian auxiliary shell add to a seed. Rare, so kept out of line.
inline __device__ __noinline__ double corrections(const core::KetCorrection* first, int count,
                                                  int m, int lc, const Radial at) {
  double sum = 0;
#pragma unroll 1
  for (int k = 0; k < count; ++k) {
    sum += core::correction_term(first[k], m + lc, at.inverse_gamma, at.pc_squared);
  }
  return times_power(sum, at.ratio, m);
}

// One seed, for a team, in which each order has a thread.
TERCET_DEVICE double seed(const Tables& tables, const KetArrays& kets, const Ket& ket, int m,
                          int lc, const Radial at) {
  const BoysOrder order = tables.boys_orders[m + lc];
  double sum = 0;
#pragma unroll 1
  for (int k = 0; k < ket.n_primitives; ++k) {
    const KetPrimitive primitive = kets.primitives[ket.first_primitive + k];
    const double s = at.inverse_gamma + primitive.width;
    const bool near = at.pc_squared < order.limit * s;
    const double t = 1 / (near ? s : at.pc_squared);
    const double f = near ? boys(tables, order, at.pc_squared * t) : order.asymptote;
    const double scale = times_power(primitive.strength * std::sqrt(t), t, lc);
    sum += times_power(f * scale, t * at.ratio, m);
  }
  if (ket.n_corrections == 0) return sum;
  return sum + corrections(kets.corrections + ket.first_correction, ket.n_corrections, m, lc, at);
}

// All the seeds, for a single thread: the highest order from its table and the rest downward.
template <int Lc, int N>
TERCET_DEVICE void seeds(const Tables& tables, const KetArrays& kets, const Ket& ket, double weight,
                         const Radial at, double (&G)[N]) {
  const BoysOrder top = tables.boys_orders[Lc + N - 1];
#pragma unroll
  for (int m = 0; m < N; ++m) G[m] = 0;
#pragma unroll 1
  for (int k = 0; k < ket.n_primitives; ++k) {
    const KetPrimitive primitive = kets.primitives[ket.first_primitive + k];
    const double s = at.inverse_gamma + primitive.width;
    const bool near = at.pc_squared < top.limit * s;
    const double t = 1 / (near ? s : at.pc_squared);
    double F[N];
    if (near) {
      const double x = at.pc_squared * t, exp_minus_x = N > 1 ? std::exp(-x) : 0;
      F[N - 1] = boys(tables, top, x);
#pragma unroll
      for (int m = N - 2; m >= 0; --m) {
        F[m] = tables::boys_downward(F[m + 1], x, exp_minus_x, 1.0 / (2 * (m + Lc) + 1));
      }
    } else {
#pragma unroll
      for (int m = 0; m < N; ++m) F[m] = tables.boys_orders[Lc + m].asymptote;
    }
    double scale = times_power(weight * primitive.strength * std::sqrt(t), t, Lc);
#pragma unroll
    for (int m = 0; m < N; ++m, scale *= t * at.ratio) G[m] += scale * F[m];
  }
  if (ket.n_corrections == 0) return;
#pragma unroll
  for (int m = 0; m < N; ++m) {
    G[m] +=
        weight * corrections(kets.corrections + ket.first_correction, ket.n_corrections, m, Lc, at);
  }
}

// PC by way of A, which loses nothing far from the origin.
TERCET_DEVICE Radial separation(const Bra& bra, const BraPrimitive& primitive, const Ket& ket,
                                double (&pc)[3]) {
#pragma unroll
  for (int i = 0; i < 3; ++i) pc[i] = (bra.a[i] - ket.c[i]) + primitive.pa[i];
  return {2 * primitive.h, pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2], 2 * primitive.h};
}

}  // namespace tercet::cuda
