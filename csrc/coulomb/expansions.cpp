#include "coulomb/expansions.hpp"

#include <algorithm>
#include <numeric>

#include "core/ordered.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"

namespace tercet::coulomb {
namespace {

using core::phase;

constexpr int kMaxLanes = 8;

// A primitive's potential at long range is S(nabla) applied to that of a unit source. These are the
// entries of the map from its moments to the traceless components of that operator.
struct Entry {
  int moment, multipole;
  double factor;
};

std::vector<Entry> multipole_entries(int l) {
  std::vector<Entry> entries;
  const int first = cartesian_words(l - 1);
  for (int u = l * l; u < traceless_words(l); ++u) {
    std::vector<double> full(cartesian_words(l));
    full[tables::kCartesianPlace[u]] = 1;
    for (const auto& step :
         std::span(tables::kLaplaceCartesian, tables::kLaplaceCartesianEnds[l])) {
      full[step.target] += step.k * full[step.source];
    }
    for (int t = first; t < cartesian_words(l); ++t) {
      const double factor = tables::kBoysAsymptote[0] * full[t] / tables::kFactorials[t];
      if (factor != 0) entries.push_back({t - first, u, factor});
    }
  }
  return entries;
}

}  // namespace

Expansions::Expansions(const PairTree& tree, const Sources& sources, const Kernels& kernels,
                       const FarField& plan, int n, int threads)
    : tree_(tree),
      sources_(sources),
      kernels_(kernels),
      plan_(plan),
      n_(n),
      threads_(threads),
      site_words_(n * traceless_words(sources.max_l)),
      work_(threads) {
  if (plan.empty()) return;
  expansions_ = core::zeros(std::ssize(tree.boxes) * n * kExpansionWords, threads, {});
  multipoles_.resize(sources.sites.size() * site_words_);
}

double* Expansions::work(int worker) {
  return work_[worker].extend((kFarWords + n_ * kExpansionWords) * tree_.lanes);
}

template <class Place, class Visit>
void Expansions::for_each_group(Index box, core::Worker& worker, Place multipoles_of,
                                Visit visit) const {
  for (int count = 0; const FarRun& run : plan_.boxes[box].runs) {
    if (++count % 1024 == 0) worker.checkpoint();
    if (run.order < 0) continue;
    double offsets[kMaxLanes][3];
    double* multipoles[kMaxLanes];
    for (int lane = 0; lane < run.count; ++lane) {
      const Site& site = sources_.sites[plan_.boxes[box].far[run.first + lane]];
      for (int i = 0; i < 3; ++i) offsets[lane][i] = tree_.boxes[box].center[i] - site.center[i];
      multipoles[lane] = multipoles_of(run.first + lane);
    }
    visit(FarGroup{run.count, run.top, run.order, offsets, multipoles});
  }
}

template <class Visit>
void Expansions::for_each_entry(Visit visit) const {
  std::vector<std::vector<Entry>> entries;
  for (int l = 0; l <= sources_.max_l; ++l) entries.push_back(multipole_entries(l));
  for (Index s = 0; s < std::ssize(sources_.sites); ++s) {
    const Site& site = sources_.sites[s];
    const Kind& kind = sources_.kinds[site.kind];
    for (int d = 0; d < n_; ++d) {
      const Index multipoles = s * site_words_ + d * traceless_words(kind.max_l);
      for (const Primitive& p :
           std::span(sources_.primitives).subspan(kind.first_primitive, kind.n_primitives)) {
        if (p.derivative) continue;
        const Index moments = d * sources_.words + site.first_word + p.word;
        for (const Entry& e : entries[p.l])
          visit(moments + e.moment, multipoles + e.multipole, e.factor);
      }
    }
  }
}

// Between the boxes of one depth and their parents. Siblings are in the same task.
void Expansions::shift(Index depth, bool up, const Progress& progress) {
  const Index first = tree_.first_of_depth[depth], last = tree_.first_of_depth[depth + 1];
  const int lanes = tree_.lanes;
  const auto task = [&](Index group, core::Worker& worker) {
    double offsets[kMaxLanes][3];
    double *children[kMaxLanes], *parents[kMaxLanes];
    ShiftJob job{0, -1, n_, offsets, children, parents, nullptr};
    const Index start = first + group * lanes;
    for (Index child = start; child < std::min(start + lanes, last); ++child) {
      const Index parent = tree_.boxes[child].parent;
      if (plan_.boxes[child].pair_order < 0 || plan_.boxes[parent].order < 0) continue;
      job.order = std::max(job.order, plan_.boxes[parent].order);
      for (int i = 0; i < 3; ++i) {
        offsets[job.count][i] = tree_.boxes[child].center[i] - tree_.boxes[parent].center[i];
      }
      children[job.count] = of(child);
      parents[job.count++] = of(parent);
    }
    if (job.count == 0) return;
    job.work = work(worker.index());
    (up ? kernels_.shift_up : kernels_.shift_down)(job);
  };
  core::parallel_for((last - first + lanes - 1) / lanes, threads_, progress, task);
}

void Expansions::from_sites(const double* moments, const Progress& progress) {
  if (multipoles_.empty()) return;
  for_each_entry([&](Index moment, Index multipole, double factor) {
    multipoles_[multipole] += factor * moments[moment];
  });
  const int lanes = tree_.lanes;
  const auto task = [&](Index box, core::Worker& worker) {
    const BoxPlan& plan = plan_.boxes[box];
    if (plan.runs.empty()) return;
    double *const scratch = work(worker.index()), *const sums = scratch + kFarWords * lanes;
    std::fill_n(sums, n_ * kExpansionWords * lanes, 0.0);
    for_each_group(
        box, worker, [&](int place) { return &multipoles_[plan.far[place] * site_words_]; },
        [&](const FarGroup& group) { kernels_.sites_to_box(group, n_, sums, scratch); });
    for (Index t = 0; t < n_ * kExpansionWords; ++t) {
      of(box)[t] = std::accumulate(sums + t * lanes, sums + (t + 1) * lanes, 0.0);
    }
  };
  core::parallel_for(std::ssize(tree_.boxes), threads_, phase(progress, 0, 0.9), task);
  for (Index depth = 1; depth < tree_.n_depths(); ++depth) {
    shift(depth, false, phase(progress, 0.9, 0.9));
  }
}

void Expansions::to_sites(double* moments, const Progress& progress) {
  if (multipoles_.empty()) return;
  for (Index depth = tree_.n_depths() - 1; depth > 0; --depth) {
    shift(depth, true, phase(progress, 0, 0));
  }
  core::InOrder in_order;
  const auto task = [&](Index box, core::Worker& worker) {
    const std::vector<int>& far = plan_.boxes[box].far;
    std::vector<double> own(far.size() * site_words_);
    for_each_group(
        box, worker, [&](int place) { return &own[place * site_words_]; },
        [&](const FarGroup& group) {
          kernels_.box_to_sites(group, n_, of(box), work(worker.index()));
        });
    in_order.finish(box, [this, &far, own = std::move(own)] {
      for (Index place = 0; place < std::ssize(far); ++place) {
        for (Index i = 0; i < site_words_; ++i) {
          multipoles_[far[place] * site_words_ + i] += own[place * site_words_ + i];
        }
      }
    });
  };
  core::parallel_for(std::ssize(tree_.boxes), threads_, phase(progress, 0.1, 1), task);
  for_each_entry([&](Index moment, Index multipole, double factor) {
    moments[moment] += factor * multipoles_[multipole];
  });
}

}  // namespace tercet::coulomb
