// The radial factors r^2, r^4, ... that Cartesian auxiliary shells have beside solid harmonics.
//
// r^2 is a derivative by the exponent, and so by the width. The derivatives of f_M (kets.hpp) hold
// no Boys function: df_M/ds = -s^-(M + 3/2) exp(-x) / 2 with x = |PC|^2 / s, and the rest follow by
// Rodrigues' formula for Laguerre polynomials. They vanish at long range.
#pragma once

#include <cmath>

#include "tables.hpp"

namespace tercet::core {

// `strength` times the derivative of f_M by s of this order, which is at least 1.
struct KetCorrection {
  double strength;
  double width;
  int order;
};

TERCET_HOST_DEVICE inline double correction_term(const KetCorrection& correction, int boys_order,
                                                 double inverse_gamma, double pc_squared) {
  const double rho = 1 / (inverse_gamma + correction.width), x = rho * pc_squared;
  const double alpha = boys_order + 0.5;
  // (-1)^k k! L_k^alpha(x), for k = order - 1.
  double below = 0, laguerre = 1;
  for (int k = 0; k + 1 < correction.order; ++k) {
    const double above = (x - 2 * k - 1 - alpha) * laguerre - k * (k + alpha) * below;
    below = laguerre;
    laguerre = above;
  }
  double power = std::sqrt(rho);
  for (int k = 0; k < boys_order + correction.order; ++k) power *= rho;
  return -0.5 * correction.strength * power * (std::exp(-x) * laguerre);
}

}  // namespace tercet::core
