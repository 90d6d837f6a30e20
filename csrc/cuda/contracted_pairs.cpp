#include "cuda/contracted_pairs.hpp"

#include "core/parallel.hpp"

namespace tercet::cuda {
namespace {

// In primitive pairs: enough to be worth starting a thread, and little for the device to wait for.
constexpr Index kTaskWeight = 1 << 11;
constexpr std::size_t kMostTasks = 64;

}  // namespace

void ContractedPairs::clear() {
  pairs.clear();
  bras.clear();
  primitives.clear();
}

void ContractedPairs::add(const core::BasisData& basis, Pair shells, const core::Screen& screen) {
  for (const core::Segment& a : basis.segments_of(shells.a)) {
    for (const core::Segment& b : basis.segments_of(shells.b)) {
      core::primitive_pairs(a, b, screen, screened_);
      for (int i = 0; i < a.n_contractions(); ++i) {
        for (int j = 0; j < b.n_contractions(); ++j) add(a, b, i, j, basis.cartesian);
      }
    }
  }
}

void ContractedPairs::add(const core::Segment& a, const core::Segment& b, int i, int j,
                          bool cartesian) {
  ContractedPair& pair = pairs.emplace_back(ContractedPair{a.functions[i], b.functions[j], a.l, b.l,
                                                           core::ncomponents(a.l, cartesian),
                                                           core::ncomponents(b.l, cartesian)});
  for (const core::Origin origin : core::kOrigins) {
    const core::OrientedBra bra(a, b, origin);
    const auto& [swapped, first, second, ab] = bra;
    const int start = static_cast<int>(primitives.size());
    for (const core::PrimitivePair& p : screened_) {
      if (p.origin != origin) continue;
      const double coefficients =
          a.coefficients[i * a.n_primitives() + p.i] * b.coefficients[j * b.n_primitives() + p.j];
      if (coefficients == 0) continue;
      // From the first centre even for the midpoint, to which the kernels move it.
      const auto [pa, inverse] = bra.geometry(p.i, p.j);
      primitives.push_back({{pa[0], pa[1], pa[2]}, inverse / 2, p.weight * coefficients});
    }
    const int count = static_cast<int>(primitives.size()) - start;
    if (count == 0) continue;
    pair.groups[pair.n_groups++] = {(first.l * kOrbitalClasses + second.l) * kKetClasses,
                                    static_cast<int>(bras.size()), swapped};
    bras.push_back({{first.center[0], first.center[1], first.center[2]},
                    {ab[0], ab[1], ab[2]},
                    start,
                    count,
                    origin == core::Origin::midpoint});
  }
}

BlockRows rows_of(const core::BasisData& basis, const Block& block) {
  const auto functions = [&](Range shells) {
    return Range{basis.offsets[shells.first], basis.offsets[shells.last]};
  };
  return {functions(block.a), functions(block.b), block.packed};
}

PairQueue::PairQueue(const core::BasisData& basis, const Block& block, const core::Screen& screen,
                     int threads)
    : basis_(basis),
      block_(block),
      screen_(screen),
      threads_(core::thread_count(threads)),
      tasks_(kMostTasks) {}

Index PairQueue::n_shell_pairs() const {
  return (block_.a.last - block_.a.first) * (block_.b.last - block_.b.first);
}

const ContractedPair* PairQueue::next() {
  for (;;) {
    if (task_ == n_tasks_) refill();
    if (n_tasks_ == 0) return nullptr;
    if (place_ < source().pairs.size()) return &source().pairs[place_++];
    ++task_;
    place_ = 0;
  }
}

double PairQueue::fraction_done() const {
  if (task_ == n_tasks_) return 1.0 * cursor_ / n_shell_pairs();
  return 1.0 * tasks_[task_].first / n_shell_pairs();
}

void PairQueue::refill() {
  const auto weight_of = [&](Index shell) {
    Index weight = 0;
    for (const core::Segment& each : basis_.segments_of(shell)) weight += each.coefficients.size();
    return weight;
  };
  const BlockRows rows = rows_of(basis_, block_);
  const Index width = block_.b.last - block_.b.first;
  for (task_ = n_tasks_ = 0; n_tasks_ < kMostTasks && cursor_ < n_shell_pairs(); ++n_tasks_) {
    Task& task = tasks_[n_tasks_];
    task.first = cursor_;
    task.shells.clear();
    for (Index weight = 0; weight < kTaskWeight && cursor_ < n_shell_pairs(); ++cursor_) {
      const Index a = block_.a.first + cursor_ / width, b = block_.b.first + cursor_ % width;
      if (a < b && rows.has_mirror(basis_.offsets[a], basis_.offsets[b])) continue;
      task.shells.push_back({a, b});
      weight += weight_of(a) * weight_of(b);
    }
  }
  if (n_tasks_ == 0) return;
  core::parallel_for(n_tasks_, threads_, {}, [&](Index t, core::Worker&) {
    Task& task = tasks_[t];
    task.prepared.clear();
    for (const Pair shells : task.shells) task.prepared.add(basis_, shells, screen_);
  });
}

}  // namespace tercet::cuda
