// The part of a sweep on the CPU in which a leaf meets sites one by one.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "core/parallel.hpp"
#include "coulomb/neighbours.hpp"

namespace tercet::coulomb {

// One leaf in a sweep.
struct LeafJob {
  const Box& box;
  int pair_order;
  std::span<const BundleJob> bundles;  // those that are not skipped
  std::span<const NearSite> sites;
  core::Worker& worker;

  template <class Visit>
  void for_each_bundle(Visit visit) const {
    for (int count = 0; const BundleJob& bundle : bundles) {
      if (count++ % 8 == 0 || bundle.order > tables::kInlineOrder) worker.checkpoint();
      visit(bundle);
    }
  }
};

// For one sweep. Several threads call it, each with other leaves.
class Direct {
 public:
  virtual ~Direct() = default;

  // Adds to the bundles' potentials.
  virtual void potential(const LeafJob& leaf) = 0;

  // Returns the step that adds the leaf's part to `moments`.
  virtual std::function<void()> project(const LeafJob& leaf, double* moments) = 0;
};

// `moments` are those of `potential`, and null for `project`.
std::unique_ptr<Direct> direct_shells(const SweepInput& input, const double* moments);
std::unique_ptr<Direct> direct_charges(const SweepInput& input, const double* moments);

}  // namespace tercet::coulomb
