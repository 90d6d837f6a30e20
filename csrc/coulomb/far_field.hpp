// Which sites each box meets through its expansion, and to what order, in one pass.
//
// Take a pair at distance r from the centre of a box, with the bounds a_k of `Pass`, and a point
// multipole of order l whose potential is at most b_l / R^(l+1), at distance R from that centre.
// Order n of the expansion adds to their energy at most
//
//   (sum over k of a_k n! / (n - k)! r^(n-k)) * b_l binomial(n + l, l) / R^(n+l+1).
//
// The first factor is term n of the pair's `series`. docs/coulomb.md has the proof.
#pragma once

#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "coulomb/pass.hpp"

namespace tercet::coulomb {

using Series = std::array<double, kSeriesLength>;

// Up to `lanes` of a box's far sites, which have the same highest l.
struct FarRun {
  int first, count, top, order;
};

struct BoxPlan {
  // Over the pairs in the box: the highest order, or -1 if all are skipped; and the largest bounds.
  int pair_order = -1;
  std::array<double, tables::kMaxBraL + 1> bounds{};
  Series series{};

  std::vector<int> far;  // the sites that this box takes, and none of its ancestors did
  std::vector<FarRun> runs;
  std::vector<int> near;      // the sites that are left; in a leaf, all of them in order
  std::vector<int> clusters;  // nodes of the sites' tree that are left whole, for the children

  // With those of the ancestors: the order of the expansion, or -1 if it is empty; and the least
  // distance that a far site can be taken to have from this centre.
  int order = -1;
  double nearest = std::numeric_limits<double>::infinity();
};

class FarField {
 public:
  // A box starts no expansion for fewer than `fewest_sites`.
  FarField(const PairTree& tree, const Sources& sources, const Kernels& kernels, const Pass& pass,
           int threads, int fewest_sites = 0);

  std::vector<BoxPlan> boxes;

  bool empty() const;

  // The second factor of the bound for all the far sites of a box, over the allowance.
  Series weights(const BoxPlan& box) const;

 private:
  using Strengths = std::array<double, kShells>;

  void measure_leaf(Index leaf);
  void measure_parent(Index box);
  void plan(Index box);
  void take_clusters(Index box, std::span<const int> nodes, std::vector<int>& undecided);
  void add_run(Index box, const FarRun& run, double nearest);
  double least_distance(Index box, int top) const;
  int order_at(Index box, int top, double distance) const;

  const PairTree& tree_;
  const Sources& sources_;
  const Kernels& kernels_;
  const Pass& pass_;
  const int fewest_sites_;
  std::array<Strengths, kShells> strengths_{};  // the largest b_l, by a site's highest l
};

// Bundle `index` of a pass, or one of order -1 if it is skipped.
BundleJob bundle_job(const PairTree& tree, const Pass& pass, Index index, double* hermite);

inline double squared_distance(const double* a, const double* b) {
  return core::squared_length({a[0] - b[0], a[1] - b[1], a[2] - b[2]});
}

inline double distance(const double* a, const double* b) {
  return std::sqrt(squared_distance(a, b));
}

}  // namespace tercet::coulomb
