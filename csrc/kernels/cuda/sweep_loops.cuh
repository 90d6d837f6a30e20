// The J-engine's classes that are too large for registers: loops over index tables, with each
// thread's intermediates in global memory.
//
// V_t, the t-th derivative of S g_l, is a sum over u of D_u R_(t-u), where D and R are the
// derivatives of S and of g_l. To project, the same terms run the other way.
#pragma once

#include "cuda/sweep.cuh"

namespace tercet::cuda {

// `Code` names the tables: hermite() for R, euler() for D, and leibniz() for V.
template <class Code>
struct Looped {
  // The variables 1 and PC, then R, then D.
  static TERCET_HOST_DEVICE constexpr int work_words(int bra_l, int l) {
    return 4 + shell_offset(bra_l + 1) + shell_offset(l + 1);
  }

  static TERCET_DEVICE void potential(const SweepPart& part, const Pair& pair,
                                      const double* moments) {
    const Lanes v = pair.work, R = radial_part(pair), D = harmonic_part(part, pair);
    const int top = shell_offset(part.l), all = shell_offset(part.l + 1);
#pragma unroll 1
    for (int k = 0; k < part.n_kets; ++k) {
      radial_derivatives(part, pair, part.kets.kets[k]);
      for (int u = top; u < all; ++u) D[u] = moments[part.first_moment[k] + u - top];
#pragma unroll 1
      for (int n = part.l - 1; n >= 0; --n) {
        const double scale = formulas::euler_scale(part.l - n);
        for (int u = shell_offset(n); u < shell_offset(n + 1); ++u) {
          D[u] = scale * row_sum(part, Code::euler(), u, 4, v, D);
        }
      }
#pragma unroll 1
      for (int t = 0; t < shell_offset(part.bra_l + 1); ++t) {
        pair.hermite[t] += row_sum(part, Code::leibniz(), t, all, D, R);
      }
    }
  }

  static TERCET_DEVICE void project(const SweepPart& part, const Pair& pair, const Ket& ket,
                                    WarpSums c) {
    const Lanes v = pair.work, R = radial_part(pair), D = harmonic_part(part, pair);
    const int top = shell_offset(part.l), all = shell_offset(part.l + 1);
    radial_derivatives(part, pair, ket);
    for (int u = 0; u < all; ++u) D[u] = 0;
#pragma unroll 1
    for (int t = 0; t < shell_offset(part.bra_l + 1); ++t) {
      const double density = pair.hermite[t];
      for_entries(part.tables, Code::leibniz(), t, all,
                  [&](const Entry entry) { D[entry.i] += entry.k * density * R[entry.source]; });
    }
#pragma unroll 1
    for (int n = 0; n < part.l; ++n) {
      const double scale = formulas::euler_scale(part.l - n);
      for (int u = shell_offset(n); u < shell_offset(n + 1); ++u) {
        const double value = scale * D[u];
        for_entries(part.tables, Code::euler(), u, 4,
                    [&](const Entry entry) { D[entry.source] += entry.k * v[entry.i] * value; });
      }
    }
#pragma unroll 1
    for (int u = top; u < all; ++u) c[u - top] += D[u];
  }

 private:
  static TERCET_DEVICE Lanes radial_part(const Pair& pair) { return {&pair.work[4]}; }
  static TERCET_DEVICE Lanes harmonic_part(const SweepPart& part, const Pair& pair) {
    return {&radial_part(pair)[shell_offset(part.bra_l + 1)]};
  }

  static TERCET_DEVICE double row_sum(const SweepPart& part, const Table table, int row,
                                      int factors, Lanes factor, Lanes source) {
    double sum = 0;
    for_entries(part.tables, table, row, factors, [&](const Entry entry) {
      sum += entry.k * factor[entry.i] * source[entry.source];
    });
    return sum;
  }

  // In place: order m overwrites order m + 1 from the top down, and reads only what is below.
  static TERCET_DEVICE void radial_derivatives(const SweepPart& part, const Pair& pair,
                                               const Ket& ket) {
    double pc[3];
    const Radial at{pair.inverse_gamma, pair.separation(ket, pc)};
    const Lanes v = pair.work, R = radial_part(pair);
    v[0] = 1;
#pragma unroll
    for (int i = 0; i < 3; ++i) v[1 + i] = pc[i];
#pragma unroll 1
    for (int m = part.bra_l; m >= 0; --m) {
#pragma unroll 1
      for (int t = shell_offset(part.bra_l - m + 1) - 1; t > 0; --t) {
        R[t] = row_sum(part, Code::hermite(), t, 4, v, R);
      }
      R[0] = seed<formulas::HermiteSeeds>(part.tables, part.kets, ket, m, part.l, at);
    }
  }
};

}  // namespace tercet::cuda
