#include "cpu/pair_engine.hpp"

#include <algorithm>
#include <tuple>

namespace tercet::cpu {
namespace {

using core::Origin;
using core::PrimitivePair;
using core::Segment;

// The outer segment has the more contractions: it is contracted once for each sheet, and the inner
// one for each pair.
bool second_is_outer(const Segment& a, const Segment& b) {
  return b.n_contractions() > a.n_contractions();
}

void append_coefficients(const Segment& segment, int primitive, std::vector<double>& to) {
  for (int c = 0; c < segment.n_contractions(); ++c) {
    to.push_back(segment.coefficients[Index{c} * segment.n_primitives() + primitive]);
  }
}

void copy_scales(PairEngine::Components components, int l, double* to) {
  if (components.empty()) std::fill_n(to, core::ncart(l), 1.0);
  std::ranges::transform(components, to, &core::Component::scale);
}

struct Context {
  core::Worker& worker;
  core::AlignedArray& work;
  const KetLayout::Run& run;
  int lanes, bra_l;
};

void checkpoint(void* self) { static_cast<Context*>(self)->worker.checkpoint(); }

double* reserve(void* self, Index size) { return static_cast<Context*>(self)->work.reserve(size); }

void correct(void* self, int vector, const BraPrimitive& primitive, double* seeds) {
  const Context& context = *static_cast<Context*>(self);
  const int lanes = context.lanes;
  for (int lane = 0; lane < lanes; ++lane) {
    const core::Ket* ket = context.run.lanes[vector * lanes + lane];
    if (!ket) continue;
    const double squared =
        core::squared_length({seeds[lane], seeds[lanes + lane], seeds[2 * lanes + lane]});
    for (const core::KetCorrection& correction : ket->corrections) {
      for (int m = 0; m <= context.bra_l; ++m) {
        seeds[(kFirstSeed + m) * lanes + lane] +=
            primitive.weight * core::correction_term<formulas::VrrSeeds>(
                                   correction, ket->l, m, primitive.inverse_gamma, squared);
      }
    }
  }
}

}  // namespace

void PairEngine::prepare(const Segment& a, Components of_a, const Segment& b, Components of_b,
                         bool cartesian, const core::Screen& screen) {
  core::primitive_pairs(a, b, screen, pairs_);
  copy_scales(of_a, a.l, scales_[0]);
  copy_scales(of_b, b.l, scales_[1]);
  if (&a == &b && a.n_contractions() == 1) {
    // Primitives i and j have the same product as j and i.
    std::erase_if(pairs_, [](const PrimitivePair& pair) { return pair.j > pair.i; });
    for (PrimitivePair& pair : pairs_) pair.weight *= pair.j < pair.i ? 2 : 1;
  }
  if (second_is_outer(a, b)) {
    std::ranges::sort(pairs_, {}, [](const PrimitivePair& p) { return std::tuple(p.j, p.i); });
  }
  n_groups_ = 0;
  for (const Origin origin : core::kOrigins) {
    if (std::ranges::find(pairs_, origin, &PrimitivePair::origin) == pairs_.end()) continue;
    fill(groups_[n_groups_++], a, b, cartesian, origin);
  }
}

void PairEngine::fill(Group& group, const Segment& a, const Segment& b, bool cartesian,
                      Origin origin) {
  const core::OrientedBra bra(a, b, origin);
  const auto& [on_second, built, other, ab] = bra;
  const double along = origin == Origin::midpoint ? 0.5 : 0;
  const bool swapped = second_is_outer(a, b);
  const Segment &outer = swapped ? b : a, &inner = swapped ? a : b;
  const bool in_sheets = outer.n_contractions() > 1 || pairs_.size() > kMaxSheet;

  group.primitives.clear();
  group.sheets.clear();
  group.outer.clear();
  group.inner.clear();
  int sheet_primitive = -1;
  for (const PrimitivePair& pair : pairs_) {
    if (pair.origin != origin) continue;
    const int k_outer = swapped ? pair.j : pair.i, k_inner = swapped ? pair.i : pair.j;
    double weight = pair.weight;
    if (inner.n_contractions() == 1) {
      weight *= inner.coefficients[k_inner];
    } else {
      append_coefficients(inner, k_inner, group.inner);
    }
    if (!in_sheets) {
      weight *= outer.coefficients[k_outer];
    } else if (k_outer == sheet_primitive && group.sheets.back().count < kMaxSheet) {
      ++group.sheets.back().count;
    } else {
      group.sheets.push_back({static_cast<int>(group.primitives.size()), 1});
      append_coefficients(outer, sheet_primitive = k_outer, group.outer);
    }
    const auto [pa, inverse] = bra.geometry(pair.i, pair.j, along);
    group.primitives.push_back(
        {{pa[0], pa[1], pa[2]}, inverse / 2, inverse, weight, std::log(pair.margin)});
  }

  const Index na = core::ncomponents(a.l, cartesian), nb = core::ncomponents(b.l, cartesian);
  const Index columns = nb * b.n_contractions();
  n_rows_ = na * a.n_contractions() * columns;
  group.bra = {
      .la = built.l,
      .lb = other.l,
      .cartesian = cartesian,
      .between = origin == Origin::midpoint,
      .center = {built.center[0], built.center[1], built.center[2]},
      .ab = {ab[0], ab[1], ab[2]},
      .primitives = group.primitives.data(),
      .n_primitives = static_cast<int>(group.primitives.size()),
      .sheets = group.sheets.data(),
      .n_sheets = static_cast<int>(group.sheets.size()),
      .n_outer = outer.n_contractions(),
      .n_inner = inner.n_contractions(),
      .outer = group.outer.data(),
      .inner = group.inner.data(),
      .a_scales = scales_[on_second],
      .b_scales = scales_[!on_second],
      .a_stride = on_second ? 1 : columns,
      .b_stride = on_second ? columns : 1,
      .outer_stride = swapped ? nb : na * columns,
      .inner_stride = swapped ? na * columns : nb,
  };
}

const double* PairEngine::integrate(const KetLayout& layout, core::Worker& worker) {
  const Index size = n_rows_ * layout.row_size();
  double* const rows = rows_[0].reserve(size);
  integrate(groups_[0], layout, worker, rows);
  for (int g = 1; g < n_groups_; ++g) {
    double* const more = rows_[1].reserve(size);
    integrate(groups_[g], layout, worker, more);
    for (Index row = 0; row < size; row += layout.row_size()) {
      routines_.add_multiple(1, more + row, layout.n_slots(), rows + row);
    }
  }
  return rows;
}

void PairEngine::integrate(const Group& group, const KetLayout& layout, core::Worker& worker,
                           double* rows) {
  BraGroup bra = group.bra;
  for (Index* stride : {&bra.a_stride, &bra.b_stride, &bra.outer_stride, &bra.inner_stride}) {
    *stride *= layout.row_size() / routines_.lanes;
  }
  for (const KetLayout::Run& run : layout.runs()) {
    Context context{worker, work_, run, routines_.lanes, bra.la + bra.lb};
    const Hooks hooks{run.corrected ? correct : nullptr, checkpoint, reserve, &context};
    routines_.integrate(bra, run.kets, hooks, rows + run.first_slot);
  }
}

}  // namespace tercet::cpu
