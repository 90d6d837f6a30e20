// The significant pairs of orbital primitives in one share, class by class.
#pragma once

#include <vector>

#include "core/shares.hpp"

namespace tercet::core {

struct ProductPair {
  int i, j;              // primitives of the block's two segments
  double weight, bound;  // as in core/bra_pairs.hpp
  Index slot;            // where an engine has put it
};

// Two segments, the first with the higher l. They stand for both triangles of a matrix.
struct PairBlock {
  int a, b;
  Index first_pair, last_pair;
  // Packed matrices hold [contraction of a][contraction of b][position in a][position in b] here.
  Index first_value;
};

struct PairList {
  PairList(const Selection& selection, const Progress& progress);

  std::vector<PairBlock> blocks;
  std::vector<ProductPair> pairs;
  std::vector<Index> first_of_chunk;  // runs of blocks of one class; and then the number of blocks
  Index n_values = 0;

  Index n_chunks() const { return std::ssize(first_of_chunk) - 1; }
};

}  // namespace tercet::core
