// What the J-engine asks of densities and coefficients.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>

#include "core/checks.hpp"

namespace tercet::coulomb {

inline double largest_size(std::span<const double> values) {
  double largest = 0;
  for (const double x : values) largest = std::max(largest, std::abs(x));
  return largest;
}

// The limit keeps every sum and product of the engine from overflowing into a NaN. Returns the
// largest size.
inline double check_values(std::span<const double> values, const std::string& what) {
  double largest = 0;
  const auto fits = [&](double x) {
    return std::abs(x) <= largest || (largest = std::abs(x)) <= 1e100;
  };
  if (std::ranges::all_of(values, fits)) return largest;
  core::check_finite(values, what);
  throw InputError(what + " must have no element larger than 1e100");
}

}  // namespace tercet::coulomb
