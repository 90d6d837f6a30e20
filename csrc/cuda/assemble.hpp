// From stored shell-sets to rows of the user's tensor, on the device.
//
// The storing kernels write in the order that suits them. Assembly adds the groups of a bra,
// combines the kets of a Cartesian shell, and applies the user's order and norms.
#pragma once

#include <cuda_runtime.h>

#include "core/basis_data.hpp"
#include "cuda/batch.hpp"

namespace tercet::cuda {

// Where the shell-sets of one class were stored.
struct Placement {
  Index first;
  Strides strides;
  int n_ab;  // components of the bra
  int n_kets;

  TERCET_HOST_DEVICE Index at(Index set, int c, int ab) const {
    return first + set * strides.set_stride + (c * n_ab + ab) * strides.element_stride;
  }
};

// A bra may be built in parts: on either of its centres, and between them.
inline constexpr int kMostGroups = 3;

// The primitive pairs of a contracted pair that are built on the same point.
struct Group {
  int first_class;  // the class is this plus lc
  int bra;
  bool swapped;  // the second shell is the bra's first
};

// One contraction of each of two shells. With no groups, its integrals are zero.
struct ContractedPair {
  Index first_a, first_b;  // functions
  int la, lb;
  int na, nb;  // components
  int n_groups = 0;
  Group groups[kMostGroups]{};
  int first_row = 0;  // within its piece, if the rows go to the host

  int size() const { return na * nb; }
  // Where component i of the first shell with j of the second is in the bra of a group.
  TERCET_HOST_DEVICE int ab(const Group& group, int i, int j) const {
    return group.swapped ? j * na + i : i * nb + j;
  }
};

inline constexpr Index kNowhere = -1;

// The rows of a block. Of two pairs of functions that mirror each other, only a >= b is computed.
struct BlockRows {
  struct Destination {
    Index row, mirror;
  };

  Range a, b;  // functions
  bool packed;

  TERCET_HOST_DEVICE bool has_mirror(Index i, Index j) const {
    return a.first <= j && j < a.last && b.first <= i && i < b.last;
  }
  TERCET_HOST_DEVICE Index row(Index i, Index j) const {
    const Index n = i - a.first;
    return (packed ? n * (n + 1) / 2 : n * (b.last - b.first)) + j - b.first;
  }
  TERCET_HOST_DEVICE Destination destination(Index i, Index j) const {
    if (i == j || !has_mirror(i, j)) return {row(i, j), kNowhere};
    if (i < j) return {kNowhere, kNowhere};
    return {row(i, j), packed ? kNowhere : row(j, i)};
  }
};

// What one component of one ket adds to an auxiliary function.
struct ColumnEntry {
  double factor;
  int l, ket, c;
};

inline constexpr int kMostComponents = core::ncart(tables::kMaxL);

struct Assembly {
  const double* stored;
  const Placement* placements;  // by class
  const ContractedPair* pairs;
  const core::Component* components;  // [l][kMostComponents]
  const Index* first_entry;           // of each column, and then the number of entries
  const ColumnEntry* entries;
  int n_pairs, n_columns;
  // Either `out` is in the user's block, or each pair's rows follow its `first_row`.
  bool in_place;
  BlockRows rows;
  Index row_words;
  double* out;
};

cudaError_t assemble(const Assembly& assembly, cudaStream_t stream);

// The oldest architecture that the kernels were compiled for: 80 for sm_80.
int lowest_architecture();

}  // namespace tercet::cuda
