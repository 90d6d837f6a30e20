// The J-engine's backend: kets stay on the device, and the pairs stream through it in pieces.
#include <algorithm>

#include "cuda/backend.hpp"
#include "cuda/call.hpp"
#include "cuda/device_kets.hpp"
#include "cuda/sweep.hpp"

namespace tercet::cuda {
namespace {

// A bundle is one warp.
constexpr coulomb::TreeShape kShape{32, 4096};
constexpr Index kLanes = kShape.lanes;
constexpr Index kBundleGeometry = coulomb::kGeometryWords * kLanes;
constexpr int kRuns = 64, kLongestRun = 32;  // of kets: with the slices, enough tasks for any card
constexpr Index kMostWarps = 1 << 16;
// Couples of a bundle and a ket in one piece, which keeps the wait for Ctrl-C short.
constexpr Index kMostCouples = Index{1} << 25;

static_assert(kLanes == 32 && coulomb::kGeometryWords == 4, "as the kernels read them");

// Each primitive of each site as a ket of unit strength. `first_component` is its first moment.
std::vector<core::Ket> primitive_kets(const coulomb::Sources& sources) {
  std::vector<core::Ket> kets;
  for (const coulomb::Site& site : sources.sites) {
    const coulomb::Kind& kind = sources.kinds[site.kind];
    for (const auto& p :
         std::span(sources.primitives).subspan(kind.first_primitive, kind.n_primitives)) {
      const core::Point center{site.center[0], site.center[1], site.center[2]};
      core::Ket& ket =
          kets.emplace_back(core::Ket{p.l, center, 0, site.first_word + p.word, {}, {}});
      if (p.derivative == 0) {
        ket.primitives.push_back({1, p.width + site.width});
      } else {
        ket.corrections.push_back({1, p.width, p.derivative});
      }
    }
  }
  return kets;
}

// What every call reads.
struct Setup {
  Setup(const coulomb::PairTree& tree, const coulomb::Sources& sources,
        const std::vector<core::Ket>& list)
      : tree(tree), moment_words(sources.words), n_kets(std::ssize(list)), kets(list) {
    for (int l = 0; l < kKetClasses; ++l) {
      std::vector<Index> words(kets.count(l));
      for (Index k = 0; k < n_kets; ++k) {
        if (list[k].l == l) words[kets.place(k)] = list[k].first_component;
      }
      first_moment[l] = resident(words);
    }
    leaf_of.resize(tree.bundles.size());
    for (const Index leaf : tree.leaves) {
      std::fill_n(leaf_of.begin() + tree.boxes[leaf].first_bundle, tree.boxes[leaf].n_bundles,
                  leaf);
    }
  }

  const coulomb::PairTree& tree;
  const Index moment_words, n_kets;
  const DeviceKets kets;
  Resident resident;
  std::array<const Index*, kKetClasses> first_moment{};
  std::vector<Index> leaf_of;  // each bundle
};

// One call. To project, `density` and `projected` are set; for the potential, the other two.
struct Job {
  const Setup& setup;
  const coulomb::Pass& pass;
  const double *density, *moments;
  double *projected, *potential;

  Call& call;

  const Index budget = call.piece_words();
  Index cursor = 0;  // the next bundle

  Index n_bundles() const { return std::ssize(setup.tree.bundles); }
  Index moment_words() const { return pass.n * setup.moment_words; }
  Index first_hermite(Index bundle) const {
    const coulomb::PairTree& tree = setup.tree;
    const bool past = bundle == n_bundles();
    return (past ? tree.hermite_vectors[0] : tree.bundles[bundle].first_hermite[0]) * pass.n *
           kLanes;
  }
  bool matters(const coulomb::Bundle& bundle) const {
    const double* const first = pass.bounds + bundle.first_bound[0] * kLanes;
    return std::any_of(first, first + (bundle.l + 1) * kLanes, [](double b) { return b != 0; });
  }
};

class SweepWorker {
 public:
  SweepWorker(Job& job, Stream& stream) : job_(job), stream_(stream) {}

  bool submit() {
    first_ = last_ = job_.cursor;
    if (first_ == job_.n_bundles()) return false;
    do {
      ++last_;
    } while (last_ < job_.n_bundles() && has_room());
    job_.cursor = last_;
    start();
    return true;
  }

  void collect() {
    stream_.wait();
    if (job_.projected) {
      for (Index i = 0; i < job_.moment_words(); ++i) job_.projected[i] += result_[i];
    } else {
      std::copy_n(result_, hermite_words(), job_.potential + job_.first_hermite(first_));
    }
    if (job_.pass.progress) job_.pass.progress(1.0 * last_ / job_.n_bundles());
  }

 private:
  Index hermite_words() const { return job_.first_hermite(last_) - job_.first_hermite(first_); }

  // Half of the budget is for the pairs, and half for the work of loops.
  bool has_room() const {
    const Index bundles = last_ - first_;
    return hermite_words() + bundles * kBundleGeometry < job_.budget / 2 &&
           bundles * job_.setup.n_kets * job_.pass.n < kMostCouples;
  }

  // The bundles that matter, sorted by L. Returns where each L starts.
  std::array<int, tables::kMaxBraL + 2> sort_bundles() {
    const coulomb::PairTree& tree = job_.setup.tree;
    std::array<int, tables::kMaxBraL + 2> first{};
    bundles_.clear();
    for (int l = 0; l <= tables::kMaxBraL; ++l) {
      for (Index b = first_; b < last_; ++b) {
        if (tree.bundles[b].l != l || !job_.matters(tree.bundles[b])) continue;
        const double* const center = tree.boxes[job_.setup.leaf_of[b]].center;
        bundles_.push_back({{center[0], center[1], center[2]},
                            (b - first_) * kBundleGeometry,
                            job_.first_hermite(b) - job_.first_hermite(first_)});
      }
      first[l + 1] = static_cast<int>(bundles_.size());
    }
    return first;
  }

  void start() {
    stream_.recycle();
    const Setup& setup = job_.setup;
    const auto first = sort_bundles();
    const auto stretch = [](const double* data, Index words) { return std::span(data, words); };
    SweepPart common{};
    common.tables = job_.call.tables();
    common.n_densities = job_.pass.n;
    common.moment_words = setup.moment_words;
    common.bundles = stream_.upload(bundles_);
    common.geometry = stream_.upload(stretch(&setup.tree.geometry[first_ * kBundleGeometry],
                                             (last_ - first_) * kBundleGeometry));
    if (job_.projected) {
      const double* const density = job_.density + job_.first_hermite(first_);
      common.hermite = stream_.upload(stretch(density, hermite_words()));
      common.moments = stream_.zeros(kSlices * job_.moment_words());
    } else {
      common.moments = stream_.upload(stretch(job_.moments, job_.moment_words()));
      common.hermite = stream_.zeros(hermite_words());
    }

    std::vector<std::pair<SweepPart, SweepLaunch*>> launches;
    Index work_words = 0;
    for (int bra_l = 0; bra_l <= tables::kMaxBraL; ++bra_l) {
      for (int l = 0; l < kKetClasses; ++l) {
        if (first[bra_l + 1] == first[bra_l] || setup.kets.count(l) == 0) continue;
        const SweepKernels kernels = sweep_kernels(bra_l, l);
        const SweepPart sweep = plan(common, bra_l, l, first, kernels.work_words * kLanes);
        work_words = std::max(work_words, sweep.n_warps * kLanes * kernels.work_words);
        launches.emplace_back(sweep, job_.projected ? kernels.project : kernels.potential);
      }
    }
    double* const work = stream_.take<double>(work_words);
    for (auto& [sweep, launch] : launches) {
      sweep.work = work;
      check(launch(sweep, stream_), "launching a CUDA kernel of the J-engine");
    }

    if (job_.projected) {
      double* const sums = stream_.take<double>(job_.moment_words());
      check(sum_slices(common.moments, job_.moment_words(), sums, stream_),
            "launching the CUDA kernel that sums moments");
      result_ = stream_.download(sums, job_.moment_words());
    } else {
      result_ = stream_.download(common.hermite, hermite_words());
    }
  }

  SweepPart plan(SweepPart sweep, int bra_l, int l, std::span<const int> first,
                 Index warp_words) const {
    sweep.bra_l = bra_l;
    sweep.l = l;
    sweep.bundles += first[bra_l];
    sweep.n_bundles = first[bra_l + 1] - first[bra_l];
    sweep.kets = job_.setup.kets.arrays(l);
    sweep.first_moment = job_.setup.first_moment[l];
    sweep.n_kets = job_.setup.kets.count(l);
    sweep.kets_in_run = std::clamp(sweep.n_kets / kRuns, 1, kLongestRun);
    const Index runs = (sweep.n_kets + sweep.kets_in_run - 1) / sweep.kets_in_run;
    const Index tasks =
        job_.projected ? runs * std::min(sweep.n_bundles, kSlices) : sweep.n_bundles;
    const Index room = warp_words ? job_.budget / 2 / warp_words : kMostWarps;
    sweep.n_warps =
        static_cast<int>(std::clamp<Index>(std::min(tasks * job_.pass.n, room), 1, kMostWarps));
    return sweep;
  }

  Job& job_;
  Stream& stream_;
  Index first_ = 0, last_ = 0;  // bundles
  std::vector<PairBundle> bundles_;
  const double* result_ = nullptr;
};

class Backend final : public coulomb::Backend {
 public:
  Backend(const coulomb::PairTree& tree, const coulomb::Sources& sources, int device)
      : device_(device), setup_(tree, sources, primitive_kets(sources)) {}

  void project(const coulomb::Pass& pass, const double* hermite, double* moments) const override {
    Call call(device_);
    run({setup_, pass, hermite, nullptr, moments, nullptr, call});
  }

  void potential(const coulomb::Pass& pass, const double* moments, double* hermite) const override {
    Call call(device_);
    run({setup_, pass, nullptr, moments, nullptr, hermite, call});
  }

 private:
  static void run(Job job) {
    if (job.moment_words() == 0) return;
    SweepWorker one(job, job.call.side(0)), other(job, job.call.side(1));
    overlap(one, other);
  }

  const int device_;
  const Setup setup_;
};

}  // namespace

coulomb::Target coulomb_target(Device device) {
  return {kShape, [device](const coulomb::PairTree& tree, const coulomb::Sources& sources) {
            const DeviceScope scope(device.index);
            return std::make_unique<Backend>(tree, sources, device.index);
          }};
}

}  // namespace tercet::cuda
