// The J-engine on the CPU. A task is one leaf: its expansion, and then the sites around it.
#include "core/ordered.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "coulomb/direct.hpp"
#include "coulomb/expansions.hpp"

namespace tercet::coulomb {
namespace {

using core::phase;

// An expansion costs its bundles about as much as this many sites do one by one.
constexpr int kFewestFarSites = 24;

// What one thread keeps from leaf to leaf.
struct alignas(128) Scratch {
  std::vector<BundleJob> bundles;
  std::vector<NearSite> sites;
  core::AlignedArray harmonics, grids;
};

class Sweep : SweepInput {
 public:
  explicit Sweep(const SweepInput& input)
      : SweepInput(input),
        plan_(tree, sources, kernels, pass, threads, kFewestFarSites),
        expansions_(tree, sources, kernels, plan_, pass.n, threads),
        scratch_(threads) {}

  void project(const double* hermite, double* moments) {
    const auto direct = make_direct(nullptr);
    core::InOrder in_order;
    const auto task = [&](Index i, core::Worker& worker) {
      const Index leaf = tree.leaves[i];
      if (plan_.boxes[leaf].pair_order < 0) return in_order.finish(i, {});
      const LeafJob job = leaf_job(leaf, const_cast<double*>(hermite), worker);
      gather(leaf, job);
      in_order.finish(i, direct->project(job, moments));
    };
    core::parallel_for(std::ssize(tree.leaves), threads, phase(pass.progress, 0, 0.8), task);
    expansions_.to_sites(moments, phase(pass.progress, 0.8, 1));
  }

  void potential(const double* moments, double* hermite) {
    expansions_.from_sites(moments, phase(pass.progress, 0, 0.2));
    const auto direct = make_direct(moments);
    const auto task = [&](Index i, core::Worker& worker) {
      const Index leaf = tree.leaves[i];
      if (plan_.boxes[leaf].pair_order < 0) return;
      const LeafJob job = leaf_job(leaf, hermite, worker);
      evaluate(leaf, job);
      direct->potential(job);
    };
    core::parallel_for(std::ssize(tree.leaves), threads, phase(pass.progress, 0.2, 1), task);
  }

 private:
  std::unique_ptr<Direct> make_direct(const double* moments) const {
    return (sources.are_charges() ? direct_charges : direct_shells)(*this, moments);
  }

  LeafJob leaf_job(Index leaf, double* hermite, core::Worker& worker) {
    const Box& box = tree.boxes[leaf];
    Scratch& scratch = scratch_[worker.index()];
    scratch.bundles.clear();
    for (Index index = box.first_bundle; index < box.first_bundle + box.n_bundles; ++index) {
      const BundleJob bundle = bundle_job(tree, pass, index, hermite);
      if (bundle.order >= 0) scratch.bundles.push_back(bundle);
    }
    scratch.sites = near_sites(tree, sources, leaf, plan_.boxes[leaf]);
    scratch.harmonics.extend(kExpansionWords * tree.lanes);
    return {box, plan_.boxes[leaf].pair_order, scratch.bundles, scratch.sites, worker};
  }

  // From the leaf's Taylor series to its bundles.
  void evaluate(Index leaf, const LeafJob& job) {
    const BoxPlan& plan = plan_.boxes[leaf];
    if (plan.order < 0) return;
    Scratch& scratch = scratch_[job.worker.index()];
    double* const grids = scratch.grids.extend(pass.n * tables::kGridWords);
    for (int d = 0; d < pass.n; ++d) {
      kernels.fill_grid(expansions_.of(leaf) + d * kExpansionWords, plan.order,
                        grids + d * tables::kGridWords);
    }
    const Series weights = plan_.weights(plan);
    const LeafExpansion expansion{plan.order, weights.data(), grids, scratch.harmonics.data()};
    job.for_each_bundle([&](const BundleJob& bundle) { kernels.evaluate(bundle, expansion); });
  }

  // From the bundles to the leaf's multipoles. The grids are zero from one leaf to the next.
  void gather(Index leaf, const LeafJob& job) {
    const BoxPlan& plan = plan_.boxes[leaf];
    if (plan.order < 0) return;
    Scratch& scratch = scratch_[job.worker.index()];
    const Index words = Index{tables::kGridWords} * tree.lanes;
    double* const grids = scratch.grids.extend(pass.n * words);
    const Series weights = plan_.weights(plan);
    const LeafExpansion expansion{plan.order, weights.data(), grids, scratch.harmonics.data()};
    job.for_each_bundle([&](const BundleJob& bundle) { kernels.gather(bundle, expansion); });
    for (int d = 0; d < pass.n; ++d) {
      kernels.reduce_grid(grids + d * words, plan.order,
                          expansions_.of(leaf) + d * kExpansionWords);
    }
  }

  const FarField plan_;
  Expansions expansions_;
  std::vector<Scratch> scratch_;
};

}  // namespace

void sweep_to_moments(const SweepInput& input, const double* hermite, double* moments) {
  Sweep(input).project(hermite, moments);
}

void sweep_to_pairs(const SweepInput& input, const double* moments, double* hermite) {
  Sweep(input).potential(moments, hermite);
}

}  // namespace tercet::coulomb
