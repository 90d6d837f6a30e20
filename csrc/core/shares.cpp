#include "core/shares.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "core/significant.hpp"

namespace tercet::core {
namespace {

// About this many pairs of segments are sampled for each share, up to this many shares.
constexpr Index kSamples = 100'000, kMostSampledShares = 16;

bool sampled(int a, int b, Index stride) {
  std::uint64_t hash = (std::uint64_t(a) << 32 | std::uint32_t(b)) * 0x9e3779b97f4a7c15;
  hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
  return (hash >> 32) % stride == 0;
}

// The work grows with the order as measured, and with the volume in which primitives are near.
double cost_of(const PrimitivePair& pair, int l, const Screen& screen) {
  const double allowance = screen.threshold / screen.potential.felt_by(pair.gamma) + 1e-300;
  const double x = std::clamp(std::log(pair.bound / allowance), 0.0, 35.0) + 2 + l;
  const double squared_range = x * (1 / pair.gamma + 1);
  return (6 + 2 * l + 0.4 * l * l * l) * (1 + squared_range * std::sqrt(squared_range) / 100);
}

}  // namespace

Region::Region(const Selection& selection, const Progress& progress) : selection_(selection) {
  const std::vector<Segment>& segments = selection.basis.segments;
  for (const Segment& segment : segments) exponents_.push_back(std::ranges::min(segment.exponents));
  auto [part, parts] = selection.share;
  if (parts == 1) return;

  std::vector<Sample> samples = sample(phase(progress, 0, 0.8));
  std::vector<double> crowds(segments.size());
  parallel_for(std::ssize(segments), selection.threads, phase(progress, 0.8, 1),
               [&](Index s, Worker&) { crowds[s] = selection.crowding(segments[s].center); });
  for (Sample& s : samples) {
    s.cost *=
        std::lerp(crowds[s.a], crowds[s.b], exponents_[s.b] / (exponents_[s.a] + exponents_[s.b]));
  }
  // Recursive bisection, followed into this share's half alone.
  while (parts > 1) {
    phase(progress, 1, 1);
    const int lower = parts / 2;
    Cut& cut = cuts_.emplace_back(cut_at(samples, 1.0 * lower / parts));
    cut.keep_below = part < lower;
    std::erase_if(samples, [&](const Sample& s) { return !keeps(cut, s.a, s.b); });
    parts = cut.keep_below ? lower : parts - lower;
    part -= cut.keep_below ? 0 : lower;
  }
}

Region::Key Region::key(int a, int b, int axis) const {
  const double from = selection_.basis.segments[a].center[axis];
  const double to = selection_.basis.segments[b].center[axis];
  return {from + (to - from) * exponents_[b] / (exponents_[a] + exponents_[b]), a, b};
}

bool Region::keeps(const Cut& cut, int a, int b) const {
  return (key(a, b, cut.axis) < cut.key) == cut.keep_below;
}

// Across the longest axis, with this fraction of the cost below.
Region::Cut Region::cut_at(std::vector<Sample>& samples, double fraction) const {
  if (samples.empty()) return {};
  const auto along = [&](int axis) {
    return [this, axis](const Sample& s) { return key(s.a, s.b, axis); };
  };
  Point extent;
  for (int axis = 0; axis < 3; ++axis) {
    const auto [low, high] = std::ranges::minmax(samples, {}, along(axis));
    extent[axis] = std::get<0>(along(axis)(high)) - std::get<0>(along(axis)(low));
  }
  const int axis = static_cast<int>(std::ranges::max_element(extent) - extent.begin());
  std::ranges::sort(samples, {}, along(axis));
  double wanted = 0;
  for (const Sample& s : samples) wanted += fraction * s.cost;
  auto first = samples.begin();
  while (first + 1 != samples.end() && wanted > first->cost / 2) wanted -= first++->cost;
  return {axis, along(axis)(*first), true};
}

std::vector<int> Region::partners_of(int a) const {
  std::vector<int> partners;
  for (int b = 0; b < std::ssize(exponents_); ++b) {
    if (std::tie(exponents_[a], a) < std::tie(exponents_[b], b)) continue;
    if (std::ranges::all_of(cuts_, [&](const Cut& cut) { return keeps(cut, a, b); })) {
      partners.push_back(b);
    }
  }
  return partners;
}

Index Region::sample_stride() const {
  const Index n = std::ssize(exponents_);
  return 1 + n * n / 2 / (kSamples * std::min<Index>(selection_.share.parts, kMostSampledShares));
}

// One in `sample_stride` of the significant pairs within the cuts so far.
std::vector<Region::Sample> Region::sample(const Progress& progress) const {
  const BasisData& basis = selection_.basis;
  const Index stride = sample_stride();
  std::vector<std::vector<Sample>> rows(exponents_.size());
  const auto task = [&](Index row, Worker&) {
    const int a = static_cast<int>(row);
    std::vector<int> partners = partners_of(a);
    std::erase_if(partners, [&](int b) { return !sampled(a, b, stride); });
    for_significant_pairs(basis, selection_.screen, a, partners, [&](const SegmentPair& found) {
      const int l = basis.segments[found.a].l + basis.segments[found.b].l;
      double cost = 0;
      for (const auto& pair : found.primitives) cost += cost_of(pair, l, selection_.screen);
      const int b = found.a == a ? found.b : found.a;
      rows[row].push_back({a, b, cost, static_cast<int>(found.primitives.size())});
    });
  };
  parallel_for(std::ssize(rows), selection_.threads, progress, task);
  std::vector<Sample> samples;
  for (const auto& row : rows) samples.insert(samples.end(), row.begin(), row.end());
  return samples;
}

Load Region::estimate_load(const Progress& progress) const {
  const double stride = static_cast<double>(sample_stride());
  const BasisData& basis = selection_.basis;
  const auto size = [&](const Segment& s) {
    return s.n_contractions() * ncomponents(s.l, basis.cartesian);
  };
  Load total;
  for (const Sample& s : sample(progress)) {
    const Segment &a = basis.segments[s.a], &b = basis.segments[s.b];
    total.blocks += stride;
    total.values += stride * size(a) * size(b);
    total.pairs[a.l + b.l] += stride * s.pairs;
  }
  return total;
}

}  // namespace tercet::core
