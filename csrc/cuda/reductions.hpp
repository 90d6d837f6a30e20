// Sums and largest sizes on the device, in an order that is the same from run to run.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace tercet::cuda {

// Adjacent copies of [density][word], which are added in turn to [density][word] from `target`.
struct Copies {
  std::int64_t target, first;
  int count, words;
};

struct SumPart {
  const Copies* items;
  int n_items, n_densities;
  const double* copies;
  double* sums;
  std::int64_t stride;  // from one density to the next, in `sums`
  int n_warps;
};

cudaError_t add_copies(const SumPart& part, cudaStream_t stream);

// Sets `count` numbers, of which the largest is the largest size in `values`. One of them is a NaN
// if one of those is.
cudaError_t find_sizes(const double* values, std::int64_t size, double* sizes, int count,
                       cudaStream_t stream);

}  // namespace tercet::cuda
