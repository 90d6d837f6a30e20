// How the J-engine's kernels deal their tasks to warps, and lay out each thread's arrays.
#pragma once

#include "core/cartesian.hpp"
#include "cuda/launch.cuh"
#include "cuda/sweep.hpp"

namespace tercet::cuda {

inline constexpr int kSweepThreads = 128;

// One thread's array within [index][lane].
struct Lanes {
  double* first;
  TERCET_DEVICE double& operator[](int i) const { return first[i * kWarp]; }
  TERCET_DEVICE Lanes operator+(int i) const { return {first + i * kWarp}; }
};

TERCET_DEVICE int lane_index() { return threadIdx.x % kWarp; }
TERCET_DEVICE int warp_index() { return (blockIdx.x * kSweepThreads + threadIdx.x) / kWarp; }

// This thread's part of [warp][words][lane].
TERCET_DEVICE Lanes own_work(double* work, int words) {
  return {words ? work + std::int64_t{warp_index()} * words * kWarp + lane_index() : nullptr};
}

// Calls run(item, density). Whole warps take a task, so that every lane reaches every shuffle.
template <class Run>
TERCET_DEVICE void for_own_tasks(int n_warps, int items, int densities, Run run) {
  if (warp_index() >= n_warps) return;
#pragma unroll 1
  for (int task = warp_index(); task < items * densities; task += n_warps) {
    run(task % items, task / items);
  }
}

template <class Part>
cudaError_t launch_warps(void (*kernel)(Part), const Part& part, cudaStream_t stream) {
  return launch_over(kernel, part.n_warps, kSweepThreads / kWarp, kSweepThreads, stream, part);
}

// One thread's primitive pair.
struct Pair {
  double offset[3], inverse_gamma;
  Lanes hermite;
};

TERCET_DEVICE Pair pair_at(const PairArrays& pairs, int bundle, int bra_l, int density) {
  const double* const g = pairs.geometry + std::int64_t{bundle} * 4 * kWarp + lane_index();
  const Lanes first{pairs.hermite + pairs.first_hermite[bundle] * pairs.n_densities + lane_index()};
  return {{g[0], g[kWarp], g[2 * kWarp]},
          g[3 * kWarp],
          first + density * core::shell_offset(bra_l + 1)};
}

}  // namespace tercet::cuda
