// Shares of the bra pairs: compact regions of about equal cost, found from a sample of the pairs.
#pragma once

#include <array>
#include <functional>
#include <tuple>
#include <vector>

#include "core/basis_data.hpp"
#include "core/screening.hpp"

namespace tercet::core {

// What decides which pairs a share has.
struct Selection {
  const BasisData& basis;
  Screen screen;
  // The work that the sources make for a pair at a point, in any unit. Several threads call it.
  std::function<double(const Point&)> crowding;
  Share share;
  int threads;
};

// What a pair list will hold.
struct Load {
  double blocks = 0, values = 0;
  std::array<double, tables::kMaxBraL + 1> pairs{};  // of primitives, by la + lb
};

// The pairs of segments in one share. Every share finds the same cuts by itself.
class Region {
 public:
  Region(const Selection& selection, const Progress& progress);

  // Each pair is listed under one of its segments: the tighter, since its products lie near that.
  std::vector<int> partners_of(int segment) const;

  Load estimate_load(const Progress& progress) const;

 private:
  // A pair's place along an axis. The segments break ties, so that even one atom can be shared.
  using Key = std::tuple<double, int, int>;

  struct Cut {
    int axis;
    Key key;
    bool keep_below;
  };

  struct Sample {
    int a, b;
    double cost;
    int pairs;  // of primitives
  };

  Key key(int a, int b, int axis) const;
  bool keeps(const Cut& cut, int a, int b) const;
  Index sample_stride() const;
  std::vector<Sample> sample(const Progress& progress) const;
  Cut cut_at(std::vector<Sample>& samples, double fraction) const;

  const Selection& selection_;
  std::vector<double> exponents_;  // the smallest of each segment
  std::vector<Cut> cuts_;
};

}  // namespace tercet::core
