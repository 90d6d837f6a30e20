// The J-engine on the CPU. A task is one leaf: its expansion, and then the sites around it.
#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/ordered.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "coulomb/expansions.hpp"
#include "formulas.hpp"

namespace tercet::coulomb {
namespace {

using core::phase;

// Larger leaves meet more sites one by one, and smaller ones translate more expansions. The time
// hardly changes from 400 to 800.
constexpr int kLeafPairs = 640;

// What one thread keeps from leaf to leaf.
struct alignas(128) Scratch {
  std::vector<Neighbour> neighbours;
  std::vector<NeighbourRun> runs;
  core::AlignedArray direct, harmonics, grids, sums;
};

class Sweep {
 public:
  Sweep(const PairTree& tree, const Sources& sources, const Kernels& kernels, const Pass& pass,
        int threads)
      : tree_(tree),
        sources_(sources),
        kernels_(kernels),
        pass_(pass),
        threads_(threads),
        plan_(tree, sources, kernels, pass, threads),
        expansions_(tree, sources, kernels, plan_, pass.n, threads),
        scratch_(threads) {}

  void project(const double* hermite, double* moments) {
    core::InOrder in_order;
    const auto task = [&](Index i, core::Worker& worker) {
      in_order.finish(i, project_leaf(tree_.leaves[i], hermite, moments, worker));
    };
    core::parallel_for(std::ssize(tree_.leaves), threads_, phase(pass_.progress, 0, 0.8), task);
    expansions_.to_sites(moments, phase(pass_.progress, 0.8, 1));
  }

  void potential(const double* moments, double* hermite) {
    expansions_.from_sites(moments, phase(pass_.progress, 0, 0.2));
    std::vector<double> near_and_far = with_far_moments(moments);
    const auto task = [&](Index i, core::Worker& worker) {
      potential_leaf(tree_.leaves[i], near_and_far.data(), hermite, worker);
    };
    core::parallel_for(std::ssize(tree_.leaves), threads_, phase(pass_.progress, 0.2, 1), task);
  }

 private:
  // As `Neighbourhood::moments`.
  std::vector<double> with_far_moments(const double* moments) const {
    std::vector<double> all(2 * pass_.n * sources_.words);
    for (const Site& site : sources_.sites) {
      const Kind& kind = sources_.kinds[site.kind];
      for (int d = 0; d < pass_.n; ++d) {
        double* const near = &all[2 * (pass_.n * site.first_word + d * kind.words)];
        double* const far = near + kind.words;
        std::copy_n(moments + d * sources_.words + site.first_word, kind.words, near);
        for (int k = kind.n_primitives - 1; k >= 0; --k) {
          const Primitive& p = sources_.primitives[kind.first_primitive + k];
          for (int word = p.word; word < p.word + shell_words(p.l); ++word) {
            far[word] = far[word + shell_words(p.l)] + (p.derivative ? 0 : near[word]);
          }
        }
      }
    }
    return all;
  }

  // The distance from a leaf's centre past which a kind of site is a point source to the last
  // digit.
  std::vector<double> horizons(Index leaf) const {
    const Box& box = tree_.boxes[leaf];
    double widest = 0;
    for (Index bundle = box.first_bundle; bundle < box.first_bundle + box.n_bundles; ++bundle) {
      const double* widths = &tree_.geometry[(bundle * kGeometryWords + 3) * tree_.lanes];
      widest = std::max(widest, *std::max_element(widths, widths + tree_.lanes));
    }
    std::vector<double> result;
    for (const Kind& kind : sources_.kinds) {
      double squared = 0;
      for (const Primitive& p :
           std::span(sources_.primitives).subspan(kind.first_primitive, kind.n_primitives)) {
        const int order = plan_.boxes[leaf].pair_order + p.l + 2 * p.derivative;
        const double s = formulas::total_width(widest, p.width);
        squared = std::max(squared, formulas::reach(s, tables::kBoysLimit[order]));
      }
      result.push_back(box.radius + std::sqrt(squared));
    }
    return result;
  }

  Neighbourhood neighbourhood(Index leaf, double* moments, Scratch& scratch) const {
    const double* center = tree_.boxes[leaf].center;
    const std::vector<double> horizon = horizons(leaf);
    const std::vector<int>& near = plan_.boxes[leaf].near;
    std::vector<std::tuple<int, float, int>> found;
    auto next = near.begin();
    for (int s = 0; s < std::ssize(sources_.sites); ++s) {
      const Site& site = sources_.sites[s];
      const bool direct = next != near.end() && *next == s;
      next += direct;
      const double squared = squared_distance(center, site.center);
      if (!direct && squared >= horizon[site.kind] * horizon[site.kind]) continue;
      found.emplace_back(2 * site.kind + !direct, static_cast<float>(std::sqrt(squared)), s);
    }
    std::ranges::sort(found);

    scratch.neighbours.resize(found.size());
    scratch.runs.clear();
    int primitives = 0;
    for (Neighbour* out = scratch.neighbours.data(); const auto& [group, apart, s] : found) {
      const Site& site = sources_.sites[s];
      const int kind = site.kind;
      *out = {{}, apart * (1 - 1e-6), site.first_word, group % 2 == 0, 0};
      for (int i = 0; i < 3; ++i) out->offset[i] = site.center[i] - center[i];
      if (scratch.runs.empty() || scratch.runs.back().kind != kind) {
        scratch.runs.push_back({kind, out, out});
        primitives = std::max(primitives, sources_.kinds[kind].n_primitives);
      }
      scratch.runs.back().last = ++out;
    }
    const Index words = kernels_.direct_words(plan_.boxes[leaf].pair_order, primitives);
    scratch.direct.extend(words * tree_.lanes);
    scratch.harmonics.extend(kExpansionWords * tree_.lanes);
    return {sources_.kinds.data(),
            sources_.primitives.data(),
            sources_.levels.data(),
            pass_.sizes.data(),
            std::log(pass_.allowance),
            scratch.runs.data(),
            static_cast<int>(scratch.runs.size()),
            moments,
            scratch.direct.data()};
  }

  template <class Visit>
  void for_each_bundle(Index leaf, double* hermite, core::Worker& worker, Visit visit) const {
    const Box& box = tree_.boxes[leaf];
    for (Index index = box.first_bundle; index < box.first_bundle + box.n_bundles; ++index) {
      const BundleJob bundle = bundle_job(tree_, pass_, index, hermite);
      if (bundle.order > tables::kInlineOrder || index % 8 == 0) worker.checkpoint();
      if (bundle.order >= 0) visit(bundle);
    }
  }

  void potential_leaf(Index leaf, double* moments, double* hermite, core::Worker& worker) {
    const BoxPlan& plan = plan_.boxes[leaf];
    if (plan.pair_order < 0) return;
    Scratch& scratch = scratch_[worker.index()];
    const Neighbourhood sites = neighbourhood(leaf, moments, scratch);
    for (int d = 0; d < pass_.n && plan.order >= 0; ++d) {
      scratch.grids.extend(pass_.n * tables::kGridWords);
      kernels_.fill_grid(expansions_.of(leaf) + d * kExpansionWords, plan.order,
                         &scratch.grids[d * tables::kGridWords]);
    }
    const Series weights = plan_.weights(plan);
    const LeafExpansion expansion{plan.order, weights.data(), scratch.grids.data(),
                                  scratch.harmonics.data()};
    for_each_bundle(leaf, hermite, worker,
                    [&](const BundleJob& bundle) { kernels_.evaluate(bundle, expansion); });
    for_each_bundle(leaf, hermite, worker,
                    [&](const BundleJob& bundle) { kernels_.potential(bundle, sites); });
  }

  // Returns the step that adds the leaf's part to `moments`.
  std::function<void()> project_leaf(Index leaf, const double* hermite, double* moments,
                                     core::Worker& worker) {
    const BoxPlan& plan = plan_.boxes[leaf];
    if (plan.pair_order < 0) return {};
    const Index n = pass_.n, lanes = tree_.lanes;
    // Both of these are zero from one leaf to the next.
    Scratch& scratch = scratch_[worker.index()];
    scratch.sums.extend(2 * n * sources_.words * lanes);
    if (plan.order >= 0) scratch.grids.extend(n * tables::kGridWords * lanes);

    const Neighbourhood sites = neighbourhood(leaf, scratch.sums.data(), scratch);
    const Series weights = plan_.weights(plan);
    const LeafExpansion expansion{plan.order, weights.data(), scratch.grids.data(),
                                  scratch.harmonics.data()};
    for_each_bundle(leaf, const_cast<double*>(hermite), worker,
                    [&](const BundleJob& bundle) { kernels_.gather(bundle, expansion); });
    for_each_bundle(leaf, const_cast<double*>(hermite), worker,
                    [&](const BundleJob& bundle) { kernels_.project(bundle, sites); });
    for (int d = 0; d < n && plan.order >= 0; ++d) {
      kernels_.reduce_grid(&scratch.grids[d * tables::kGridWords * lanes], plan.order,
                           expansions_.of(leaf) + d * kExpansionWords);
    }
    return collect(scratch, moments);
  }

  std::function<void()> collect(Scratch& scratch, double* moments) const {
    std::vector<std::span<double>> targets;
    std::vector<double> values;
    for (const NeighbourRun& run : scratch.runs) {
      const Kind& kind = sources_.kinds[run.kind];
      for (const Neighbour& site : std::span(run.first, run.last)) {
        for (Index d = 0; d < pass_.n && (site.direct || site.level > 0); ++d) {
          targets.emplace_back(moments + d * sources_.words + site.first_word, kind.words);
          values.resize(values.size() + kind.words);
          const Index first = 2 * (pass_.n * site.first_word + d * kind.words);
          kernels_.collect(kind, &sources_.primitives[kind.first_primitive],
                           sources_.levels[kind.first_level + site.level], site.direct,
                           &scratch.sums[first * tree_.lanes], &*(values.end() - kind.words));
        }
      }
    }
    return [targets = std::move(targets), values = std::move(values)] {
      for (const double* value = values.data(); const std::span<double> target : targets) {
        for (double& moment : target) moment += *value++;
      }
    };
  }

  const PairTree& tree_;
  const Sources& sources_;
  const Kernels& kernels_;
  const Pass& pass_;
  const int threads_;
  const FarField plan_;
  Expansions expansions_;
  std::vector<Scratch> scratch_;
};

class CpuBackend final : public Backend {
 public:
  CpuBackend(const PairTree& tree, const Sources& sources, const Kernels& kernels, int threads)
      : tree_(tree), sources_(sources), kernels_(kernels), threads_(threads) {}

  void project(const Pass& pass, const double* hermite, double* moments) const override {
    Sweep(tree_, sources_, kernels_, pass, threads_).project(hermite, moments);
  }

  void potential(const Pass& pass, const double* moments, double* hermite) const override {
    Sweep(tree_, sources_, kernels_, pass, threads_).potential(moments, hermite);
  }

 private:
  const PairTree& tree_;
  const Sources& sources_;
  const Kernels& kernels_;
  const int threads_;
};

}  // namespace

Target cpu_target(int threads) {
  const Kernels& kernels = active_kernels();
  return {{kernels.lanes, kLeafPairs},
          [&kernels, threads](const PairTree& tree, const Sources& sources) {
            return std::make_unique<CpuBackend>(tree, sources, kernels, threads);
          }};
}

}  // namespace tercet::coulomb
