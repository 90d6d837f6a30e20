#include "grid/functions.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>

namespace tercet::grid {
namespace {

// The part of an exponent that a bound gives up, to cover r^l.
constexpr double kSlack = 0.1;

// A primitive's exponent is about this where it becomes negligible.
constexpr double kLastArgument = 30;

Bell primitive_bound(int l, double zeta, double envelope) {
  if (l == 0) return {std::log(envelope), zeta};
  const double peak = l / (2 * std::numbers::e * kSlack * zeta);
  return {std::log(envelope) + 0.5 * l * std::log(peak), (1 - kSlack) * zeta};
}

int place_of(double zeta, std::vector<double>& exponents) {
  const auto place = std::ranges::find(exponents, zeta) - exponents.begin();
  if (place == std::ssize(exponents)) exponents.push_back(zeta);
  return static_cast<int>(place);
}

SegmentShape shape_of(const core::Segment& segment, bool cartesian, int index, Center& center) {
  SegmentShape shape{index,
                     segment.n_contractions() * core::ncomponents(segment.l, cartesian),
                     segment.l / (2 * std::ranges::max(segment.exponents)),
                     {0, std::numeric_limits<double>::infinity()},
                     {},
                     segment.envelope};
  double height = 0;
  for (int p = 0; p < segment.n_primitives(); ++p) {
    const double zeta = segment.exponents[p];
    shape.envelope[p] *= std::sqrt(std::max(1.0, zeta));
    const Bell bound = primitive_bound(segment.l, zeta, shape.envelope[p]);
    shape.primitives.push_back(
        {place_of(zeta, center.exponents), bound, std::log1p(2 * std::sqrt(kLastArgument * zeta))});
    height += std::exp(bound.log_height);
    shape.bound.zeta = std::min(shape.bound.zeta, bound.zeta);
  }
  shape.bound.log_height = std::log(height);
  return shape;
}

}  // namespace

Functions::Functions(const Basis& given)
    : scales(given.size()), shells(given.size()), basis_(given) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  std::map<core::Point, int> known;
  for (const core::Segment& segment : basis().segments) {
    const auto [entry, fresh] = known.emplace(segment.center, static_cast<int>(centers.size()));
    if (fresh) centers.push_back({segment.center, {-kInfinity, kInfinity}, {}, {}});
    Center& center = centers[entry->second];
    center.segments.push_back(static_cast<int>(shapes.size()));
    shapes.push_back(shape_of(segment, basis().cartesian, entry->second, center));
    center.bound = {std::max(center.bound.log_height, shapes.back().bound.log_height),
                    std::min(center.bound.zeta, shapes.back().bound.zeta)};
    for (const Index first : segment.functions) {
      for (const core::Component& component : basis().components[segment.l]) {
        scales[first + component.position] = component.scale;
        shells[first + component.position] = segment.shell;
      }
    }
  }
}

}  // namespace tercet::grid
