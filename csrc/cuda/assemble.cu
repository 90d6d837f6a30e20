#include <algorithm>

#include "cuda/assemble.hpp"
#include "cuda/launch.cuh"

namespace tercet::cuda {
namespace {

constexpr int kThreads = 256;

__global__ void __launch_bounds__(kThreads) assemble_kernel(const Assembly work) {
  const std::int64_t item = std::int64_t{blockIdx.x} * kThreads + threadIdx.x;
  if (item >= std::int64_t{work.n_rows} * work.n_columns) return;
  const Row& row = work.rows[item / work.n_columns];
  const int column = static_cast<int>(item % work.n_columns);
  double sum = 0;
  for (std::int64_t t = work.first_entry[column]; t < work.first_entry[column + 1]; ++t) {
    const ColumnEntry entry = work.entries[t];
    for (int p = 0; p < row.n_parts; ++p) {
      const RowPart part = row.parts[p];
      const Placement& place = work.placements[part.first_class + entry.l];
      const std::int64_t set = std::int64_t{part.bra} * place.n_kets + entry.ket;
      sum += entry.factor * work.stored[place.at(set, entry.c, part.ab)];
    }
  }
  work.out[item] = row.scale * sum;
}

}  // namespace

cudaError_t assemble(const Assembly& assembly, cudaStream_t stream) {
  const std::int64_t items = std::int64_t{assembly.n_rows} * assembly.n_columns;
  return launch_over(assemble_kernel, items, kThreads, kThreads, stream, assembly);
}

int lowest_architecture() { return std::min({__CUDA_ARCH_LIST__}) / 10; }

}  // namespace tercet::cuda
