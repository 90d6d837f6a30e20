// Checks that the entry points share.
#pragma once

#include <string>

#include "core/checks.hpp"
#include "core/limits.hpp"
#include "tercet/integrals.hpp"

namespace tercet::api {

// The options, checked, with the default threshold of integrals if they have none.
inline Options checked(Options options) {
  core::check_options(options);
  if (!options.threshold) options.threshold = core::kIntegralThreshold;
  return options;
}

inline Options checked_for_cpu(const Options& options, const std::string& what) {
  if (options.device.kind != Device::Kind::cpu) throw DeviceError(what + " runs on the CPU only");
  return checked(options);
}

// The number of the CUDA device that `what` needs.
inline int cuda_index(Device device, const std::string& what) {
  if (device.kind == Device::Kind::cuda) return device.index;
  throw InputError(what + " needs a CUDA device, but the device is 'cpu'");
}

inline void check_bases(const Basis& basis, const Basis& aux, bool gradient = false) {
  core::check_orbital(basis.data(), gradient);
  core::check_auxiliary(aux.data(), gradient);
}

// Checks the triples, and finds where each shell-set starts and then the total size.
inline void find_offsets(const core::BasisData& basis, const core::BasisData& aux,
                         std::span<const Triple> triples, std::vector<Index>& offsets) {
  offsets.resize(triples.size() + 1);
  offsets[0] = 0;
  Index rows = 0;
  for (std::size_t t = 0; t < triples.size(); ++t) {
    const auto [a, b, c] = triples[t];
    if (t == 0 || a != triples[t - 1].a || b != triples[t - 1].b) {
      core::check_shell(basis, a, "the orbital basis");
      core::check_shell(basis, b, "the orbital basis");
      rows = core::checked_product(basis.n_functions(a), basis.n_functions(b));
    }
    core::check_shell(aux, c, "the auxiliary basis");
    offsets[t + 1] = offsets[t] + core::checked_product(rows, aux.n_functions(c));
  }
}

}  // namespace tercet::api
