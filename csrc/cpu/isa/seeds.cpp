// An item is one ket vector with one bra primitive pair. Items go through short passes, since one
// long chain from geometry to seed would leave the processor waiting on its latency. The first pass
// sorts them into near and far without a branch. Round j takes ket primitive j of the items that
// were near in the round before; a far item takes all its remaining primitives at once, as a point
// multipole.
#include "cpu/isa/seeds.hpp"

#include "cpu/isa/boys.hpp"

namespace tercet::cpu::TERCET_ISA {
namespace {

using formulas::VrrSeeds;

struct Item {
  Vec x, rounded;
  Vec amplitude, ratio;  // G_m = amplitude * ratio^m * F_(m+lc)(x)
};

struct Round {
  Item items[kMaxItems];
  int near[kMaxItems], far[kMaxItems];
  int n_near, n_far;
};

TERCET_INLINE Vec times_power(Vec x, Vec base, int n) {
  if (n & 1) x *= base;
  if (n < 2) return x;
  base *= base;
  if (n & 2) x *= base;
  if (n < 4) return x;
  base *= base;
  return n & 4 ? x * base : x * (base * base);
}

struct Sorter {
  Round& round;
  double inverse_limit;
  int lc;
  int n_near = 0, n_far = 0;

  TERCET_INLINE void add(int i, const BraPrimitive& bra, const Vec* ket, const Vec* pc) {
    const Vec squared = pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2];
    const Vec s = formulas::total_width(bra.inverse_gamma, ket[kWidth]);
    const Vec least = formulas::least_width(squared, inverse_limit);
    const bool near = any_less(least, s);
    const Inverse rho = invert(max(s, least));
    Item& item = round.items[i];
    const Vec x = formulas::boys_argument(squared, rho.value);
    item.x = x;
    item.rounded = x + kRowRounder;
    item.ratio = VrrSeeds::per_m(rho.value, bra.inverse_gamma);
    const Vec strength = bra.weight * ket[kTail - near];
    item.amplitude =
        VrrSeeds::first(times_power(strength, VrrSeeds::per_l(rho.value), lc), rho.root);
    round.near[n_near] = round.far[n_far] = i;
    n_near += near;
    n_far += !near;
  }

  TERCET_INLINE void finish() const {
    round.n_near = n_near;
    round.n_far = n_far;
  }
};

void first_round(const SeedJob& job, double inverse_limit, Round& round) {
  Sorter sorter{round, inverse_limit, job.kets.l};
  const Vec* centers = reinterpret_cast<const Vec*>(job.kets.centers);
  const Vec* primitives = reinterpret_cast<const Vec*>(job.kets.primitives);
  const int words = seed_words(job.bra_l), count = job.n_primitives;
  const BraPrimitive* const bras = job.primitives;
  const double along = job.bra.between ? 0.5 : 0;
  Vec* seeds = job.seeds;
  for (int v = 0, i = 0; v < job.kets.n_vectors; ++v, centers += 3) {
    // PC as AC + PA loses nothing far from the origin.
    Vec ac[3];
    for (int axis = 0; axis < 3; ++axis)
      ac[axis] = job.bra.center[axis] - centers[axis] - along * job.bra.ab[axis];
    const Vec* ket = primitives + job.kets.first_primitive[v] * kKetWords;
    for (const BraPrimitive* bra = bras; bra != bras + count; ++bra, ++i, seeds += words) {
      const Vec pc[] = {ac[0] + bra->pa[0], ac[1] + bra->pa[1], ac[2] + bra->pa[2]};
      sorter.add(i, *bra, ket, pc);
      for (int axis = 0; axis < 3; ++axis) seeds[axis] = pc[axis];
    }
  }
  sorter.finish();
}

void later_round(const SeedJob& job, double inverse_limit, int j, Round& round) {
  Sorter sorter{round, inverse_limit, job.kets.l};
  const Vec* primitives = reinterpret_cast<const Vec*>(job.kets.primitives);
  const int* first = job.kets.first_primitive;
  const int words = seed_words(job.bra_l), count = job.n_primitives;
  const int reciprocal = (1 << 16) / count + 1;  // divides exactly, for so few items
  for (int n = 0, end = round.n_near; n < end; ++n) {
    const int i = round.near[n], v = i * reciprocal >> 16;
    if (first[v] + j >= first[v + 1]) break;
    sorter.add(i, job.primitives[i - v * count], primitives + (first[v] + j) * kKetWords,
               job.seeds + i * words);
  }
  sorter.finish();
}

template <int L, bool Add>
TERCET_INLINE void emit(const Item& item, const Vec* F, Vec* G) {
  Vec factor = item.amplitude;
  const Vec ratio = item.ratio;
#pragma GCC unroll 16
  for (int m = 0; m <= L; ++m, factor *= ratio) G[m] = Add ? G[m] + factor * F[m] : factor * F[m];
}

template <int L, bool Add>
void evaluate(const Round& round, int lc, Vec* seeds) {
  const BoysTable table(L + lc);
  Vec F[L + 1];
  for (int n = 0, end = round.n_near; n < end; ++n) {
    const int i = round.near[n];
    const Item& item = round.items[i];
    boys_orders<L>(table, item.x, item.rounded, F);
    emit<L, Add>(item, F, seeds + i * seed_words(L) + kFirstSeed);
  }
  for (int m = 0; m <= L; ++m) F[m] = splat(tables::kBoysAtLimit[L + lc][m + lc]);
  for (int n = 0, end = round.n_far; n < end; ++n) {
    const int i = round.far[n];
    emit<L, Add>(round.items[i], F, seeds + i * seed_words(L) + kFirstSeed);
  }
}

using Evaluate = void (*)(const Round&, int, Vec*);

struct Evaluators {
  Evaluate first[tables::kMaxBraL + 1], later[tables::kMaxBraL + 1];
};

template <int L>
constexpr Evaluators evaluators() {
  Evaluators all{};
  if constexpr (L > 0) all = evaluators<L - 1>();
  all.first[L] = evaluate<L, false>;
  all.later[L] = evaluate<L, true>;
  return all;
}

constexpr Evaluators kEvaluators = evaluators<tables::kMaxBraL>();

}  // namespace

void make_seeds(const SeedJob& job) {
  const int lc = job.kets.l;
  const double inverse_limit = 1 / tables::kBoysLimit[job.bra_l + lc];
  Round round;
  first_round(job, inverse_limit, round);
  kEvaluators.first[job.bra_l](round, lc, job.seeds);
  const int longest = job.kets.first_primitive[1] - job.kets.first_primitive[0];
  for (int j = 1; j < longest && round.n_near > 0; ++j) {
    later_round(job, inverse_limit, j, round);
    kEvaluators.later[job.bra_l](round, lc, job.seeds);
  }
}

void boys(int m_max, const double* arguments, Index count, double* out) {
  const BoysTable table(m_max);
  for (Index first = 0; first < count; first += kLanes) {
    const int used = count - first < kLanes ? static_cast<int>(count - first) : kLanes;
    const Vec given =
        from_lanes([&](int lane) { return lane < used ? arguments[first + lane] : 0; });
    // F_m is the radial function of unit width, and past the table that of the least width.
    const Vec x = min(given, splat(table.limit)), rounded = x + kRowRounder;
    const Vec rho = table.limit / max(given, splat(table.limit));
    const BoysTop top = boys_top(table, x, rounded);
    Vec F[tables::kMaxBoysOrder + 1];
    F[m_max] = top.value;
    for (int m = m_max - 1; m >= 0; --m) {
      F[m] = formulas::boys_downward(F[m + 1], x, top.exp_minus_x, kBoysWeights.of[m]);
    }
    Vec factor = VrrSeeds::first(1.0, sqrt(rho));
    for (int m = 0; m <= m_max; ++m, factor *= VrrSeeds::per_l(rho)) {
      const Vec value = F[m] * factor;
      for (int lane = 0; lane < used; ++lane) out[(first + lane) * (m_max + 1) + m] = value[lane];
    }
  }
}

}  // namespace tercet::cpu::TERCET_ISA
