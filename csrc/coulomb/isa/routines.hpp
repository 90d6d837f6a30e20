// The routines of `coulomb::Kernels` for one instruction set, and what they share.
#pragma once

#include "coulomb/kernels.hpp"
#include "cpu/coulomb/stages.hpp"
#include "cpu/isa/vector.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {

using namespace tercet::coulomb;

TERCET_INLINE Vec* words(double* data) { return reinterpret_cast<Vec*>(data); }
TERCET_INLINE const Vec* words(const double* data) { return reinterpret_cast<const Vec*>(data); }

TERCET_INLINE Vec squared_length(const Vec* v) { return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]; }

TERCET_INLINE double largest_lane(Vec x) {
  double largest = x[0];
  for (int lane = 1; lane < kLanes; ++lane) largest = x[lane] > largest ? x[lane] : largest;
  return largest;
}

void to_hermite(const TransformJob& job);
void to_cartesian(const TransformJob& job);
void differentiate(const TransformJob& job, double* out);
void majorise(const TransformJob& job, double* out);

Index direct_words(int order, int primitives);
void project(const BundleJob& bundle, const Neighbourhood& sites);
void potential(const BundleJob& bundle, const Neighbourhood& sites);
void collect(const Kind& kind, const Primitive* primitives, const Level& level, bool direct,
             double* sums, double* moments);

void charge_project(const BundleJob& bundle, const ChargeBlock& block);
void charge_potential(const BundleJob& bundle, const ChargeBlock& block);
void sum_lanes(const double* sums, Index count, double* out);

void bound_series(const BundleJob& bundle, double* series);
void gather(const BundleJob& bundle, const LeafExpansion& leaf);
void evaluate(const BundleJob& bundle, const LeafExpansion& leaf);
void reduce_grid(double* grid, int order, double* expansion);
void fill_grid(const double* expansion, int order, double* grid);
void shift_up(const ShiftJob& job);
void shift_down(const ShiftJob& job);
void box_to_sites(const FarGroup& group, int n, const double* expansion, double* work);
void sites_to_box(const FarGroup& group, int n, double* sums, double* work);

}  // namespace tercet::cpu::TERCET_ISA::j_engine
