// Between Cartesian products and Hermite Gaussians, with a primitive pair in each lane.
#include "coulomb/hermite_terms.hpp"
#include "coulomb/isa/routines.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {
namespace {

// The Hermite coefficients of one axis, for t from 0 to a + b + `extra`.
struct Axis {
  static constexpr int kQuanta = tables::kMaxL + 1, kOrders = tables::kMaxBraL + 1;
  Vec e[kQuanta][kQuanta][kOrders];
  int extra = 0;

  Axis() {}

  TERCET_INLINE Vec* at(int a, int b) { return e[a][b]; }
  TERCET_INLINE const Vec* at(int a, int b) const { return e[a][b]; }

  void build(int la, int lb, Vec pa, Vec pb, Vec h) { build_axis(*this, la, lb, pa, pb, h); }

  // The derivative by centre A or B of `plain`, which has one more quantum on both.
  void build_derivative(const Axis& plain, int la, int lb, bool by_b, Vec zeta) {
    extra = 1;
    for (int a = 0; a <= la; ++a) {
      for (int b = 0; b <= lb; ++b) {
        const int quanta = by_b ? b : a;
        for (int t = 0; t <= a + b + 1; ++t) {
          const Vec lowered = quanta > 0 && t < a + b ? plain.e[a - !by_b][b - by_b][t] : Vec{};
          e[a][b][t] =
              formulas::center_derivative(zeta, quanta, plain.e[a + !by_b][b + by_b][t], lowered);
        }
      }
    }
  }
};

struct Axes {
  Axis of[3];

  Axes(const TransformJob& job, const Vec* pair) {
    for (int i = 0; i < 3; ++i) {
      of[i].build(job.la + job.extra, job.lb + job.extra, pair[kPa + i], pair[kPb + i],
                  pair[kHalfInverseGamma]);
    }
  }
};

template <bool ToHermite>
void transform(const TransformJob& job) {
  const int products = shell_words(job.la) * shell_words(job.lb);
  const int components = cartesian_words(job.la + job.lb);
  Vec *cartesian = words(job.cartesian), *hermite = words(job.hermite);
  for (Index v = 0; v < job.n_vectors; ++v) {
    const Axes axes(job, words(job.pairs) + v * kPairWords);
    for (int d = 0; d < job.n; ++d, cartesian += products, hermite += components) {
      Vec* const out = ToHermite ? hermite : cartesian;
      for (int i = 0; i < (ToHermite ? components : products); ++i) out[i] = Vec{};
      for_each_term(job.la, job.lb, axes.of[0], axes.of[1], axes.of[2], [&](int ab, int t, Vec k) {
        out[ToHermite ? t : ab] += k * (ToHermite ? cartesian[ab] : hermite[t]);
      });
    }
  }
}

}  // namespace

void to_hermite(const TransformJob& job) { transform<true>(job); }
void to_cartesian(const TransformJob& job) { transform<false>(job); }

void differentiate(const TransformJob& job, double* out) {
  for (Index v = 0; v < job.n_vectors; ++v) {
    const Vec* pair = words(job.pairs) + v * kPairWords;
    const Vec* density = words(job.cartesian) + v * shell_words(job.la) * shell_words(job.lb);
    const Vec* potential = words(job.hermite) + v * cartesian_words(job.la + job.lb + 1);
    const Axes axes(job, pair);
    for (int which = 0; which < 6; ++which) {
      Axis derivative;
      derivative.build_derivative(axes.of[which % 3], job.la, job.lb, which / 3,
                                  pair[kZetaA + which / 3]);
      const auto axis = [&](int i) -> const Axis& {
        return i == which % 3 ? derivative : axes.of[i];
      };
      Vec sum{};
      for_each_term(job.la, job.lb, axis(0), axis(1), axis(2),
                    [&](int ab, int t, Vec k) { sum += k * density[ab] * potential[t]; });
      words(out)[6 * v + which] = sum;
    }
  }
}

// All the quanta on one axis, at the largest distance on any, give the largest coefficients.
void majorise(const TransformJob& job, double* out) {
  const int order = job.la + job.lb + job.extra;
  for (Index v = 0; v < job.n_vectors; ++v) {
    const Vec* pair = words(job.pairs) + v * kPairWords;
    Vec pa{}, pb{};
    for (int i = 0; i < 3; ++i) {
      pa = max(pa, max(pair[kPa + i], -pair[kPa + i]));
      pb = max(pb, max(pair[kPb + i], -pair[kPb + i]));
    }
    Axis axis;
    axis.build(job.la + job.extra, job.lb + job.extra, pa, pb, pair[kHalfInverseGamma]);
    Vec* const bounds = words(out) + v * (order + 1);
    for (int k = 0; k <= order; ++k) bounds[k] = job.extra ? Vec{} : axis.e[job.la][job.lb][k];
    for (int centre = 0; centre < 2 * job.extra; ++centre) {
      // With the exponent negated, both terms of the derivative are negative.
      Axis derivative;
      derivative.build_derivative(axis, job.la, job.lb, centre, -pair[kZetaA + centre]);
      for (int k = 0; k <= order; ++k) bounds[k] = max(bounds[k], -derivative.e[job.la][job.lb][k]);
    }
  }
}

}  // namespace tercet::cpu::TERCET_ISA::j_engine
