// The CUDA backend of a build without CUDA.
#include "cuda/backend.hpp"

namespace tercet::cuda {
namespace {

[[noreturn]] void refuse() {
  throw DeviceError("this build has no CUDA kernels: install with -Ccmake.define.TERCET_CUDA=ON");
}

}  // namespace

std::vector<std::string> devices() { return {}; }

void eri3(const core::BasisData&, const core::BasisData&, const Block&, std::span<double>,
          const Options&) {
  refuse();
}

void shell_sets(const core::BasisData&, const core::BasisData&, std::span<const Triple>,
                std::span<const Index>, std::span<double>, const Options&) {
  refuse();
}

coulomb::Target coulomb_target(Device) { refuse(); }

}  // namespace tercet::cuda
