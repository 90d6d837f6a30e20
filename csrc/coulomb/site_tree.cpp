#include "coulomb/site_tree.hpp"

#include <algorithm>
#include <cmath>

#include "core/basis_data.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"

namespace tercet::coulomb {
namespace {

// Places the cluster. If it is no leaf, its sites are cut in two across their longest extent, and
// the result is where the second part starts.
int split(std::span<Site> all, Cluster& cluster) {
  const std::span<Site> sites = all.subspan(cluster.first, cluster.last - cluster.first);
  core::Point low{sites[0].center[0], sites[0].center[1], sites[0].center[2]}, high = low;
  double width = 0;
  for (const Site& site : sites) {
    for (int i = 0; i < 3; ++i) {
      low[i] = std::min(low[i], site.center[i]);
      high[i] = std::max(high[i], site.center[i]);
    }
    width = std::max(width, site.width);
  }
  const core::Point extent = core::difference(high, low);
  for (int i = 0; i < 3; ++i) cluster.center[i] = (low[i] + high[i]) / 2;
  cluster.radius = std::sqrt(core::squared_length(extent)) / 2;
  cluster.width = width;

  const Index leaves = (std::ssize(sites) + SiteTree::kLeafSites - 1) / SiteTree::kLeafSites;
  if (leaves == 1) return cluster.last;
  const int cut = static_cast<int>(leaves / 2 * SiteTree::kLeafSites);
  const auto axis = std::ranges::max_element(extent) - extent.begin();
  std::ranges::nth_element(sites, sites.begin() + cut, {},
                           [=](const Site& site) { return site.center[axis]; });
  return cluster.first + cut;
}

}  // namespace

SiteTree::SiteTree(std::span<Site> sites, int threads, const Progress& progress) {
  if (sites.empty()) return;
  nodes.push_back({{}, 0, 0, 0, static_cast<int>(sites.size()), -1});
  const double most = 2.0 * sites.size() / kLeafSites + 2;
  for (Index first = 0, last = 1; first < last; first = last, last = std::ssize(nodes)) {
    std::vector<int> cuts(last - first);
    const double done = std::log(last) / std::log(most);
    core::parallel_for(last - first, threads, core::phase(progress, done, done),
                       [&](Index i, core::Worker&) { cuts[i] = split(sites, nodes[first + i]); });
    for (Index node = first; node < last; ++node) {
      const Cluster whole = nodes[node];
      const int cut = cuts[node - first];
      if (cut == whole.last) continue;
      nodes[node].first_child = static_cast<int>(nodes.size());
      nodes.push_back({{}, 0, 0, whole.first, cut, -1});
      nodes.push_back({{}, 0, 0, cut, whole.last, -1});
    }
  }
}

}  // namespace tercet::coulomb
