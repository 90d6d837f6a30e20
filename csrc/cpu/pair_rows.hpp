// The rows of a pair of shells, and their places in a block.
#pragma once

#include <algorithm>
#include <span>

#include "core/basis_data.hpp"

namespace tercet::cpu {

// Calls visit(i, j, row) for each pair of functions: `row` is its place among the rows of
// PairEngine. Of a segment with itself only i >= j
// are visited, so that callers make the result exactly symmetric by storing them twice.
template <class Visit>
void for_each_row(const core::Segment& a, std::span<const core::Component> of_a,
                  const core::Segment& b, std::span<const core::Component> of_b,
                  const Visit& visit) {
  Index row = 0;
  for (const Index first_a : a.functions) {
    for (const core::Component& p : of_a) {
      for (const Index first_b : b.functions) {
        for (const core::Component& q : of_b) {
          const Index i = first_a + p.position, j = first_b + q.position;
          if (&a != &b || i >= j) visit(i, j, row);
          ++row;
        }
      }
    }
  }
}

// Calls visit(a, b) for the segments of two shells, with the later one first, and once only for
// two segments of the same shell.
template <class Visit>
void for_each_segment_pair(const core::BasisData& basis, Index a, Index b, const Visit& visit) {
  for (const core::Segment& first : basis.segments_of(std::max(a, b))) {
    for (const core::Segment& second : basis.segments_of(std::min(a, b))) {
      if (&second <= &first) visit(first, second);
    }
  }
}

// The rows of a dense block of functions.
struct DenseRows {
  DenseRows(const core::BasisData& basis, Range a, Range b)
      : i0(basis.offsets[a.first]),
        j0(basis.offsets[b.first]),
        ni(basis.n_functions(a)),
        nj(basis.n_functions(b)) {}

  Index operator()(Index i, Index j) const {
    return i >= i0 && i < i0 + ni && j >= j0 && j < j0 + nj ? (i - i0) * nj + (j - j0) : -1;
  }

  Index i0, j0, ni, nj;
};

}  // namespace tercet::cpu
