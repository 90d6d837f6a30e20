// The search for the pairs of orbital functions that matter.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/bra_pairs.hpp"
#include "tercet/pairs.hpp"

namespace tercet::core {

// Two segments, the first with the higher l, and their primitive pairs that pass a screen.
struct SegmentPair {
  int a, b;
  std::span<const PrimitivePair> primitives;
};

// Calls visit(pair) for the segment with each of its partners in turn, unless the screen leaves
// nothing of the two.
void for_significant_pairs(const BasisData& basis, const Screen& screen, int segment,
                           std::span<const int> partners,
                           const std::function<void(const SegmentPair&)>& visit);

// The pairs of shells a >= b of which the screen leaves anything, sorted by a and then by b.
std::vector<Pair> significant_shells(const BasisData& basis, const Screen& screen, int threads,
                                     const Progress& progress);

}  // namespace tercet::core
