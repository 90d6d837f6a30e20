// The J-engine's way between matrices and Hermite Gaussians, on the device. The kernels do what
// coulomb/packing.hpp and coulomb/transform.hpp describe, with a thread for each block of the pair
// list. Every pointer is to device memory.
#pragma once

#include "coulomb/layout.hpp"
#include "cuda/sweep.hpp"

namespace tercet::cuda {

struct ListSegment {
  int l, components, n_primitives, n_contractions;
  const double* coefficients;     // [contraction][primitive]
  const std::int64_t* functions;  // the first of each contraction
  const coulomb::MonomialEntry* entries;
  int n_entries;
};

struct ListBlock {
  int a, b;
  std::int64_t first_pair, last_pair, first_value;
};

struct ListPair {
  int i, j;
  double weight, bound;
  double pa[3], pb[3], h;
  int bundle, lane;
  std::int64_t first_bound;  // in `Pass::bounds`
};

// Some blocks of the list.
struct TransformPart {
  const ListSegment* segments;
  const ListBlock* blocks;
  int n_blocks;
  const ListPair* list;
  PairArrays pairs;

  double* packed;  // [density][n_values]
  std::int64_t n_values;
  double* matrices;  // [density][rows][rows]
  std::int64_t rows;

  // A pair is left out if its bound, times this or the size of its densities, is below `least`.
  double scale, least;
  double* bounds;
  int bound_stride;

  int n_warps;
  double* work;  // [warp][work_words][lane]
  int work_words;
};

// For blocks of this class, with at most so many pairs of contractions.
int transform_words(int la, int lb, int contractions);

// All four add to their outputs.
cudaError_t pack(const TransformPart& part, cudaStream_t stream);
cudaError_t unpack(const TransformPart& part, cudaStream_t stream);
cudaError_t to_hermite(const TransformPart& part, cudaStream_t stream);
cudaError_t to_packed(const TransformPart& part, cudaStream_t stream);

}  // namespace tercet::cuda
