// The kernel of a class, and its launch.
#pragma once

#include <cuda_runtime.h>

#include "core/cartesian.hpp"
#include "cuda/batch.hpp"

#define TERCET_DEVICE __device__ __forceinline__

// A macro, so that a checking tool can put a guarded array in its place.
#ifndef TERCET_SHARED
#define TERCET_SHARED(name, words) __shared__ double name[words]
#endif

namespace tercet::cuda {

inline constexpr int kWarp = 32;

template <class Class>
TERCET_DEVICE Set set_at(const Batch& batch, int index) {
  const Couple couple =
      batch.couples ? batch.couples[index] : Couple{index / batch.n_kets, index % batch.n_kets};
  constexpr int la = Class::kLa, lb = Class::kLb;
  return {index,
          couple.bra,
          couple.ket,
          batch.cartesian ? core::ncart(la) : 2 * la + 1,
          batch.cartesian ? core::ncart(lb) : 2 * lb + 1,
          2 * Class::kLc + 1};
}

// Hands over one ket component of a shell-set that a single thread has computed.
template <int Na, int Nb, class Digest>
TERCET_DEVICE void digest_all(const Set& set, int c, const double (&ab)[Na][Nb], Digest& digest) {
#pragma unroll
  for (int i = 0; i < Na * Nb; ++i) digest(set, i / Nb, i % Nb, c, ab[i / Nb][i % Nb]);
}

// Each thread has its own copy of `digest`. It is called as digest(set, a, b, c, value) for that
// thread's share of one shell-set, and then as digest.finish() if it has such a member.
// Asking for one block on each multiprocessor keeps ptxas from trading spills for occupancy.
template <class Class, class Digest>
__global__ void __launch_bounds__(Class::kThreads, 1)
    eri3_kernel(const Batch batch, Digest digest) {
  const int index = blockIdx.x * (Class::kThreads / Class::kTeam) + threadIdx.x / Class::kTeam;
  // A team leaves whole, and no barrier joins two teams.
  if (index >= batch.n_sets) return;
  Class::run(batch, set_at<Class>(batch, index), digest);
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
  return launch_over(eri3_kernel<Class, Digest>, batch.n_sets, Class::kThreads / Class::kTeam,
                     Class::kThreads, stream, batch, digest);
}

}  // namespace tercet::cuda
