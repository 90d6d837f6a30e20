// The primitive pairs, sorted into boxes by position and into bundles by class and range.
#pragma once

#include <vector>

#include "core/aligned.hpp"
#include "core/pair_list.hpp"
#include "coulomb/layout.hpp"

namespace tercet::coulomb {

struct TreeShape {
  int lanes;
  int leaf_pairs;  // the most in one leaf
};

struct PairTree {
  // Also gives each pair of the list its slot, which is bundle * lanes + lane.
  PairTree(const core::BasisData& basis, core::PairList& list, TreeShape shape, int threads,
           const Progress& progress);

  int lanes;
  std::vector<Box> boxes;             // depth by depth; none if there are no pairs
  std::vector<Index> first_of_depth;  // and then the number of boxes
  std::vector<Index> leaves;
  std::vector<Bundle> bundles;                           // leaf by leaf, and within a leaf by l
  core::AlignedArray geometry;                           // [bundle][kGeometryWords][lane]
  Index hermite_vectors[2] = {}, bound_vectors[2] = {};  // of all bundles, by `Pass::extra`

  Index n_depths() const { return std::ssize(first_of_depth) - 1; }
};

}  // namespace tercet::coulomb
