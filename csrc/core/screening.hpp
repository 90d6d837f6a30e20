// What may be left out of a pair of orbital functions, against any kind of source.
#pragma once

#include <cmath>
#include <numbers>

namespace tercet::core {

// All that screening knows of some sources: the potential of each, at a distance r from some
// point, is at most peak + pole / r in size. A Gaussian has a peak, and a point charge a pole.
struct Potential {
  double peak = 0, pole = 0;

  // Times `PrimitivePair::bound`, this bounds the part of any integral that comes from a primitive
  // pair of exponent gamma. That bound is the integral of a positive spherical cloud, which feels a
  // pole most at its centre. There exp(-gamma r^2) has the potential 2 pi / gamma for the charge
  // (pi / gamma)^(3/2), and powers of r only lower that ratio.
  double felt_by(double gamma) const {
    return pole == 0 ? peak : peak + pole * 2 * std::numbers::inv_sqrtpi * std::sqrt(gamma);
  }
};

// By default nothing is left out.
struct Screen {
  double threshold = 0;  // the most that may be missing from one integral
  Potential potential{};
};

}  // namespace tercet::core
