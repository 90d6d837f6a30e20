// The frames of the J-engine's kernels. A class gives them what one pair does with one ket.
#pragma once

#include "cuda/seeds.cuh"
#include "cuda/sweep.hpp"
#include "cuda/table.cuh"

namespace tercet::cuda {

inline constexpr int kSweepThreads = 128;

// One thread's array within [index][lane].
struct Lanes {
  double* first;
  TERCET_DEVICE double& operator[](int i) const { return first[i * kWarp]; }
};

// An array whose elements grow by the sum, over the warp, of what is added to them.
struct WarpSums {
  struct Element {
    double* target;
    TERCET_DEVICE void operator+=(double value) const {
#pragma unroll
      for (int step = kWarp / 2; step > 0; step /= 2) value += __shfl_xor_sync(~0u, value, step);
      if (threadIdx.x % kWarp == 0) *target += value;
    }
  };
  double* first;
  TERCET_DEVICE Element operator[](int i) const { return {first + i}; }
};

// One thread's primitive pair.
struct Pair {
  const PairBundle& bundle;
  double offset[3], inverse_gamma;
  Lanes hermite, work;

  // Returns |PC|^2.
  TERCET_DEVICE double separation(const Ket& ket, double (&pc)[3]) const {
#pragma unroll
    for (int i = 0; i < 3; ++i) pc[i] = (bundle.center[i] - ket.c[i]) + offset[i];
    return pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2];
  }
};

TERCET_DEVICE int warp_index() { return (blockIdx.x * kSweepThreads + threadIdx.x) / kWarp; }

template <class Class>
TERCET_DEVICE Pair pair_at(const SweepPart& part, int index, int density) {
  const PairBundle& bundle = part.bundles[index];
  const int lane = threadIdx.x % kWarp;
  const double* const g = part.geometry + bundle.first_geometry + lane;
  const std::int64_t hermite = std::int64_t{density} * shell_offset(part.bra_l + 1) * kWarp;
  const int work_words = Class::work_words(part.bra_l, part.l);
  return {
      bundle,
      {g[0], g[kWarp], g[2 * kWarp]},
      g[3 * kWarp],
      {part.hermite + bundle.first_hermite + hermite + lane},
      {work_words ? part.work + std::int64_t{warp_index()} * work_words * kWarp + lane : nullptr}};
}

// Whole warps take a task or leave, so that every lane reaches every shuffle.
template <class Class>
__global__ void __launch_bounds__(kSweepThreads, 1) project_kernel(const SweepPart part) {
  if (warp_index() >= part.n_warps) return;
  const int runs = (part.n_kets + part.kets_in_run - 1) / part.kets_in_run;
  const int slices = part.n_bundles < kSlices ? part.n_bundles : kSlices;
  const std::int64_t tasks = std::int64_t{runs} * slices * part.n_densities;
#pragma unroll 1
  for (std::int64_t task = warp_index(); task < tasks; task += part.n_warps) {
    const int density = static_cast<int>(task / (runs * slices));
    const int rest = static_cast<int>(task % (runs * slices));
    const int slice = rest / runs, first = rest % runs * part.kets_in_run;
    const int last =
        part.n_kets - first < part.kets_in_run ? part.n_kets : first + part.kets_in_run;
    double* const moments =
        part.moments + (std::int64_t{slice} * part.n_densities + density) * part.moment_words;
#pragma unroll 1
    for (int b = slice; b < part.n_bundles; b += kSlices) {
      const Pair pair = pair_at<Class>(part, b, density);
#pragma unroll 1
      for (int k = first; k < last; ++k) {
        Class::project(part, pair, part.kets.kets[k], WarpSums{moments + part.first_moment[k]});
      }
    }
  }
}

template <class Class>
__global__ void __launch_bounds__(kSweepThreads, 1) potential_kernel(const SweepPart part) {
  if (warp_index() >= part.n_warps) return;
  const std::int64_t tasks = std::int64_t{part.n_bundles} * part.n_densities;
#pragma unroll 1
  for (std::int64_t task = warp_index(); task < tasks; task += part.n_warps) {
    const int density = static_cast<int>(task / part.n_bundles);
    const Pair pair = pair_at<Class>(part, static_cast<int>(task % part.n_bundles), density);
    Class::potential(part, pair, part.moments + density * part.moment_words);
  }
}

template <class Class>
SweepKernels kernels_of(int bra_l, int l) {
  constexpr int warps = kSweepThreads / kWarp;
  return {[](const SweepPart& part, cudaStream_t stream) {
            return launch_over(project_kernel<Class>, part.n_warps, warps, kSweepThreads, stream,
                               part);
          },
          [](const SweepPart& part, cudaStream_t stream) {
            return launch_over(potential_kernel<Class>, part.n_warps, warps, kSweepThreads, stream,
                               part);
          },
          Class::work_words(bra_l, l)};
}

// A class of straight-line code, in registers. `Code` has the graph and its transpose.
template <int BraL, int L, class Code>
struct Unrolled {
  static TERCET_HOST_DEVICE constexpr int work_words(int, int) { return 0; }

  static TERCET_DEVICE void project(const SweepPart& part, const Pair& pair, const Ket& ket,
                                    WarpSums c) {
    double pc[3], g[BraL + 1];
    radial(part, pair, ket, pc, g);
    Code::backward(pc, g, pair.hermite, c);
  }

  static TERCET_DEVICE void potential(const SweepPart& part, const Pair& pair,
                                      const double* moments) {
    double V[shell_offset(BraL + 1)] = {};
#pragma unroll 1
    for (int k = 0; k < part.n_kets; ++k) {
      double pc[3], g[BraL + 1];
      radial(part, pair, part.kets.kets[k], pc, g);
      Code::forward(pc, g, moments + part.first_moment[k], V);
    }
#pragma unroll
    for (int t = 0; t < shell_offset(BraL + 1); ++t) pair.hermite[t] += V[t];
  }

  static TERCET_DEVICE void radial(const SweepPart& part, const Pair& pair, const Ket& ket,
                                   double (&pc)[3], double (&g)[BraL + 1]) {
    const Radial at{pair.inverse_gamma, pair.separation(ket, pc)};
    seeds<formulas::HermiteSeeds, L>(part.tables, part.kets, ket, 1, at, g);
  }
};

}  // namespace tercet::cuda
