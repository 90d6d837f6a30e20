// The J-engine's classes that are too large for registers: loops over index tables, with each
// thread's intermediates in global memory.
//
// V_t, the t-th derivative of S g_l, is a sum over u of D_u R_(t-u), where D and R are the
// derivatives of S and of g_l. To project, the same terms run the other way.
#pragma once

#include "cuda/sweep.cuh"
#include "cuda/table.cuh"

namespace tercet::cuda {

using formulas::HermiteSeeds;

// `Code` names the tables: hermite() for R, euler() for D, and leibniz() for V.
template <class Code>
struct Looped {
  static TERCET_HOST_DEVICE constexpr int work_words(int bra_l, int l) {
    return 4 + (bra_l + 1) + core::shell_offset(bra_l + 1) + core::shell_offset(l + 1);
  }

  static TERCET_DEVICE void potential(const SweepPart& part, const SweepBundle& bundle,
                                      const Pair& pair, int density) {
    const Work work(part);
    const Lanes v = work.v, R = work.R, D = work.D;
    const int top = core::shell_offset(part.l), all = core::shell_offset(part.l + 1);
    const auto add = [&](const Encounter& encounter, const Source& source, const double* c) {
      radial_derivatives(part, encounter, source, work);
      for (int u = top; u < all; ++u) D[u] = c[u - top];
#pragma unroll 1
      for (int n = part.l - 1; n >= 0; --n) {
        const double scale = formulas::euler_scale(part.l - n);
        for (int u = core::shell_offset(n); u < core::shell_offset(n + 1); ++u) {
          D[u] = scale * row_sum(part, Code::euler(), u, 4, v, D);
        }
      }
#pragma unroll 1
      for (int t = 0; t < core::shell_offset(part.bra_l + 1); ++t) {
        pair.hermite[t] += row_sum(part, Code::leibniz(), t, all, D, R);
      }
    };
    for_bundles_sources(part, bundle, pair, density, add);
  }

  // The top shell of D is the sum over this lane's pairs.
  static TERCET_DEVICE void project(const SweepPart& part, const SweepLeaf& leaf,
                                    const Source& source, int density, double* moments) {
    const Work work(part);
    const Lanes v = work.v, R = work.R, D = work.D;
    const int top = core::shell_offset(part.l), all = core::shell_offset(part.l + 1);
    const auto add = [&](const Encounter& encounter, const Pair& pair) {
      radial_derivatives(part, encounter, source, work);
      for (int u = 0; u < top; ++u) D[u] = 0;
#pragma unroll 1
      for (int t = 0; t < core::shell_offset(part.bra_l + 1); ++t) {
        const double value = pair.hermite[t];
        for_entries(part.tables, Code::leibniz(), t, all,
                    [&](const Entry entry) { D[entry.i] += entry.k * value * R[entry.source]; });
      }
#pragma unroll 1
      for (int n = 0; n < part.l; ++n) {
        const double scale = formulas::euler_scale(part.l - n);
        for (int u = core::shell_offset(n); u < core::shell_offset(n + 1); ++u) {
          const double value = scale * D[u];
          for_entries(part.tables, Code::euler(), u, 4,
                      [&](const Entry entry) { D[entry.source] += entry.k * v[entry.i] * value; });
        }
      }
    };
    for (int u = top; u < all; ++u) D[u] = 0;
    for_sources_pairs(part, leaf, source, density, add);
#pragma unroll 1
    for (int u = top; u < all; ++u) add_over_warp(moments[u - top], D[u]);
  }

 private:
  struct Work {
    Lanes v, g, R, D;  // v is the variables 1 and PC

    TERCET_DEVICE explicit Work(const SweepPart& part)
        : v(own_work(part.work, work_words(part.bra_l, part.l))),
          g(v + 4),
          R(g + (part.bra_l + 1)),
          D(R + core::shell_offset(part.bra_l + 1)) {}
  };

  static TERCET_DEVICE double row_sum(const SweepPart& part, const Table table, int row,
                                      int factors, Lanes factor, Lanes source) {
    double sum = 0;
    for_entries(part.tables, table, row, factors, [&](const Entry entry) {
      sum += entry.k * factor[entry.i] * source[entry.source];
    });
    return sum;
  }

  // In place: order m overwrites order m + 1 from the top down, and reads only what is below.
  static TERCET_DEVICE void radial_derivatives(const SweepPart& part, const Encounter& encounter,
                                               const Source& source, const Work& work) {
    const Lanes v = work.v, g = work.g, R = work.R;
    v[0] = 1;
#pragma unroll
    for (int i = 0; i < 3; ++i) v[1 + i] = encounter.pc[i];
#pragma unroll 1
    for (int m = 0; m <= part.bra_l; ++m) {
      g[m] =
          seed<HermiteSeeds>(part.tables, part.kets, source.primitive.ket, m, part.l, encounter.at);
    }
    if (encounter.less_point) {
      encounter.for_point_seeds(part.tables, part.l, part.bra_l,
                                [&](int m, double point) { g[m] -= point; });
    }
#pragma unroll 1
    for (int m = part.bra_l; m >= 0; --m) {
#pragma unroll 1
      for (int t = core::shell_offset(part.bra_l - m + 1) - 1; t > 0; --t) {
        R[t] = row_sum(part, Code::hermite(), t, 4, v, R);
      }
      R[0] = g[m];
    }
  }
};

}  // namespace tercet::cuda
