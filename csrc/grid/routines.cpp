#include "grid/routines.hpp"

#include "cpu/isa.hpp"

#define TERCET_DECLARE(isa)                  \
  namespace tercet::cpu::isa {               \
  extern const grid::Routines kGridRoutines; \
  }
TERCET_FOR_EACH_ISA(TERCET_DECLARE)

const tercet::grid::Routines& tercet::grid::routines() {
#define TERCET_ADDRESS(isa) &cpu::isa::kGridRoutines,
  static constexpr const Routines* all[] = {TERCET_FOR_EACH_ISA(TERCET_ADDRESS)};
  return *all[cpu::active_isa()];
}
