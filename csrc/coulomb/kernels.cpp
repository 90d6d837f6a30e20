#include "coulomb/kernels.hpp"

#include "core/kets.hpp"
#include "cpu/isa.hpp"

#define TERCET_DECLARE(isa)                      \
  namespace tercet::cpu::isa {                   \
  extern const coulomb::Kernels kCoulombKernels; \
  }
TERCET_FOR_EACH_ISA(TERCET_DECLARE)

namespace tercet::coulomb {

const Kernels& active_kernels() {
#define TERCET_ADDRESS(isa) &cpu::isa::kCoulombKernels,
  static constexpr const Kernels* all[] = {TERCET_FOR_EACH_ISA(TERCET_ADDRESS)};
  return *all[cpu::active_isa()];
}

double correction_seed(const Primitive& primitive, int order, double inverse_gamma,
                       double pc_squared) {
  const core::KetCorrection correction{1, primitive.width, primitive.derivative};
  return core::correction_term<formulas::HermiteSeeds>(correction, order, 0, inverse_gamma,
                                                       pc_squared);
}

}  // namespace tercet::coulomb
