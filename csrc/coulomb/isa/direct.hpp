// A bundle of pairs with the sites around its leaf, one by one. `project` is the transpose of
// `potential`, and both are this text. generator/ir/coulomb.py names the arrays.
#pragma once

#include "coulomb/isa/radial.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {

// Moments are read as doubles, or added to as words.
template <bool Project>
struct MomentOf {
  using Type = const double;
};
template <>
struct MomentOf<true> {
  using Type = Vec;
};

// What the densities of a stack share at one site.
struct Encounter {
  const Kind& kind;
  const Level& level;
  bool far;  // whether any primitives act as a point multipole
  const Vec *pc, *near, *point;
};

// The words that the Hermite stage needs, when it runs from its table.
inline Index program_words(int order) {
  return stages::kProgramOutputs[cartesian_words(order) - 1].words;
}

// Calls stage(moments, g) for the near primitives of one l, and then for the far ones as one.
template <class Moment, class Stage>
TERCET_INLINE void for_each_source(const Encounter& at, int order, int l, Moment* moments,
                                   const Stage& stage) {
  Moment* c = moments + at.kind.first_word[l];
  const Vec* g = at.near + at.kind.first_slot[l] * (order + 1);
  for (int i = at.level.count[l]; i > 0; --i, c += shell_words(l), g += order + 1) stage(c, g);
  if (at.far) stage(c + at.kind.words, at.point + l);
}

template <int Order, int Top, int L = 0, class Moment>
TERCET_INLINE void inline_sources(const Encounter& at, Moment* moments, const Vec* H, Vec* X) {
  for_each_source(at, Order, L, moments,
                  [&](Moment* c, const Vec* g) __attribute__((always_inline)) {
                    if constexpr (__is_same(Moment, Vec)) {
                      source_transposed(stages::Stage<Order, L>{}, c, H, g, X);
                    } else {
                      source(stages::Stage<Order, L>{}, c, H, g, X);
                    }
                  });
  if constexpr (L < Top) inline_sources<Order, Top, L + 1>(at, moments, H, X);
}

template <int Order, int Top, class Moment>
TERCET_INLINE void digest_density(const Encounter& at, const Vec* H, Moment* moments, Vec* V) {
  constexpr bool kProject = __is_same(Moment, Vec);
  constexpr stages::Stage<Order, (Top < Order ? Top : Order)> kHermite;
  Vec X[tables::kFirstSeedOfGrade[Order + 1]];
  if constexpr (kProject) {
    hermite_transposed(kHermite, at.pc, X, V);
  } else {
#pragma GCC unroll 64
    for (Vec& x : X) x = Vec{};
  }
  inline_sources<Order, Top>(at, moments, H, X);
  if constexpr (!kProject) hermite(kHermite, at.pc, X, V);
}

template <int Order, int Top, class Moment>
[[gnu::noinline]] void digest_alone(const Encounter& at, Moment* moments, Vec* V) {
  Vec H[traceless_words(Top)];
  stages::regular<Top>(at.pc, H);
  digest_density<Order, Top>(at, H, moments, V);
}

template <int Order, int Top, class Moment>
[[gnu::noinline]] void digest_stack(const Encounter& at, int n, Moment* moments, Vec* V) {
  Vec H[traceless_words(Top)];
  stages::regular<Top>(at.pc, H);
  for (int d = 0; d < n; ++d, moments += 2 * at.kind.words, V += cartesian_words(Order)) {
    digest_density<Order, Top>(at, H, moments, V);
  }
}

// The source stage of any order and l, from its table.
template <class Moment>
void looped_source(int order, int l, Moment* c, const Vec* H, const Vec* g, Vec* X) {
  const int unused = tables::kMaxBraL - order;
  const stages::SourceRow* const end = stages::kSourceRows + stages::kFirstSourceRow[l + 1];
  const stages::SourceRow* row = stages::kSourceRows + stages::kFirstSourceRow[l];
  for (; row != end && row->n_seeds > unused; ++row) {
    const stages::SourceProduct* p = stages::kSourceProducts + row->first_product;
    const stages::SourceProduct* const last = stages::kSourceProducts + row->last_product;
    const int n_seeds = row->n_seeds - unused;
    Vec sum{};
    if constexpr (__is_same(Moment, Vec)) {
      for (int j = 0; j < n_seeds; ++j) sum += g[j] * X[row->seeds[j]];
      for (; p != last; ++p) c[p->moment] += sum * H[p->harmonic];
    } else {
      for (; p != last; ++p) sum += c[p->moment] * H[p->harmonic];
      for (int j = 0; j < n_seeds; ++j) X[row->seeds[j]] += g[j] * sum;
    }
  }
}

// The Hermite stage of any order, from its table. X is the start of `work`.
template <bool Project>
void looped_hermite(int order, const Vec* pc, Vec* work, Vec* V) {
  const Vec variables[] = {splat(1), pc[0], pc[1], pc[2]};
  const stages::ProgramOutput* outputs = stages::kProgramOutputs;
  const int components = cartesian_words(order), steps = outputs[components - 1].steps;
  const int seeds = tables::kFirstSeedOfGrade[order + 1];
  for (int i = 0; Project && i < seeds; ++i) work[i] = Vec{};
  for (int i = tables::kFirstSeedOfGrade[tables::kMaxBraL + 1]; i < program_words(order); ++i) {
    work[i] = Vec{};
  }
  for (int t = 0; Project && t < components; ++t) work[outputs[t].place] += V[t];
  for (int i = 0; i < steps; ++i) {
    const stages::ProgramStep step = stages::kProgram[Project ? steps - 1 - i : i];
    work[Project ? step.source : step.target] +=
        (double(step.k) * variables[step.variable]) * work[Project ? step.target : step.source];
  }
  for (int t = 0; !Project && t < components; ++t) V[t] += work[outputs[t].place];
}

template <class Moment>
void digest_any(const Encounter& at, int order, int top, int n, Moment* moments, Vec* V, Vec* X) {
  constexpr bool kProject = __is_same(Moment, Vec);
  const stages::HermiteKernels hermite = stages::kHermiteKernels[order][top];
  Vec H[traceless_words(tables::kMaxAuxL)];
  H[0] = splat(1);
  stages::regular(at.pc, H, top);
  for (int d = 0; d < n; ++d, moments += 2 * at.kind.words, V += cartesian_words(order)) {
    if constexpr (!kProject) {
      for (int i = 0; i < tables::kFirstSeedOfGrade[order + 1]; ++i) X[i] = Vec{};
    } else if (hermite.transposed) {
      hermite.transposed(at.pc, X, V);
    } else {
      looped_hermite<true>(order, at.pc, X, V);
    }
    for (int l = 0; l <= top; ++l) {
      const stages::SourceKernels source = stages::kSourceKernels[order][l];
      for_each_source(at, order, l, moments, [&](Moment* c, const Vec* g) {
        if (!source.forward) {
          looped_source(order, l, c, H, g, X);
        } else if constexpr (kProject) {
          source.transposed(c, H, g, X);
        } else {
          source.forward(c, H, g, X);
        }
      });
    }
    if constexpr (!kProject) {
      hermite.forward ? hermite.forward(at.pc, X, V) : looped_hermite<false>(order, at.pc, X, V);
    }
  }
}

template <int Order, int Choice = 0, class Moment>
TERCET_INLINE void digest(const Encounter& at, int order, int top, int n, Moment* moments, Vec* V,
                          Vec* work) {
  if constexpr (Order == kAnyOrder || Choice == sizeof tables::kTops / sizeof(int)) {
    digest_any(at, order, top, n, moments, V, work);
  } else if (top == tables::kTops[Choice]) {
    if (n == 1) return digest_alone<Order, tables::kTops[Choice]>(at, moments, V);
    digest_stack<Order, tables::kTops[Choice]>(at, n, moments, V);
  } else {
    digest<Order, Choice + 1>(at, order, top, n, moments, V, work);
  }
}

template <int Order, bool Project>
[[gnu::noinline]] void meet_sites(const BundleJob& bundle, const Neighbourhood& sites) {
  using Moment = typename MomentOf<Project>::Type;
  const Vec* p = words(bundle.geometry);
  Vec* const work = words(sites.work);
  const Vec from_centre = sqrt(squared_length(p));
  for (const NeighbourRun* run = sites.runs; run != sites.runs + sites.n_runs; ++run) {
    const Kind& kind = sites.kinds[run->kind];
    const Radial<Order> radial(bundle, sites, kind, work + program_words(bundle.order));
    const double horizon = largest_lane(from_centre + sqrt(radial.reach()));
    for (Neighbour* site = run->first; site != run->last; ++site) {
      if (!site->direct && site->distance > horizon) break;
      const Vec pc[] = {p[0] - site->offset[0], p[1] - site->offset[1], p[2] - site->offset[2]};
      const Vec squared = squared_length(pc);
      if (!site->direct && !any_less(squared, radial.reach())) continue;
      Vec point[tables::kMaxBoysOrder + 1];
      if (Order != kAnyOrder && kind.top <= 2) {
        point_seeds(squared, Order + 2, point);
      } else if (Order != kAnyOrder && kind.top <= tables::kInlineL) {
        point_seeds(squared, Order + tables::kInlineL, point);
      } else {
        point_seeds(squared, bundle.order + kind.top, point);
      }
      const int count = site->direct ? radial.template make_seeds<true>(squared, point)
                                     : radial.template make_seeds<false>(squared, point);
      const Level& level = sites.levels[kind.first_level + count];
      if (Project && count > site->level) site->level = count;
      const Encounter at{kind, level,          site->direct && count < kind.n_primitives,
                         pc,   radial.seeds(), point};
      digest<Order>(at, bundle.order, site->direct ? kind.top : level.top, bundle.n,
                    reinterpret_cast<Moment*>(sites.moments) + 2 * bundle.n * site->first_word,
                    words(bundle.hermite), work);
    }
  }
}

template <bool Project, int Order = 0>
TERCET_INLINE void meet(const BundleJob& bundle, const Neighbourhood& sites) {
  if constexpr (Order > tables::kInlineOrder) {
    meet_sites<kAnyOrder, Project>(bundle, sites);
  } else if (bundle.order == Order) {
    meet_sites<Order, Project>(bundle, sites);
  } else {
    meet<Project, Order + 1>(bundle, sites);
  }
}

}  // namespace tercet::cpu::TERCET_ISA::j_engine
