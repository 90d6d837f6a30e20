// A basis as it is evaluated at points: centre by centre, with each exponential made once.
#pragma once

#include <vector>

#include "core/basis_data.hpp"

namespace tercet::grid {

// exp(log_height - zeta r^2), which is nowhere below the size of what it bounds.
struct Bell {
  double log_height, zeta;

  double log_at(double r_squared) const { return log_height - zeta * r_squared; }
};

struct Primitive {
  int exponent;  // its place among those of its centre
  Bell bound;
  double log_slope;  // of what a derivative may multiply it by, where it is not yet negligible
};

// What the grid adds to the `core::Segment` of the same number.
struct SegmentShape {
  int center;
  int rows;      // its functions
  double inner;  // within this r^2 its size counts as there, since its derivatives do not vanish
  Bell bound;
  std::vector<Primitive> primitives;
  // The segment's, by which its size is taken. Tight primitives count for more, as their slopes do.
  std::vector<double> envelope;
};

struct Center {
  core::Point point;
  Bell bound;
  std::vector<double> exponents;  // distinct
  std::vector<int> segments;
};

class Functions {
 public:
  explicit Functions(const Basis& basis);

  const core::BasisData& basis() const { return basis_.data(); }
  Index size() const { return basis_.size(); }

  std::vector<Center> centers;
  std::vector<SegmentShape> shapes;
  // Kernels compute components (see `core::Component`). Times this, one is the caller's function.
  std::vector<double> scales;
  std::vector<Index> shells;  // of each function

 private:
  Basis basis_;
};

}  // namespace tercet::grid
