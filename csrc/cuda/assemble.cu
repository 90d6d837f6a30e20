#include <algorithm>

#include "cuda/assemble.hpp"
#include "cuda/launch.cuh"

namespace tercet::cuda {
namespace {

constexpr int kThreads = 256;

TERCET_DEVICE double gathered(const Assembly& work, const ContractedPair& pair, int i, int j,
                              int column) {
  double sum = 0;
  for (int g = 0; g < pair.n_groups; ++g) {
    const Group group = pair.groups[g];
    for (Index t = work.first_entry[column]; t < work.first_entry[column + 1]; ++t) {
      const ColumnEntry entry = work.entries[t];
      const Placement& place = work.placements[group.first_class + entry.l];
      const Index set = Index{group.bra} * place.n_kets + entry.ket;
      sum += entry.factor * work.stored[place.at(set, entry.c, pair.ab(group, i, j))];
    }
  }
  return sum;
}

// A thread has one column of one pair, so that a warp writes neighbouring words.
__global__ void __launch_bounds__(kThreads) assemble_kernel(const Assembly work) {
  const Index item = Index{blockIdx.x} * kThreads + threadIdx.x;
  if (item >= Index{work.n_pairs} * work.n_columns) return;
  const ContractedPair& pair = work.pairs[item / work.n_columns];
  const int column = static_cast<int>(item % work.n_columns);
  for (int i = 0; i < pair.na; ++i) {
    const core::Component a = work.components[pair.la * kMostComponents + i];
    for (int j = 0; j < pair.nb; ++j) {
      const core::Component b = work.components[pair.lb * kMostComponents + j];
      const BlockRows::Destination to =
          work.in_place
              ? work.rows.destination(pair.first_a + a.position, pair.first_b + b.position)
              : BlockRows::Destination{pair.first_row + a.position * pair.nb + b.position,
                                       kNowhere};
      if (to.row == kNowhere) continue;
      const double value = a.scale * b.scale * gathered(work, pair, i, j, column);
      work.out[to.row * work.row_words + column] = value;
      if (to.mirror != kNowhere) work.out[to.mirror * work.row_words + column] = value;
    }
  }
}

}  // namespace

cudaError_t assemble(const Assembly& assembly, cudaStream_t stream) {
  const Index items = Index{assembly.n_pairs} * assembly.n_columns;
  return launch_over(assemble_kernel, items, kThreads, kThreads, stream, assembly);
}

int lowest_architecture() { return std::min({__CUDA_ARCH_LIST__}) / 10; }

}  // namespace tercet::cuda
