// One bra with one block of points, some vectors at a time: their seeds, and then the kernel.
#include "grid/isa/exchange_seeds.hpp"
#include "grid/isa/exchange_steps.hpp"
#include "grid/isa/rows.hpp"

namespace tercet::cpu::TERCET_ISA {
namespace on_grid {
namespace {

struct Work {
  Vec ac[3 * kExchangeVectors];
  Vec seeds[grid::kMostPrimitives * kExchangeVectors * (tables::kMaxBraL + 1)];
  Stepper::Work steps;
};

std::ptrdiff_t work_doubles() { return sizeof(Work) / sizeof(double); }

void meet(const grid::ExchangeBra& bra, int primitives, double log_allowed,
          const grid::ExchangeBlock& block) {
  static_assert(kVectors % kExchangeVectors == 0);
  Work& work = *reinterpret_cast<Work*>(block.work);
  const int order = bra.l[0] + bra.l[1] + block.with_slopes;
  const ExchangeKernel kernel =
      bra.between ? nullptr : exchange_kernel(bra.l[0], bra.l[1], block.with_slopes);
  for (int first = 0; first < kVectors; first += kExchangeVectors) {
    for (int axis = 0; axis < 3; ++axis) {
      const Vec* const points = vectors(block.points) + axis * kRow + first;
      const double center = bra.center[axis], shift = bra.between ? bra.ab[axis] / 2 : 0;
      for (int v = 0; v < kExchangeVectors; ++v) work.ac[3 * v + axis] = center - points[v] - shift;
    }
    const auto side = [&](int i) {
      Vec *const rows = vectors(block.rows) + first, *const own = rows + bra.rows[i] * kRow;
      return ExchangeSide{own, own + block.potentials * kRow, own + block.left * kRow,
                          rows + (block.slopes + 3 * bra.segments[i]) * kRow};
    };
    const ExchangeJob job{bra.primitives, primitives,          block.densities, bra.ab,
                          work.ac,        work.seeds,          side(0),         side(1),
                          kRow,           block.density * kRow};
    seed_maker(order)(job, order, log_allowed, block.sources, work.seeds);
    kernel ? kernel(job) : Stepper(bra, job, block.with_slopes, work.steps).run();
  }
}

}  // namespace
}  // namespace on_grid

extern const grid::ExchangeRoutines kExchangeRoutines = {on_grid::work_doubles, on_grid::meet};

}  // namespace tercet::cpu::TERCET_ISA
