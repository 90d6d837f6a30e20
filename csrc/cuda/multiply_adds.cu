#include "cuda/launch.cuh"
#include "cuda/multiply_adds.hpp"

namespace tercet::cuda {
namespace {

constexpr int kThreads = 256;
constexpr int kChains = 8;  // independent, to hide the latency

// `factor` is a parameter, so that the compiler can fold nothing.
__global__ void __launch_bounds__(kThreads)
    multiply_adds_kernel(std::int64_t threads, int rounds, double factor, double* out) {
  const std::int64_t index = std::int64_t{blockIdx.x} * kThreads + threadIdx.x;
  if (index >= threads) return;
  double chains[kChains];
#pragma unroll
  for (int k = 0; k < kChains; ++k) chains[k] = threadIdx.x + k;
#pragma unroll 1
  for (int round = 0; round < rounds; ++round) {
#pragma unroll
    for (int k = 0; k < kMultiplyAddsInRound; ++k) {
      chains[k % kChains] = chains[k % kChains] * factor + factor;
    }
  }
  double sum = 0;
#pragma unroll
  for (int k = 0; k < kChains; ++k) sum += chains[k];
  out[index] = sum;
}

}  // namespace

cudaError_t multiply_adds(std::int64_t threads, int rounds, double* out, cudaStream_t stream) {
  return launch_over(multiply_adds_kernel, threads, kThreads, kThreads, stream, threads, rounds,
                     0.999, out);
}

}  // namespace tercet::cuda
