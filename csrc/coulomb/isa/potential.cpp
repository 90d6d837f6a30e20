// From the sites to the pairs.
#include "coulomb/isa/direct.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {

Index direct_words(int order, int primitives) {
  return program_words(order) + Radial<kAnyOrder>::work_words(order, primitives);
}

void potential(const BundleJob& bundle, const Neighbourhood& sites) { meet<false>(bundle, sites); }

}  // namespace tercet::cpu::TERCET_ISA::j_engine
