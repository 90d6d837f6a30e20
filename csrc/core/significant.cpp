#include "core/significant.hpp"

#include <algorithm>
#include <numeric>

#include "core/parallel.hpp"

namespace tercet::core {

void for_significant_pairs(const BasisData& basis, const Screen& screen, int segment,
                           std::span<const int> partners,
                           const std::function<void(const SegmentPair&)>& visit) {
  std::vector<PrimitivePair> primitives;
  for (int b : partners) {
    int a = segment;
    if (basis.segments[a].l < basis.segments[b].l) std::swap(a, b);
    primitive_pairs(basis.segments[a], basis.segments[b], screen, primitives);
    if (!primitives.empty()) visit({a, b, primitives});
  }
}

std::vector<Pair> significant_shells(const BasisData& basis, const Screen& screen, int threads,
                                     const Progress& progress) {
  std::vector<int> segments(basis.segments.size());
  std::iota(segments.begin(), segments.end(), 0);
  std::vector<std::vector<Pair>> found(basis.n_shells());
  parallel_for(basis.n_shells(), threads, progress, [&](Index a, Worker&) {
    std::vector<char> meets(a + 1);
    for (Index s = basis.first_segment[a]; s < basis.first_segment[a + 1]; ++s) {
      for_significant_pairs(basis, screen, segments[s], std::span(segments).first(s + 1),
                            [&](const SegmentPair& pair) {
                              meets[basis.segments[std::min(pair.a, pair.b)].shell] = true;
                            });
    }
    for (Index b = 0; b <= a; ++b) {
      if (meets[b]) found[a].push_back({a, b});
    }
  });
  std::vector<Pair> pairs;
  for (const std::vector<Pair>& some : found) pairs.insert(pairs.end(), some.begin(), some.end());
  return pairs;
}

}  // namespace tercet::core
