#include "coulomb/sources.hpp"

#include <algorithm>
#include <cmath>

namespace tercet::coulomb {
namespace {

// The sum of c^2 / t! is the square of this norm times (2l - 1)!!.
double size_of(int l, const double* moments) {
  if (l == 0) return std::abs(*moments);
  const double* factorials = tables::kFactorials + cartesian_words(l - 1);
  double sum = 0;
  for (int t = 0; t < shell_words(l); ++t) sum += moments[t] * moments[t] / factorials[t];
  for (int odd = 3; odd < 2 * l; odd += 2) sum /= odd;
  return std::sqrt(sum);
}

}  // namespace

std::vector<double> Sources::sizes(std::span<const double> moments) const {
  std::vector<double> largest(primitives.size());
  for (Index first = 0; first < std::ssize(moments); first += words) {
    for (const Site& site : sites) {
      const Kind& kind = kinds[site.kind];
      for (int p = kind.first_primitive; p < kind.first_primitive + kind.n_primitives; ++p) {
        const double* own = &moments[first + site.first_word + primitives[p].word];
        largest[p] = std::max(largest[p], size_of(primitives[p].l, own));
      }
    }
  }
  return largest;
}

}  // namespace tercet::coulomb
