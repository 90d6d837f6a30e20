#include "coulomb/laplace.hpp"
#include "cuda/coulomb/regular.cuh"
#include "cuda/lanes.cuh"
#include "cuda/leaf_expansions.hpp"

namespace tercet::cuda {
namespace {

using coulomb::Index, coulomb::kExpansionWords, coulomb::traceless_words;

// Each lane first makes the harmonics and the traceless density of its pair. Then it owns some
// places of the grid, and sums over the pairs.
__global__ void __launch_bounds__(kSweepThreads, 1) gather_kernel(const ExpansionPart part) {
  const GridTables& tables = part.tables;
  const int n = part.pairs.n_densities, lane = lane_index();
  for_own_tasks(part.n_warps, part.n_bundles, n, [&](int b, int density) {
    const FarBundle bundle = part.bundles[b];
    const int order = part.orders[bundle.leaf];
    const Pair pair = pair_at(part.pairs, bundle.index, bundle.bra_l, density);
    double* const H = part.work + Index{warp_index()} * kGatherWords * kWarp;  // [pair][t]
    double* const grid = H + kExpansionWords * kWarp;
    double* const densities = grid + tables::kGridWords;  // [t][pair]

    regular(pair.offset, H + lane * kExpansionWords, order);
    const Lanes own{densities + lane};
#pragma unroll 1
    for (int t = 0; t < coulomb::cartesian_words(bundle.bra_l); ++t) own[t] = pair.hermite[t];
    coulomb::fold(tables.laplace_cartesian, tables.laplace_cartesian_ends[bundle.bra_l], own);
#pragma unroll 1
    for (int place = lane; place < tables::kGridWords; place += kWarp) grid[place] = 0;
    __syncwarp();

#pragma unroll 1
    for (int k = 0; k <= bundle.bra_l && k <= order; ++k) {
#pragma unroll 1
      for (int u = k * k; u < traceless_words(k); ++u) {
        const double* const factors = densities + tables.cartesian_place[u] * kWarp;
#pragma unroll 1
        for (int t = lane; t < traceless_words(order - k); t += kWarp) {
          double sum = 0;
#pragma unroll 8
          for (int p = 0; p < kWarp; ++p) sum += factors[p] * H[p * kExpansionWords + t];
          grid[tables.grid_place[u] + tables.grid_place[t]] += sum;
        }
        __syncwarp();
      }
    }
    if (lane == 0) coulomb::fold(tables.laplace_grid, tables.laplace_grid_ends[order], grid);
    __syncwarp();
    double* const out = part.expansions + (Index{b} * n + density) * kExpansionWords;
#pragma unroll 1
    for (int t = lane; t < traceless_words(order); t += kWarp) out[t] = grid[tables.grid_place[t]];
    __syncwarp();
  });
}

__global__ void __launch_bounds__(kSweepThreads, 1) fill_kernel(const ExpansionPart part) {
  const GridTables& tables = part.tables;
  const int n = part.pairs.n_densities;
  for_own_tasks(part.n_warps, (part.n_leaves + kWarp - 1) / kWarp, n, [&](int task, int density) {
    const int leaf = task * kWarp + lane_index();
    if (leaf >= part.n_leaves) return;
    const int order = part.orders[leaf];
    const double* const expansion = part.expansions + (Index{leaf} * n + density) * kExpansionWords;
    double* const grid = part.grids + (Index{leaf} * n + density) * tables::kGridWords;
#pragma unroll 1
    for (int t = 0; t < traceless_words(order); ++t) grid[tables.grid_place[t]] = expansion[t];
    coulomb::unfold(tables.laplace_grid, tables.laplace_grid_ends[order], grid);
  });
}

__global__ void __launch_bounds__(kSweepThreads, 1) evaluate_kernel(const ExpansionPart part) {
  const GridTables& tables = part.tables;
  const int n = part.pairs.n_densities;
  for_own_tasks(part.n_warps, part.n_bundles, n, [&](int b, int density) {
    const FarBundle bundle = part.bundles[b];
    const int order = part.orders[bundle.leaf];
    const Pair pair = pair_at(part.pairs, bundle.index, bundle.bra_l, density);
    const double* const grid = part.grids + (Index{bundle.leaf} * n + density) * tables::kGridWords;
    const Lanes H = own_work(part.work, kEvaluateWords);
    regular(pair.offset, H, order);
#pragma unroll 1
    for (int k = 0; k <= bundle.bra_l && k <= order; ++k) {
#pragma unroll 1
      for (int u = k * k; u < traceless_words(k); ++u) {
        const double* const shifted = grid + tables.grid_place[u];
        double sum = 0;
#pragma unroll 4
        for (int t = 0; t < traceless_words(order - k); ++t) {
          sum += shifted[tables.grid_place[t]] * H[t];
        }
        pair.hermite[tables.cartesian_place[u]] = sum;
      }
    }
    coulomb::unfold(tables.laplace_cartesian, tables.laplace_cartesian_ends[bundle.bra_l],
                    pair.hermite);
  });
}

}  // namespace

cudaError_t gather(const ExpansionPart& part, cudaStream_t stream) {
  return launch_warps(gather_kernel, part, stream);
}
cudaError_t fill_grids(const ExpansionPart& part, cudaStream_t stream) {
  return launch_warps(fill_kernel, part, stream);
}
cudaError_t evaluate(const ExpansionPart& part, cudaStream_t stream) {
  return launch_warps(evaluate_kernel, part, stream);
}

}  // namespace tercet::cuda
