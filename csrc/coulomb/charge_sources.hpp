// Point and Gaussian charges as sources. Each is a site, and all sites are of one kind.
#pragma once

#include "coulomb/sources.hpp"

namespace tercet::coulomb {

class ChargeSources final : public Sources {
 public:
  // A Gaussian charge has nowhere more potential than a point charge.
  static constexpr core::Potential kProfile{.pole = 1};

  // `positions` has three for each charge. Without exponents, all are points.
  ChargeSources(std::span<const double> positions, std::span<const double> exponents,
                const core::BasisData& basis, int threads, const Progress& progress);

  void add_moments(const double* coefficients, double* moments) const override;
  void to_functions(const double* moments, double* out) const override;
  Index first_function(Index charge) const override { return charge; }
};

}  // namespace tercet::coulomb
