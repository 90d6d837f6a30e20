// A binary tree over sites, so that no box of pairs has to look at them all.
#pragma once

#include <span>
#include <vector>

#include "core/basis_data.hpp"
#include "coulomb/layout.hpp"

namespace tercet::coulomb {

// The sites from `first` to `last`, within a sphere.
struct Cluster {
  double center[3], radius;
  double width;  // the largest
  int first, last;
  int first_child;  // of two adjacent ones, or -1
};

struct SiteTree {
  // A leaf has no more sites than this, unless it is far from the pairs.
  static constexpr int kLeafSites = 32;

  SiteTree() = default;
  // Puts the sites in the order of the leaves. The pairs are those of `basis`.
  SiteTree(std::span<Site> sites, const core::BasisData& basis, int threads,
           const Progress& progress);

  std::vector<Cluster> nodes;  // the root first; none if there are no sites

  // Calls descend(node's index) from a node down, in the order of the sites, and goes on to the
  // children where it returns true.
  template <class Descend>
  void walk(int node, const Descend& descend) const {
    if (!descend(node) || nodes[node].first_child < 0) return;
    walk(nodes[node].first_child, descend);
    walk(nodes[node].first_child + 1, descend);
  }
};

}  // namespace tercet::coulomb
