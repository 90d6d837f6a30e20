#include "core/pair_list.hpp"

#include <algorithm>

#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "core/significant.hpp"

namespace tercet::core {
namespace {

// A chunk ends once the Cartesian blocks of its pairs have this many elements, or at this many
// pairs.
constexpr Index kChunkWords = 4096, kChunkPairs = 512;

struct Row {
  std::vector<PairBlock> blocks;
  std::vector<ProductPair> pairs;
};

Row make_row(const Selection& selection, const Region& region, int segment) {
  Row row;
  const auto add = [&](const SegmentPair& found) {
    const Index first = std::ssize(row.pairs);
    for (const PrimitivePair& pair : found.primitives) {
      row.pairs.push_back({pair.i, pair.j, pair.weight, pair.bound, 0});
    }
    row.blocks.push_back({found.a, found.b, first, std::ssize(row.pairs), 0});
  };
  for_significant_pairs(selection.basis, selection.screen, segment, region.partners_of(segment),
                        add);
  row.pairs.shrink_to_fit();
  return row;
}

}  // namespace

PairList::PairList(const Selection& selection, const Progress& progress) {
  const BasisData& basis = selection.basis;
  const Region region(selection, phase(progress, 0, 0.2));
  std::vector<Row> rows(basis.segments.size());
  parallel_for(
      std::ssize(rows), selection.threads, phase(progress, 0.2, 0.9),
      [&](Index r, Worker&) { rows[r] = make_row(selection, region, static_cast<int>(r)); });

  Index n_blocks = 0, n_pairs = 0;
  for (const Row& row : rows) n_blocks += std::ssize(row.blocks), n_pairs += std::ssize(row.pairs);
  blocks.reserve(n_blocks);
  pairs.reserve(n_pairs);
  for (int la = 0; la <= basis.max_l; ++la) {
    for (int lb = 0; lb <= la; ++lb) {
      phase(progress, 0.9, 1);
      const Index most = std::min(kChunkPairs, kChunkWords / (ncart(la) * ncart(lb)));
      const Index components = ncomponents(la, basis.cartesian) * ncomponents(lb, basis.cartesian);
      Index room = 0;
      for (const Row& row : rows) {
        for (const PairBlock& block : row.blocks) {
          const Segment &a = basis.segments[block.a], &b = basis.segments[block.b];
          if (a.l != la || b.l != lb) continue;
          if (room <= 0) {
            first_of_chunk.push_back(std::ssize(blocks));
            room = most;
          }
          const Index first = std::ssize(pairs);
          pairs.insert(pairs.end(), row.pairs.begin() + block.first_pair,
                       row.pairs.begin() + block.last_pair);
          blocks.push_back({block.a, block.b, first, std::ssize(pairs), n_values});
          n_values += components * a.n_contractions() * b.n_contractions();
          room -= block.last_pair - block.first_pair;
        }
      }
    }
  }
  first_of_chunk.push_back(std::ssize(blocks));
}

}  // namespace tercet::core
