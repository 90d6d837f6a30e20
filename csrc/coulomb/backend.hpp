// What a device does for the J-engine: all the work between Hermite Gaussians and moments.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "coulomb/kernels.hpp"
#include "coulomb/pair_tree.hpp"
#include "coulomb/sources.hpp"

namespace tercet::coulomb {

// One sweep over all pairs and sites. A bundle has the order l + extra.
//
// Hermite arrays hold, from vector first_hermite[extra] * n of each bundle, [n][Cartesian component
// t up to its order][lane]. Moments are [n][Sources::words]. With V_t the t-th derivative by P of
// the potential of the moments (layout.hpp), the energy is the sum of hermite_t V_t.
struct Pass {
  int extra;  // 1 for gradients, else 0
  int n;      // densities, at least one
  // From vector first_bound[extra] of each bundle, [k up to its order][lane]: at least the sum of
  // |hermite_t| over |t| = k. A bundle whose bounds are all zero is skipped.
  const double* bounds;
  std::span<const double> sizes;  // for each of Sources::primitives
  // The error that one pair and one primitive may add to the energy, at those bounds and sizes.
  double allowance;
  const Progress& progress;
};

// Outputs are zero on entry. Both methods may be called from several threads at once.
class Backend {
 public:
  virtual ~Backend() = default;

  // The derivatives of the energy by the moments. Any part that harmonic S cannot see is free.
  virtual void project(const Pass& pass, const double* hermite, double* moments) const = 0;

  // V_t.
  virtual void potential(const Pass& pass, const double* moments, double* hermite) const = 0;
};

// Where an engine runs: the tree that the device wants, and how to make its backend. The tree and
// the sources outlive the backend.
struct Target {
  TreeShape shape;
  std::function<std::unique_ptr<Backend>(const PairTree&, const Sources&)> backend;
};

Target cpu_target(int threads);

}  // namespace tercet::coulomb
