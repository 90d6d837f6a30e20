// Checks that the entry points share.
#pragma once

#include <string>

#include "core/checks.hpp"
#include "core/limits.hpp"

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

}  // namespace tercet::api
