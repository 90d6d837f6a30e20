#include "grid/bisection.hpp"

#include <algorithm>
#include <bit>

#include "core/parallel.hpp"
#include "core/phases.hpp"

namespace tercet::grid {
namespace {

// Parts up to this size are finished by one thread, within its cache.
constexpr Index kTaskPoints = 1 << 14;

// Cuts across the longest side, between two leaves. Returns the size of the first part.
Index cut(std::span<Placed> points, Index leaf) {
  const Box box(points);
  const core::Point sides = core::difference(box.high, box.low);
  const auto axis = std::ranges::max_element(sides) - sides.begin();
  const Index middle = (std::ssize(points) + leaf - 1) / leaf / 2 * leaf;
  std::nth_element(
      points.begin(), points.begin() + middle, points.end(),
      [axis](const Placed& a, const Placed& b) { return a.point[axis] < b.point[axis]; });
  return middle;
}

void finish(std::span<Placed> points, Index leaf) {
  if (std::ssize(points) <= leaf) return;
  const Index middle = cut(points, leaf);
  finish(points.first(middle), leaf);
  finish(points.subspan(middle), leaf);
}

}  // namespace

std::vector<Placed> placed(std::span<const double> points) {
  std::vector<Placed> all(points.size() / 3);
  for (Index i = 0; i < std::ssize(all); ++i) {
    all[i] = {{points[3 * i], points[3 * i + 1], points[3 * i + 2]}, i};
  }
  return all;
}

void bisect(std::span<Placed> points, Index leaf, int threads, const Progress& progress) {
  const double levels = 2 + static_cast<double>(std::bit_width(points.size() / kTaskPoints));
  std::vector<std::span<Placed>> parts{points};
  for (int level = 0; !parts.empty(); ++level) {
    std::vector<std::span<Placed>> halves(2 * parts.size());
    core::parallel_for(std::ssize(parts), threads,
                       core::phase(progress, level / levels, (level + 1) / levels),
                       [&](Index i, core::Worker&) {
                         if (std::ssize(parts[i]) <= kTaskPoints) return finish(parts[i], leaf);
                         const Index middle = cut(parts[i], leaf);
                         halves[2 * i] = parts[i].first(middle);
                         halves[2 * i + 1] = parts[i].subspan(middle);
                       });
    std::erase_if(halves, [](std::span<Placed> half) { return half.empty(); });
    parts = std::move(halves);
  }
}

Box::Box(std::span<const Placed> points) : low(points[0].point), high(low) {
  for (const Placed& one : points) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], one.point[k]);
      high[k] = std::max(high[k], one.point[k]);
    }
  }
}

double Box::squared_distance(const core::Point& point) const {
  core::Point gap;
  for (int k = 0; k < 3; ++k) gap[k] = std::max({low[k] - point[k], point[k] - high[k], 0.0});
  return core::squared_length(gap);
}

}  // namespace tercet::grid
