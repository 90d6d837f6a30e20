// The far field of one pass: between the expansions of the leaves and the moments of the sites.
#pragma once

#include "core/parallel.hpp"
#include "core/zeros.hpp"
#include "coulomb/far_field.hpp"

namespace tercet::coulomb {

class Expansions {
 public:
  // All expansions start at zero.
  Expansions(const PairTree& tree, const Sources& sources, const Kernels& kernels,
             const FarField& plan, int n, int threads);

  // [n][kExpansionWords], for a box of order 0 or more.
  double* of(Index box) { return expansions_.data() + box * n_ * kExpansionWords; }

  // From the sites' moments to the Taylor series of all boxes.
  void from_sites(const double* moments, const Progress& progress);

  // From the multipoles of the leaves, adding to the sites' moments.
  void to_sites(double* moments, const Progress& progress);

 private:
  void shift(Index depth, bool up, const Progress& progress);
  double* work(int worker);

  // Calls visit(group) for each run of a box; multipoles_of(site's place in `far`) is a pointer.
  template <class Place, class Visit>
  void for_each_group(Index box, core::Worker& worker, Place multipoles_of, Visit visit) const;

  // Calls visit(place in the moments, place in the multipoles, factor) for their linear map.
  template <class Visit>
  void for_each_entry(Visit visit) const;

  const PairTree& tree_;
  const Sources& sources_;
  const Kernels& kernels_;
  const FarField& plan_;
  const int n_, threads_;
  const Index site_words_;  // of `multipoles_`
  core::AlignedArray expansions_;
  std::vector<double> multipoles_;  // empty if no box has a far site
  std::vector<core::AlignedArray> work_;
};

}  // namespace tercet::coulomb
