// A kernel of nothing but FP64 multiply-adds, whose rate is the device's peak.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace tercet::cuda {

// What a thread does in one round.
inline constexpr int kMultiplyAddsInRound = 128;

// `out` gets a number from each thread.
cudaError_t multiply_adds(std::int64_t threads, int rounds, double* out, cudaStream_t stream);

}  // namespace tercet::cuda
