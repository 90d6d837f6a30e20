// The radial factors r^2, r^4, ... that Cartesian auxiliary shells have beside solid harmonics.
//
// r^2 is a derivative by the exponent, and so by the width. The derivatives of f_M (kets.hpp) hold
// no Boys function, only exp(-x) times a Laguerre polynomial. They vanish at long range.
#pragma once

#include <cmath>

#include "formulas.hpp"

namespace tercet::core {

// `strength` times the derivative of f_M by s of this order, which is at least 1.
struct KetCorrection {
  double strength;
  double width;
  int order;
};

// What it adds to the seed of order m of a ket with this l. `Seeds` is one of the kinds of seed in
// formulas.hpp.
template <class Seeds>
TERCET_HOST_DEVICE double correction_term(const KetCorrection& correction, int l, int m,
                                          double inverse_gamma, double pc_squared) {
  const double rho = 1 / formulas::total_width(inverse_gamma, correction.width);
  const double x = formulas::boys_argument(pc_squared, rho);
  double below = 0, same = 1;
  for (int k = 0; k + 1 < correction.order; ++k) {
    const double above = formulas::laguerre(same, below, x, l + m, k);
    below = same;
    same = above;
  }
  double scale = Seeds::first(1.0, std::sqrt(rho));
  for (int k = 0; k < l; ++k) scale *= Seeds::per_l(rho);
  for (int k = 0; k < m; ++k) scale *= Seeds::per_m(rho, inverse_gamma);
  for (int k = 0; k < correction.order; ++k) scale *= rho;
  return formulas::width_slope(correction.strength) * scale * (std::exp(-x) * same);
}

}  // namespace tercet::core
