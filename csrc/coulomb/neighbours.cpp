#include "coulomb/neighbours.hpp"

#include <algorithm>
#include <cmath>

#include "formulas.hpp"

namespace tercet::coulomb {
namespace {

// The distance from a leaf's centre past which a site is a point source to the last digit.
class Horizon {
 public:
  Horizon(const PairTree& tree, const Box& box, int order) : radius_(box.radius), order_(order) {
    for (Index bundle = box.first_bundle; bundle < box.first_bundle + box.n_bundles; ++bundle) {
      const double* widths = &tree.geometry[(bundle * kGeometryWords + 3) * tree.lanes];
      widest_ = std::max(widest_, *std::max_element(widths, widths + tree.lanes));
    }
  }

  double operator()(std::span<const Primitive> primitives, double site_width) const {
    double squared = 0;
    for (const Primitive& p : primitives) {
      const double s = formulas::total_width(widest_, p.width + site_width);
      const double limit = tables::kBoysLimit[order_ + p.l + 2 * p.derivative];
      squared = std::max(squared, formulas::reach(s, limit));
    }
    return radius_ + std::sqrt(squared);
  }

 private:
  double radius_, widest_ = 0;
  int order_;
};

}  // namespace

std::vector<NearSite> near_sites(const PairTree& tree, const Sources& sources, Index leaf,
                                 const BoxPlan& plan) {
  const Box& box = tree.boxes[leaf];
  const Horizon horizon(tree, box, plan.pair_order);
  std::vector<NearSite> found;
  auto next = plan.near.begin();
  const auto direct_up_to = [&](int last) {
    for (; next != plan.near.end() && *next < last; ++next) found.push_back({*next, true});
  };
  const auto consider = [&](int site, double limit) {
    direct_up_to(site + 1);
    if (!found.empty() && found.back().site == site) return;
    if (squared_distance(box.center, sources.sites[site].center) < limit * limit) {
      found.push_back({site, false});
    }
  };

  if (sources.are_charges()) {
    sources.tree.walk(0, [&](int node) {
      const Cluster& cluster = sources.tree.nodes[node];
      const double limit = horizon(sources.primitives, cluster.width);
      if (distance(box.center, cluster.center) >= limit + cluster.radius) return false;
      if (cluster.first_child >= 0) return true;
      for (int site = cluster.first; site < cluster.last; ++site) consider(site, limit);
      return false;
    });
  } else {
    std::vector<double> limits;
    for (const Kind& kind : sources.kinds) {
      limits.push_back(horizon(sources.primitives_of(kind), 0));
    }
    for (int site = 0; site < std::ssize(sources.sites); ++site) {
      consider(site, limits[sources.sites[site].kind]);
    }
  }
  direct_up_to(static_cast<int>(sources.sites.size()));
  return found;
}

}  // namespace tercet::coulomb
