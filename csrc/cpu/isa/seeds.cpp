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
static_assert(sizeof(Item) == kItemWords * sizeof(Vec));

// An item's place among those of the passes, and that of its seeds in the tile.
struct Places {
  std::uint16_t item, seeds;
};

// The items of one or more rounds, on their way to `evaluate`.
struct Lists {
  Item* items;
  Places *near, *far;
  Index n_items = 0, n_near = 0;
};

TERCET_INLINE Vec times_power(Vec x, Vec base, int n) {
  for (; n != 0; --n) x *= base;
  return x;
}

struct Sorter {
  Lists lists;
  double inverse_limit;
  int lc;

  TERCET_INLINE void add(Index seeds, const BraPrimitive& bra, const Vec* ket, const Vec* pc) {
    const Vec squared = pc[0] * pc[0] + pc[1] * pc[1] + pc[2] * pc[2];
    const Vec s = formulas::total_width(bra.inverse_gamma, ket[kWidth]);
    const Vec least = formulas::least_width(squared, inverse_limit);
    const bool near = any_less(least, s);
    const Inverse rho = invert(max(s, least));
    const Vec strength = bra.weight * ket[kTail - near];
    const Vec x = formulas::boys_argument(squared, rho.value);
    lists.items[lists.n_items] = {
        x, x + kRowRounder,
        times_power(VrrSeeds::first(strength, rho.root), VrrSeeds::per_l(rho.value), lc),
        VrrSeeds::per_m(rho.value, bra.inverse_gamma)};
    lists.near[lists.n_near] = lists.far[lists.n_items - lists.n_near] = {
        static_cast<std::uint16_t>(lists.n_items), static_cast<std::uint16_t>(seeds)};
    lists.n_near += near;
    ++lists.n_items;
  }
};

void first_round(const SeedJob& job, double inverse_limit, Lists& lists) {
  Sorter sorter{{lists.items, lists.near, lists.far}, inverse_limit, job.kets.l};
  const Vec* centers = reinterpret_cast<const Vec*>(job.kets.centers);
  const Vec* const primitives = reinterpret_cast<const Vec*>(job.kets.primitives);
  const int* const first = job.kets.first_primitive;
  const Index words = seed_words(job.bra_l);
  const BraPrimitive *const bras = job.primitives, *const end = bras + job.n_primitives;
  const double along = job.bra.between ? 0.5 : 0;
  Vec center[3], shift[3];
  for (int axis = 0; axis < 3; ++axis) {
    center[axis] = splat(job.bra.center[axis]);
    shift[axis] = splat(along * job.bra.ab[axis]);
  }
  Vec* seeds = job.seeds;
  for (int v = 0, vectors = job.kets.n_vectors; v < vectors; ++v, centers += 3) {
    // PC as AC + PA loses nothing far from the origin.
    Vec ac[3];
    for (int axis = 0; axis < 3; ++axis) ac[axis] = center[axis] - centers[axis] - shift[axis];
    const Vec* const ket = primitives + first[v] * kKetWords;
    for (const BraPrimitive* bra = bras; bra != end; ++bra, seeds += words) {
      const Vec pc[] = {ac[0] + bra->pa[0], ac[1] + bra->pa[1], ac[2] + bra->pa[2]};
      sorter.add(sorter.lists.n_items, *bra, ket, pc);
      for (int axis = 0; axis < 3; ++axis) seeds[axis] = pc[axis];
    }
  }
  lists = sorter.lists;
}

// Adds to the lists. `before` are the near items of round j - 1.
void later_round(const SeedJob& job, double inverse_limit, int j, const Places* before,
                 Index n_before, Lists& lists) {
  Sorter sorter{lists, inverse_limit, job.kets.l};
  const Vec* const primitives = reinterpret_cast<const Vec*>(job.kets.primitives);
  const int* const first = job.kets.first_primitive;
  const BraPrimitive* const bras = job.primitives;
  const Vec* const seeds = job.seeds;
  const int words = seed_words(job.bra_l), count = job.n_primitives;
  const int reciprocal = (1 << 16) / count + 1;  // divides exactly, for so few items
  for (Index n = 0; n < n_before; ++n) {
    const int i = before[n].seeds, v = i * reciprocal >> 16;
    if (first[v] + j >= first[v + 1]) break;
    sorter.add(i, bras[i - v * count], primitives + (first[v] + j) * kKetWords, seeds + i * words);
  }
  lists = sorter.lists;
}

template <int L, bool Add>
TERCET_INLINE void emit(const Item& item, const Vec* F, Vec* G) {
  Vec factor = item.amplitude;
  const Vec ratio = item.ratio;
#pragma GCC unroll 16
  for (int m = 0; m <= L; ++m, factor *= ratio) G[m] = Add ? G[m] + factor * F[m] : factor * F[m];
}

template <int L, bool Add>
void evaluate(const Lists& lists, int lc, Vec* seeds) {
  const BoysTable table(L + lc);
  const Item* const items = lists.items;
  Vec F[L + 1];
  for (const Places *at = lists.near, *end = at + lists.n_near; at != end; ++at) {
    const Item& item = items[at->item];
    boys_orders<L>(table, item.x, item.rounded, F);
    emit<L, Add>(item, F, seeds + Index{at->seeds} * seed_words(L) + kFirstSeed);
  }
  for (int m = 0; m <= L; ++m) F[m] = splat(tables::kBoysAtLimit[L + lc][m + lc]);
  for (const Places *at = lists.far, *end = at + (lists.n_items - lists.n_near); at != end; ++at) {
    emit<L, Add>(items[at->item], F, seeds + Index{at->seeds} * seed_words(L) + kFirstSeed);
  }
}

using Evaluate = void (*)(const Lists&, int, Vec*);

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

constexpr auto kInverseLimits = [] {
  struct {
    double of[tables::kMaxBoysOrder + 1];
  } limits{};
  for (int m = 0; m <= tables::kMaxBoysOrder; ++m) limits.of[m] = 1 / tables::kBoysLimit[m];
  return limits;
}();

}  // namespace

void make_seeds(const SeedJob& job) {
  const int lc = job.kets.l;
  const double inverse_limit = kInverseLimits.of[job.bra_l + lc];
  Item items[kMaxItems];
  Places near[2][kMaxItems], far[kMaxItems];
  Lists lists{items, near[0], far};
  first_round(job, inverse_limit, lists);
  kEvaluators.first[job.bra_l](lists, lc, job.seeds);

  // The later rounds are short, so as many as fit are evaluated together.
  const int* const first = job.kets.first_primitive;
  const Places* before = lists.near;
  Index n_before = lists.n_near;
  lists = {items, near[1], far};
  for (int j = 1, vectors = job.kets.n_vectors; j < first[1] - first[0] && n_before > 0; ++j) {
    while (first[vectors] - first[vectors - 1] <= j) --vectors;
    if (lists.n_items + vectors * job.n_primitives > kMaxItems) {
      kEvaluators.later[job.bra_l](lists, lc, job.seeds);
      lists = {items, near[lists.near == near[0]], far};
    }
    const Index start = lists.n_near;
    later_round(job, inverse_limit, j, before, n_before, lists);
    before = lists.near + start;
    n_before = lists.n_near - start;
  }
  if (lists.n_items > 0) kEvaluators.later[job.bra_l](lists, lc, job.seeds);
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
