// One bra group with one run of kets: seeds, VRR, contraction and HRR, in tiles that stay in
// the first-level cache.
#include "cpu/routines.hpp"

#include "cpu/isa/seeds.hpp"
#include "cpu/isa/substitution.hpp"
#include "cpu/isa/vector.hpp"
#include "cpu/isa/weighted_sums.hpp"

namespace tercet::cpu::TERCET_ISA {
namespace {

// What the steps of a tile may take of the cache: the seeds with their passes, the sums of VRR, and
// the sheets of a general contraction.
constexpr int kSeedWords = 20 * 1024 / sizeof(Vec);
constexpr int kSumWords = 8 * 1024 / sizeof(Vec);
constexpr int kSheetWords = 24 * 1024 / sizeof(Vec);
constexpr int kMostSheets = 16;

// Work on more words than this is slow enough to look for a stop.
constexpr Index kSlowWords = 8192;

TERCET_INLINE int within(int x, int most) { return x < 1 ? 1 : x > most ? most : x; }

// The size of a tile, and where it lies in the work array.
struct Plan {
  Kernel<VrrJob> vrr;
  Kernel<HrrJob> hrr;
  int words;                              // of the contracted (e|S_lm) of one vector
  int vectors, pairs;                     // that are seeded together
  int summed;                             // vectors that go through VRR and HRR together
  int sheets;                             // that are added to the sums together
  Index sums, half, single, kernel, end;  // after the seeds
};

Plan make_plan(const BraGroup& bra, int lc) {
  Plan plan;
  plan.vrr = vrr_kernel(bra.la, bra.lb, lc);
  plan.hrr = hrr_kernel(bra.la, bra.lb);
  plan.words = (2 * lc + 1) * span(bra.la, bra.la + bra.lb);
  if (bra.between) {
    const int shells = span(0, bra.la + bra.lb);
    plan.words = (2 * lc + 1) * shells;
    plan.vrr.work_words = (ncart(lc) + lc + 2) * shells;
    plan.hrr.work_words = between_work_words(bra.la, bra.lb);
  }
  const int seeds = seed_words(bra.la + bra.lb);
  const int items = within(kSeedWords / (seeds + kItemWords), kMaxItems);
  int singles = 0;
  if (bra.n_sheets == 0) {
    plan.pairs = bra.n_primitives;
    plan.vectors = within(items / plan.pairs, kMaxItems);
    plan.summed = within(kSumWords / plan.words, plan.vectors);
    plan.sheets = 0;
  } else {
    int longest = 1;
    for (int i = 0; i < bra.n_sheets; ++i) {
      if (bra.sheets[i].count > longest) longest = bra.sheets[i].count;
    }
    singles = bra.n_inner > 1 ? longest : 0;
    plan.sheets = bra.n_sheets < kMostSheets ? bra.n_sheets : kMostSheets;
    const Index each = plan.words * (Index{plan.sheets} * bra.n_inner + singles);
    plan.vectors = within(static_cast<int>(kSheetWords / each), within(items / longest, kMaxItems));
    plan.summed = plan.vectors;
    plan.pairs = items / plan.vectors > longest ? items / plan.vectors : longest;
  }
  const Index block = Index{plan.summed} * plan.words;
  plan.sums = plan.vectors * plan.pairs * seeds;
  plan.half = plan.sums + block * bra.n_outer * bra.n_inner;
  plan.single = plan.half + block * plan.sheets * bra.n_inner;
  plan.kernel = plan.single + block * singles;
  const int most =
      plan.vrr.work_words > plan.hrr.work_words ? plan.vrr.work_words : plan.hrr.work_words;
  plan.end = plan.kernel + most;
  return plan;
}

struct Tile {
  const BraGroup& bra;
  const Plan& plan;
  const Hooks& hooks;
  KetRun kets;
  int first_vector;
  Vec* work;

  // The primitive pairs whose seeds are in the work array.
  struct Seeded {
    int first, count;
  };

  void seed(Seeded pairs) const {
    const int bra_l = bra.la + bra.lb, count = pairs.count;
    const BraPrimitive* const primitives = bra.primitives + pairs.first;
    make_seeds({bra_l, bra, primitives, count, kets, work});
    if (!hooks.correct) return;
    for (int i = 0; i < kets.n_vectors * count; ++i) {
      hooks.correct(hooks.self, first_vector + i / count, primitives[i % count],
                    reinterpret_cast<double*>(work + i * seed_words(bra_l)));
    }
  }

  // Over `count` of the seeded pairs from pair `first`, for `vectors` of the tile from vector `v`.
  void vrr(Seeded seeded, int first, int count, int v, int vectors, Vec* out) const {
    const int words = seed_words(bra.la + bra.lb), stride = seeded.count * words;
    const Vec* const seeds = work + v * stride + (first - seeded.first) * words;
    const VrrJob job{bra.primitives + first, count, vectors, seeds, stride, out,
                     work + plan.kernel};
    if (bra.between) return stepped_vrr(job, 0, bra.la + bra.lb, kets.l, vrr2_ladder(kets.l));
    plan.vrr.run(job);
  }

  // For `vectors` of the tile from vector `v`.
  void hrr(const Vec* sums, int v, int vectors, Vec* rows) const {
    const int first = v * (2 * kets.l + 1);
    const HrrJob job{{bra.ab[0], bra.ab[1], bra.ab[2]},
                     bra.cartesian,
                     vectors * (2 * kets.l + 1),
                     sums,
                     rows + first,
                     bra.a_stride,
                     bra.b_stride,
                     work + plan.kernel,
                     bra.a_scales,
                     bra.b_scales,
                     kets.scales + first};
    bra.between ? hrr_from_between(job, bra.la, bra.lb) : plan.hrr.run(job);
  }

  void run_without_sheets(Vec* rows) const {
    const Seeded all{0, bra.n_primitives};
    seed(all);
    for (int v = 0; v < kets.n_vectors; v += plan.summed) {
      if (Index{plan.words} * all.count > kSlowWords) hooks.checkpoint(hooks.self);
      const int vectors = within(kets.n_vectors - v, plan.summed);
      vrr(all, 0, all.count, v, vectors, work + plan.sums);
      hrr(work + plan.sums, v, vectors, rows);
    }
  }

  // As many whole sheets as the plan has room for.
  Seeded seed_from(int sheet) const {
    Seeded seeded{bra.sheets[sheet].first, 0};
    for (; sheet < bra.n_sheets && seeded.count + bra.sheets[sheet].count <= plan.pairs; ++sheet) {
      seeded.count += bra.sheets[sheet].count;
    }
    seed(seeded);
    return seeded;
  }

  // Each sheet is contracted over the inner segment into `half`, and then some sheets together over
  // the outer one.
  void run_sheets(Vec* rows) const {
    const int vectors = kets.n_vectors;
    const Index size = Index{vectors} * plan.words, all_inner = size * bra.n_inner;
    Vec *sums = work + plan.sums, *const half = work + plan.half,
        *const single = work + plan.single;
    Seeded seeded{0, 0};
    Index unchecked = 0;
    for (int first = 0; first < bra.n_sheets; first += plan.sheets) {
      const int count = within(bra.n_sheets - first, plan.sheets);
      for (int i = 0; i < count; ++i) {
        const BraSheet& sheet = bra.sheets[first + i];
        if ((unchecked += size * sheet.count) > kSlowWords) {
          hooks.checkpoint(hooks.self);
          unchecked = 0;
        }
        if (sheet.first == seeded.first + seeded.count) seeded = seed_from(first + i);
        if (bra.n_inner == 1) {
          vrr(seeded, sheet.first, sheet.count, 0, vectors, half + i * size);
          continue;
        }
        for (int k = 0; k < sheet.count; ++k) {
          vrr(seeded, sheet.first + k, 1, 0, vectors, single + k * size);
        }
        add_weighted({single, sheet.count, bra.inner + Index{sheet.first} * bra.n_inner,
                      bra.n_inner, size, half + i * all_inner, false});
      }
      add_weighted({half, count, bra.outer + Index{first} * bra.n_outer, bra.n_outer, all_inner,
                    sums, first > 0});
    }
    for (int outer = 0; outer < bra.n_outer; ++outer) {
      for (int inner = 0; inner < bra.n_inner; ++inner, sums += size) {
        hrr(sums, 0, vectors, rows + outer * bra.outer_stride + inner * bra.inner_stride);
      }
    }
  }
};

void integrate(const BraGroup& bra, const KetRun& kets, const Hooks& hooks, double* rows) {
  const Plan plan = make_plan(bra, kets.l);
  Vec* const work = reinterpret_cast<Vec*>(hooks.reserve(hooks.self, plan.end * kLanes));
  for (int v = 0; v < kets.n_vectors; v += plan.vectors) {
    const KetRun part{kets.l,
                      within(kets.n_vectors - v, plan.vectors),
                      kets.harmonic,
                      kets.centers + v * 3 * kLanes,
                      kets.first_primitive + v,
                      kets.primitives,
                      kets.scales + v * (2 * kets.l + 1)};
    const Tile tile{bra, plan, hooks, part, v, work};
    Vec* const own = reinterpret_cast<Vec*>(rows) + v * (2 * kets.l + 1);
    bra.n_sheets ? tile.run_sheets(own) : tile.run_without_sheets(own);
  }
}

// out[f] = one(f), with vector(f) for as many lanes at once.
template <class One, class Vector>
TERCET_INLINE void fill(double* out, Index count, bool streaming, const One& one,
                        const Vector& vector) {
  Index f = 0;
  if (streaming) {
    for (; f < count && reinterpret_cast<std::uintptr_t>(out + f) % sizeof(Vec); ++f) {
      stream(out + f, one(f));
    }
    for (; f + kLanes <= count; f += kLanes) stream(out + f, vector(f));
    for (; f < count; ++f) stream(out + f, one(f));
  } else {
    for (; f + kLanes <= count; f += kLanes) store(out + f, vector(f));
    for (; f < count; ++f) out[f] = one(f);
  }
}

// The lanes are loaded one by one: on many processors, microcode makes the gather instruction 30
// times slower than that. The loop is bound by its loads, so slots are read in twos.
void gather(const std::int32_t* slots, Index count, const double* row, double* out,
            bool streaming) {
  const auto vector = [=](Index f) {
    return from_lanes([=](int lane) {
      std::uint64_t two;
      __builtin_memcpy(&two, slots + f + lane / 2 * 2, sizeof two);
      const bool high = lane % 2 == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
      return row[high ? two >> 32 : static_cast<std::uint32_t>(two)];
    });
  };
  fill(out, count, streaming, [=](Index f) { return row[slots[f]]; }, vector);
}

void clear(double* out, Index count, bool streaming) {
  fill(out, count, streaming, [](Index) { return 0.0; }, [](Index) { return Vec{}; });
}

void finish() { finish_streaming(); }

void add_multiple(double factor, const double* x, Index count, double* to) {
  for (Index i = 0; i < count; i += kLanes) store(to + i, load(to + i) + factor * load(x + i));
}

void add_products(double factor, const double* x, const double* y, Index count, double* to) {
  for (Index i = 0; i < count; i += kLanes) {
    store(to + i, load(to + i) + factor * load(x + i) * load(y + i));
  }
}

}  // namespace

extern const Routines kRoutines{kLanes,       integrate,    gather, clear,     finish,
                                add_multiple, add_products, boys,   substitute};

}  // namespace tercet::cpu::TERCET_ISA
