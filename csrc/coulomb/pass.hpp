// A pass of the J-engine between Hermite Gaussians and moments, and its sweep on the CPU.
#pragma once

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

// What all the tasks of a sweep read.
struct SweepInput {
  const PairTree& tree;
  const Sources& sources;
  const Kernels& kernels;
  const Pass& pass;
  int threads;
};

// The derivatives of the energy by the moments. Any part that harmonic S cannot see is free. The
// output is zero on entry.
void sweep_to_moments(const SweepInput& input, const double* hermite, double* moments);

// V_t, likewise.
void sweep_to_pairs(const SweepInput& input, const double* moments, double* hermite);

}  // namespace tercet::coulomb
