// From stored shell-sets to rows of the user's tensor, on the device.
//
// The storing kernels write in the order that suits them. Assembly adds the groups of a bra,
// combines the kets of a Cartesian shell, and applies the user's order and norms.
#pragma once

#include <cuda_runtime.h>

#include "cuda/batch.hpp"

namespace tercet::cuda {

// Where the shell-sets of one class were stored.
struct Placement {
  std::int64_t first;
  Strides strides;
  int n_ab;  // components of the bra
  int n_kets;

  TERCET_HOST_DEVICE std::int64_t at(std::int64_t set, int c, int ab) const {
    return first + set * strides.set_stride + (c * n_ab + ab) * strides.element_stride;
  }
};

// A bra may be built in parts: on either of its centres, and between them.
inline constexpr int kMostGroups = 3;

// One component of one bra. Classes are numbered first_class + lc.
struct RowPart {
  int first_class, bra, ab;
};

// A pair of orbital functions.
struct Row {
  double scale;
  int n_parts;
  RowPart parts[kMostGroups];
};

// What one component of one ket adds to an auxiliary function.
struct ColumnEntry {
  double factor;
  int l, ket, c;
};

struct Assembly {
  const double* stored;
  const Placement* placements;  // by class
  const Row* rows;
  const std::int64_t* first_entry;  // of each column, and then the number of entries
  const ColumnEntry* entries;
  int n_rows, n_columns;
  double* out;  // [row][column]
};

cudaError_t assemble(const Assembly& assembly, cudaStream_t stream);

// The oldest architecture that the kernels were compiled for: 80 for sm_80.
int lowest_architecture();

}  // namespace tercet::cuda
