// The generator's index tables, as kernels walk them.
#pragma once

#include "cuda/launch.cuh"

namespace tercet::cuda {

using core::shell_offset;

// Entry t of row i is at first + t * rows + i, so a warp reads neighbours.
struct Table {
  int first, rows, depth;
};

inline constexpr int kAllFactors = 256;

// Visits the entries of a row, up to the first whose factor `i` is not among the first `factors`.
template <class Visit>
TERCET_DEVICE void for_entries(const Tables& tables, const Table table, int row, int factors,
                               Visit visit) {
  const Entry* next = tables.entries + table.first + row;
#pragma unroll 1
  for (int t = 0; t < table.depth; ++t, next += table.rows) {
    const Entry entry = *next;
    if (entry.k == 0 || entry.i >= factors) break;
    visit(entry);
  }
}

// A row of products, as a polynomial in the variables `v`.
TERCET_DEVICE double polynomial(const Tables& tables, const Table table, int row, const double* v) {
  const Product* next = tables.products + table.first + row;
  double sum = 0;
#pragma unroll 1
  for (int t = 0; t < table.depth; ++t, next += table.rows) {
    const Product p = *next;
    if (p.k == 0) break;
    sum += p.k * v[p.x] * v[p.y] * v[p.z] * v[p.h];
  }
  return sum;
}

}  // namespace tercet::cuda
