// Between the J-engine's pairs and the expansions of their leaves, on the device. The kernels do
// what `coulomb::Kernels::gather` and `evaluate` do. Every pointer is to device memory.
#pragma once

#include "coulomb/kernels.hpp"
#include "cuda/sweep.hpp"

namespace tercet::cuda {

// The generator's tables of these names.
struct GridTables {
  const int *cartesian_place, *grid_place;
  const tables::LaplaceStep *laplace_cartesian, *laplace_grid;
  const int *laplace_cartesian_ends, *laplace_grid_ends;
};

// A bundle that is not skipped, in a leaf that has an expansion.
struct FarBundle {
  int index, bra_l;
  int leaf;  // within the part
};

struct ExpansionPart {
  GridTables tables;
  PairArrays pairs;
  const FarBundle* bundles;
  int n_bundles;
  const int* orders;  // of the leaves
  int n_leaves;

  // [leaf][density][kExpansionWords] to read; `gather` has a bundle in the place of the leaf.
  double* expansions;
  double* grids;  // [leaf][density][kGridWords]

  int n_warps;
  double* work;  // [warp][kGatherWords or kEvaluateWords][lane]
};

inline constexpr int kEvaluateWords = coulomb::kExpansionWords;
inline constexpr int kGatherWords = coulomb::kExpansionWords +
                                    coulomb::cartesian_words(tables::kMaxBraL) +
                                    (tables::kGridWords + 31) / 32;

// Sets each bundle's multipoles, up to its leaf's order.
cudaError_t gather(const ExpansionPart& part, cudaStream_t stream);
// Sets the grids from the expansions. A task is 32 leaves.
cudaError_t fill_grids(const ExpansionPart& part, cudaStream_t stream);
// Sets the bundles' V_t from the grids.
cudaError_t evaluate(const ExpansionPart& part, cudaStream_t stream);

}  // namespace tercet::cuda
