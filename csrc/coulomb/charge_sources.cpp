#include "coulomb/charge_sources.hpp"

#include <cmath>

#include "formulas.hpp"

namespace tercet::coulomb {

// The sites go in the order of the tree, and their moments stay in the caller's.
ChargeSources::ChargeSources(std::span<const double> positions, std::span<const double> exponents,
                             const core::BasisData& basis, int threads, const Progress& progress) {
  words = std::ssize(positions) / 3;
  primitives = {Primitive{}};
  kinds = {Kind{}};
  kinds[0].n_primitives = kinds[0].words = 1;
  profile = kProfile;
  heights.assign(words, 1);
  function_sizes = {formulas::charge_strength()};
  sites.reserve(words);
  for (Index i = 0; i < words; ++i) {
    const bool point = exponents.empty() || std::isinf(exponents[i]);
    const double width =
        point ? formulas::point_charge_width() : formulas::charge_width(exponents[i]);
    sites.push_back({{positions[3 * i], positions[3 * i + 1], positions[3 * i + 2]}, width, 0, i});
  }
  tree = SiteTree(sites, basis, threads, progress);
}

void ChargeSources::add_moments(const double* coefficients, double* moments) const {
  for (Index i = 0; i < words; ++i) moments[i] += formulas::charge_strength() * coefficients[i];
}

void ChargeSources::to_functions(const double* moments, double* out) const {
  for (Index i = 0; i < words; ++i) out[i] = formulas::charge_strength() * moments[i];
}

}  // namespace tercet::coulomb
