// A leaf with the auxiliary shells around it, kind by kind.
#include <algorithm>
#include <cmath>
#include <tuple>

#include "coulomb/direct.hpp"

namespace tercet::coulomb {
namespace {

// What one thread keeps from leaf to leaf.
struct alignas(128) Scratch {
  std::vector<Neighbour> neighbours;
  std::vector<NeighbourRun> runs;
  core::AlignedArray work;
  core::AlignedArray sums;  // zero between leaves
};

class DirectShells final : public Direct {
 public:
  DirectShells(const SweepInput& input, const double* moments)
      : sources_(input.sources),
        kernels_(input.kernels),
        pass_(input.pass),
        scratch_(input.threads) {
    if (moments) near_and_far_ = with_far_moments(moments);
  }

  void potential(const LeafJob& leaf) override {
    const Neighbourhood sites = neighbourhood(leaf, near_and_far_.data());
    leaf.for_each_bundle([&](const BundleJob& bundle) { kernels_.potential(bundle, sites); });
  }

  std::function<void()> project(const LeafJob& leaf, double* moments) override {
    Scratch& scratch = scratch_[leaf.worker.index()];
    const Neighbourhood sites =
        neighbourhood(leaf, scratch.sums.extend(2 * pass_.n * sources_.words * kernels_.lanes));
    leaf.for_each_bundle([&](const BundleJob& bundle) { kernels_.project(bundle, sites); });
    return collect(scratch, moments);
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

  Neighbourhood neighbourhood(const LeafJob& leaf, double* moments) {
    Scratch& scratch = scratch_[leaf.worker.index()];
    const double* center = leaf.box.center;
    std::vector<std::tuple<int, float, int>> found;
    for (const auto [s, direct] : leaf.sites) {
      const Site& site = sources_.sites[s];
      found.emplace_back(2 * site.kind + !direct, static_cast<float>(distance(center, site.center)),
                         s);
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
    scratch.work.extend(kernels_.direct_words(leaf.pair_order, primitives) * kernels_.lanes);
    return {sources_.kinds.data(),
            sources_.primitives.data(),
            sources_.levels.data(),
            pass_.sizes.data(),
            std::log(pass_.allowance),
            scratch.runs.data(),
            static_cast<int>(scratch.runs.size()),
            moments,
            scratch.work.data()};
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
                           &scratch.sums[first * kernels_.lanes], &*(values.end() - kind.words));
        }
      }
    }
    return [targets = std::move(targets), values = std::move(values)] {
      for (const double* value = values.data(); const std::span<double> target : targets) {
        for (double& moment : target) moment += *value++;
      }
    };
  }

  const Sources& sources_;
  const Kernels& kernels_;
  const Pass& pass_;
  std::vector<double> near_and_far_;
  std::vector<Scratch> scratch_;
};

}  // namespace

std::unique_ptr<Direct> direct_shells(const SweepInput& input, const double* moments) {
  return std::make_unique<DirectShells>(input, moments);
}

}  // namespace tercet::coulomb
