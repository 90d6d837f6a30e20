// The kernel of a class, and its launch.
#pragma once

#include <cuda_runtime.h>

#include "core/cartesian.hpp"
#include "cuda/batch.hpp"
#include "cuda/divisor.hpp"

#define TERCET_DEVICE __device__ __forceinline__

// A macro, so that a checking tool can put a guarded array in its place.
#ifndef TERCET_SHARED
#define TERCET_SHARED(name, words) __shared__ double name[words]
#endif

namespace tercet::cuda {

inline constexpr int kWarp = 32;

template <class Class>
TERCET_DEVICE Set set_at(const Batch& batch, const Divisor by_kets, int index) {
  const int bra = by_kets.quotient(index);
  const Couple couple =
      batch.couples ? batch.couples[index] : Couple{bra, index - bra * batch.n_kets};
  constexpr int la = Class::kLa, lb = Class::kLb;
  return {index,
          couple.bra,
          couple.ket,
          batch.cartesian ? core::ncart(la) : 2 * la + 1,
          batch.cartesian ? core::ncart(lb) : 2 * lb + 1,
          2 * Class::kLc + 1};
}

// A class that gives each of its passes over the ket a thread runs them in neighbouring blocks, so
// that a warp takes one path. `kThreadPasses` is 1 for a team, which makes its passes in turn.
template <class Class>
TERCET_DEVICE int pass_of_block() {
  return blockIdx.x % Class::kThreadPasses;
}

// Each thread has its own copy of `digest`. It is called as digest(set, a, b, c, value) for that
// thread's share of one shell-set, and then as digest.finish() if it has such a member.
// Asking for one block on each multiprocessor keeps ptxas from trading spills for occupancy.
template <class Class, class Digest>
__global__ void __launch_bounds__(Class::kThreads, 1)
    eri3_kernel(const Batch batch, Digest digest, const Divisor by_kets) {
  const int first = blockIdx.x / Class::kThreadPasses * (Class::kThreads / Class::kTeam);
  const int index = first + threadIdx.x / Class::kTeam;
  // A team leaves whole, and no barrier joins two teams.
  if (index >= batch.n_sets) return;
  Class::run(batch, set_at<Class>(batch, by_kets, index), digest);
  if constexpr (requires { digest.finish(); }) digest.finish();
}

// Enough blocks of `threads` for `items`, at `per_block` of them each.
template <class... Parameters, class... Arguments>
cudaError_t launch_over(void (*kernel)(Parameters...), std::int64_t items, int per_block,
                        int threads, cudaStream_t stream, const Arguments&... arguments) {
  if (items == 0) return cudaSuccess;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>((items + per_block - 1) / per_block));
  config.blockDim = dim3(threads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, arguments...);
}

template <class Class, class Digest>
cudaError_t launch(const Batch& batch, const Digest& digest, cudaStream_t stream = nullptr) {
  constexpr int kSets = Class::kThreads / Class::kTeam;
  const std::int64_t blocks = (std::int64_t{batch.n_sets} + kSets - 1) / kSets;
  return launch_over(eri3_kernel<Class, Digest>, blocks * Class::kThreadPasses, 1, Class::kThreads,
                     stream, batch, digest, Divisor(batch.n_kets));
}

}  // namespace tercet::cuda
