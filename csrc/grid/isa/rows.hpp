// Rows of numbers at the points of a block, as vectors.
#pragma once

#include "cpu/isa/vector.hpp"
#include "grid/routines.hpp"

namespace tercet::cpu::TERCET_ISA::on_grid {

inline constexpr int kVectors = grid::kBlock / kLanes;
inline constexpr std::ptrdiff_t kRow = grid::kRow / kLanes;

TERCET_INLINE Vec* vectors(double* row) { return reinterpret_cast<Vec*>(row); }
TERCET_INLINE const Vec* vectors(const double* row) { return reinterpret_cast<const Vec*>(row); }

}  // namespace tercet::cpu::TERCET_ISA::on_grid
