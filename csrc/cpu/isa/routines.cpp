// One bra group with one run of kets: seeds, VRR, contraction and HRR, in tiles that stay in
// the first-level cache.
#include "cpu/routines.hpp"

#include "cpu/isa/seeds.hpp"
#include "cpu/isa/substitution.hpp"
#include "cpu/isa/vector.hpp"

namespace tercet::cpu::TERCET_ISA {
namespace {

constexpr int kTileWords = 16 * 1024 / sizeof(Vec);

// Where a tile lies in the work array.
struct Plan {
  Kernel<VrrJob> vrr;
  Kernel<HrrJob> hrr;
  int vectors;                            // in a tile
  int words;                              // of the contracted (e|S_lm) of one vector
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
  int pairs = bra.n_sheets ? 1 : bra.n_primitives;
  for (int i = 0; i < bra.n_sheets; ++i) {
    if (bra.sheets[i].count > pairs) pairs = bra.sheets[i].count;
  }
  const int seeds = pairs * seed_words(bra.la + bra.lb);
  const int halves = bra.n_sheets ? bra.n_inner : 0, singles = bra.n_inner > 1 ? pairs : 0;
  int vectors = kTileWords / (seeds + 4 * pairs + plan.words * (1 + singles));
  if (vectors > kMaxItems / pairs) vectors = kMaxItems / pairs;
  plan.vectors = vectors < 1 ? 1 : vectors;
  const Index block = Index{plan.vectors} * plan.words;
  plan.sums = plan.vectors * seeds;
  plan.half = plan.sums + block * bra.n_outer * bra.n_inner;
  plan.single = plan.half + block * halves;
  plan.kernel = plan.single + block * singles;
  const int most =
      plan.vrr.work_words > plan.hrr.work_words ? plan.vrr.work_words : plan.hrr.work_words;
  plan.end = plan.kernel + most;
  return plan;
}

Index work_words(const BraGroup& bra, int lc) { return make_plan(bra, lc).end; }

// out = the sum over k of factors[k * stride] * in[k], for arrays of `size` words.
void combine(const Vec* in, int count, const double* factors, int stride, Index size, Vec* out) {
  Index i = 0;
  for (; i + 8 <= size; i += 8) {
    Vec sums[8] = {};
    for (int k = 0; k < count; ++k) {
      const double factor = factors[k * stride];
      if (factor == 0) continue;
      for (int n = 0; n < 8; ++n) sums[n] += factor * in[k * size + i + n];
    }
    for (int n = 0; n < 8; ++n) out[i + n] = sums[n];
  }
  for (; i < size; ++i) {
    Vec sum{};
    for (int k = 0; k < count; ++k) sum += factors[k * stride] * in[k * size + i];
    out[i] = sum;
  }
}

struct Tile {
  const BraGroup& bra;
  const Plan& plan;
  const Hooks& hooks;
  KetRun kets;
  int first_vector;
  Vec* work;

  void seed(const BraPrimitive* primitives, int count) const {
    const int bra_l = bra.la + bra.lb;
    make_seeds({bra_l, bra, primitives, count, kets, work});
    if (!hooks.correct) return;
    for (int i = 0; i < kets.n_vectors * count; ++i) {
      hooks.correct(hooks.self, first_vector + i / count, primitives[i % count],
                    reinterpret_cast<double*>(work + i * seed_words(bra_l)));
    }
  }

  // Over pairs `first` to `first + count` of the `seeded` ones.
  void vrr(const BraPrimitive* primitives, int seeded, int first, int count, Vec* out) const {
    const int words = seed_words(bra.la + bra.lb);
    const VrrJob job{primitives + first, count, kets.n_vectors,    work + first * words,
                     seeded * words,     out,   work + plan.kernel};
    if (bra.between) return stepped_vrr(job, 0, bra.la + bra.lb, kets.l, vrr2_ladder(kets.l));
    plan.vrr.run(job);
  }

  void contract_sheets() const {
    const Index size = Index{kets.n_vectors} * plan.words, all_inner = size * bra.n_inner;
    Vec *const sums = work + plan.sums, *const half = work + plan.half;
    for (Index i = 0; i < all_inner * bra.n_outer; ++i) sums[i] = Vec{};
    for (const BraSheet* sheet = bra.sheets; sheet != bra.sheets + bra.n_sheets; ++sheet) {
      if (size * sheet->count > 4 * kTileWords || (sheet - bra.sheets) % 64 == 63) {
        hooks.checkpoint(hooks.self);
      }
      const BraPrimitive* primitives = bra.primitives + sheet->first;
      seed(primitives, sheet->count);
      if (bra.n_inner == 1) {
        vrr(primitives, sheet->count, 0, sheet->count, half);
      } else {
        Vec* const single = work + plan.single;
        for (int k = 0; k < sheet->count; ++k)
          vrr(primitives, sheet->count, k, 1, single + k * size);
        for (int c = 0; c < bra.n_inner; ++c) {
          combine(single, sheet->count, bra.inner + Index{sheet->first} * bra.n_inner + c,
                  bra.n_inner, size, half + c * size);
        }
      }
      for (int c = 0; c < bra.n_outer; ++c) {
        const double factor = sheet->outer[c];
        if (factor == 0) continue;
        for (Index i = 0; i < all_inner; ++i) sums[c * all_inner + i] += factor * half[i];
      }
    }
  }

  void run(Vec* rows) const {
    const Vec* sums = work + plan.sums;
    if (bra.n_sheets) {
      contract_sheets();
    } else {
      seed(bra.primitives, bra.n_primitives);
      vrr(bra.primitives, bra.n_primitives, 0, bra.n_primitives, work + plan.sums);
    }
    const int components = kets.n_vectors * (2 * kets.l + 1);
    for (int outer = 0; outer < bra.n_outer; ++outer) {
      for (int inner = 0; inner < bra.n_inner; ++inner, sums += kets.n_vectors * plan.words) {
        const HrrJob job{{bra.ab[0], bra.ab[1], bra.ab[2]},
                         bra.cartesian,
                         components,
                         sums,
                         rows + outer * bra.outer_stride + inner * bra.inner_stride,
                         bra.a_stride,
                         bra.b_stride,
                         work + plan.kernel};
        bra.between ? hrr_from_between(job, bra.la, bra.lb) : plan.hrr.run(job);
      }
    }
  }
};

void integrate(const BraGroup& bra, const KetRun& kets, const Hooks& hooks, double* rows,
               double* work) {
  const Plan plan = make_plan(bra, kets.l);
  const bool slow = Index{plan.words} * bra.n_primitives > 16 * kTileWords;
  for (int v = 0; v < kets.n_vectors; v += plan.vectors) {
    if (slow) hooks.checkpoint(hooks.self);
    const int count = kets.n_vectors - v < plan.vectors ? kets.n_vectors - v : plan.vectors;
    const KetRun part{kets.l, count, kets.centers + v * 3 * kLanes, kets.first_primitive + v,
                      kets.primitives};
    const Tile tile{bra, plan, hooks, part, v, reinterpret_cast<Vec*>(work)};
    tile.run(reinterpret_cast<Vec*>(rows) + v * (2 * kets.l + 1));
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

void gather(const Gather& map, const double* row, double scale, double* out, bool streaming) {
  const std::int32_t* const slots = map.slots;
  const double* const factors = map.factors;
  const auto one = [=](Index f) { return row[slots[f]] * factors[f] * scale; };
  const auto vector = [=](Index f) {
    return from_lanes([=](int lane) { return row[slots[f + lane]]; }) * load(factors + f) * scale;
  };
  fill(out, map.count, streaming, one, vector);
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

extern const Routines kRoutines{kLanes, work_words,   integrate,    gather, clear,
                                finish, add_multiple, add_products, boys,   substitute};

}  // namespace tercet::cpu::TERCET_ISA
