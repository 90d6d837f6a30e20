// Forward and back substitution, with a right-hand side in each lane.
#pragma once

#include "cpu/isa/vector.hpp"
#include "cpu/routines.hpp"

namespace tercet::cpu::TERCET_ISA {

inline void substitute(Matrix<const double> lower, Matrix<double> rows, bool transposed) {
  constexpr int kVectors = 8, kSides = kVectors * kLanes;  // enough to hide a product's latency
  const int n = int(lower.rows);
  const std::int64_t down = transposed ? 1 : lower.stride, across = transposed ? lower.stride : 1;
  for (std::int64_t first = 0; first < rows.rows; first += kSides) {
    // One more vector, so that the transposition does not keep to a few sets of the cache.
    alignas(Vec) double x[kMaxTriangle][kSides + kLanes];
    const int sides = rows.rows - first < kSides ? int(rows.rows - first) : kSides;
    double* const block = rows.data + first * rows.stride;
    for (int side = 0; side < kSides; ++side) {
      for (int j = 0; j < n; ++j) x[j][side] = side < sides ? block[side * rows.stride + j] : 0;
    }
    for (int done = 0; done < n; ++done) {
      const int j = transposed ? n - 1 - done : done, begin = transposed ? j + 1 : 0;
      Vec sums[kVectors];
      for (int v = 0; v < kVectors; ++v) sums[v] = load(x[j] + v * kLanes);
      for (int k = begin; k < begin + done; ++k) {
        const double element = lower.data[j * down + k * across];
        for (int v = 0; v < kVectors; ++v) sums[v] -= element * load(x[k] + v * kLanes);
      }
      const double inverse = 1 / lower.data[j * (down + across)];
      for (int v = 0; v < kVectors; ++v) store(x[j] + v * kLanes, inverse * sums[v]);
    }
    for (int side = 0; side < sides; ++side) {
      for (int j = 0; j < n; ++j) block[side * rows.stride + j] = x[j][side];
    }
  }
}

}  // namespace tercet::cpu::TERCET_ISA
