#include <cmath>

#include "cuda/lanes.cuh"
#include "cuda/reductions.hpp"

namespace tercet::cuda {
namespace {

__global__ void __launch_bounds__(kSweepThreads) add_copies_kernel(const SumPart part) {
  for_own_tasks(part.n_warps, part.n_items, part.n_densities, [&](int index, int density) {
    const Copies item = part.items[index];
    const std::int64_t step = std::int64_t{part.n_densities} * item.words;
    for (int word = lane_index(); word < item.words; word += kWarp) {
      const double* const copies = part.copies + item.first + density * item.words + word;
      double& target = part.sums[item.target + density * part.stride + word];
      double sum = target;
      for (int k = 0; k < item.count; ++k) sum += copies[k * step];
      target = sum;
    }
  });
}

__global__ void __launch_bounds__(kSweepThreads)
    find_sizes_kernel(const double* values, std::int64_t size, double* sizes, int count) {
  const int own = blockIdx.x * kSweepThreads + threadIdx.x;
  if (own >= count) return;
  double largest = 0;
  for (std::int64_t i = own; i < size; i += count) {
    const double x = std::fabs(values[i]);
    if (x > largest || x != x) largest = x;
  }
  sizes[own] = largest;
}

}  // namespace

cudaError_t add_copies(const SumPart& part, cudaStream_t stream) {
  return launch_warps(add_copies_kernel, part, stream);
}

cudaError_t find_sizes(const double* values, std::int64_t size, double* sizes, int count,
                       cudaStream_t stream) {
  return launch_over(find_sizes_kernel, count, kSweepThreads, kSweepThreads, stream, values, size,
                     sizes, count);
}

}  // namespace tercet::cuda
