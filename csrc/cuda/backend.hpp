// What the rest of the library asks of CUDA. Arguments have been checked, and the threshold is set.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/basis_data.hpp"
#include "coulomb/backend.hpp"
#include "tercet/integrals.hpp"

namespace tercet::cuda {

// "cuda:0", "cuda:1", ...: those that are usable now. Never throws.
std::vector<std::string> devices();

void eri3(const core::BasisData& basis, const core::BasisData& aux, const Block& block,
          std::span<double> out, const Options& options);

// Shell-set i goes to out[offsets[i]].
void shell_sets(const core::BasisData& basis, const core::BasisData& aux,
                std::span<const Triple> triples, std::span<const Index> offsets,
                std::span<double> out, const Options& options);

coulomb::Target coulomb_target(Device device);

}  // namespace tercet::cuda
