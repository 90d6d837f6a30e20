// What the pairs meet: primitives on sites, and the map between a caller's functions and their
// moments. The functions are those of an auxiliary basis, or charges.
#pragma once

#include <span>
#include <vector>

#include "core/screening.hpp"
#include "coulomb/layout.hpp"
#include "coulomb/site_tree.hpp"

namespace tercet::coulomb {

class Sources {
 public:
  virtual ~Sources() = default;

  std::vector<Primitive> primitives;
  std::vector<Level> levels;
  std::vector<Kind> kinds;
  std::vector<Site> sites;
  SiteTree tree;    // of charges; auxiliary shells have few sites, and none
  Index words = 0;  // the moments of all sites
  int max_l = 0;

  // No function has a potential of more than `profile` times its height.
  core::Potential profile;
  std::vector<double> heights;

  // The size of a primitive is the norm of its S over solid harmonics with Racah's normalisation,
  // which bounds S on the unit sphere. These are the largest in any one function.
  std::vector<double> function_sizes;

  Index n_functions() const { return std::ssize(heights); }

  // Whether each site is one s primitive with a width of its own, and has one moment.
  bool are_charges() const { return !tree.nodes.empty(); }

  std::span<const Primitive> primitives_of(const Kind& kind) const {
    return std::span(primitives).subspan(kind.first_primitive, kind.n_primitives);
  }

  // The largest size of each primitive over all sites, in a stack of moments.
  std::vector<double> sizes(std::span<const double> moments) const;

  // Adds the moments of a sum of functions.
  virtual void add_moments(const double* coefficients, double* moments) const = 0;

  // The transpose: from the energy's derivatives by the moments to those by the coefficients.
  virtual void to_functions(const double* moments, double* out) const = 0;

  // The functions that move together, as a shell's do: where each run starts, and then the end.
  virtual Index first_function(Index run) const = 0;
};

}  // namespace tercet::coulomb
