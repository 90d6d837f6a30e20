// The table of one instruction set's routines.
#include "coulomb/isa/routines.hpp"

namespace tercet::cpu::TERCET_ISA {

extern const coulomb::Kernels kCoulombKernels{
    .lanes = kLanes,
    .to_hermite = j_engine::to_hermite,
    .to_cartesian = j_engine::to_cartesian,
    .differentiate = j_engine::differentiate,
    .majorise = j_engine::majorise,
    .direct_words = j_engine::direct_words,
    .project = j_engine::project,
    .potential = j_engine::potential,
    .collect = j_engine::collect,
    .charge_project = j_engine::charge_project,
    .charge_potential = j_engine::charge_potential,
    .sum_lanes = j_engine::sum_lanes,
    .bound_series = j_engine::bound_series,
    .gather = j_engine::gather,
    .evaluate = j_engine::evaluate,
    .reduce_grid = j_engine::reduce_grid,
    .fill_grid = j_engine::fill_grid,
    .shift_up = j_engine::shift_up,
    .shift_down = j_engine::shift_down,
    .box_to_sites = j_engine::box_to_sites,
    .sites_to_box = j_engine::sites_to_box,
};

}  // namespace tercet::cpu::TERCET_ISA
