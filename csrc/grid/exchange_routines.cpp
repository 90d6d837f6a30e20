#include "grid/exchange_routines.hpp"

#include "cpu/isa.hpp"

#define TERCET_DECLARE(isa)                              \
  namespace tercet::cpu::isa {                           \
  extern const grid::ExchangeRoutines kExchangeRoutines; \
  }
TERCET_FOR_EACH_ISA(TERCET_DECLARE)

const tercet::grid::ExchangeRoutines& tercet::grid::exchange_routines() {
#define TERCET_ADDRESS(isa) &cpu::isa::kExchangeRoutines,
  static constexpr const ExchangeRoutines* all[] = {TERCET_FOR_EACH_ISA(TERCET_ADDRESS)};
  return *all[cpu::active_isa()];
}
