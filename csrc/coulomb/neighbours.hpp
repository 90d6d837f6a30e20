// The sites that a leaf meets one by one in a pass.
#pragma once

#include <vector>

#include "coulomb/far_field.hpp"

namespace tercet::coulomb {

struct NearSite {
  int site;
  // If not, the leaf's expansion has the site as a point multipole, and some primitive may differ
  // from that.
  bool direct;
};

// In the order of the sites.
std::vector<NearSite> near_sites(const PairTree& tree, const Sources& sources, Index leaf,
                                 const BoxPlan& plan);

}  // namespace tercet::coulomb
