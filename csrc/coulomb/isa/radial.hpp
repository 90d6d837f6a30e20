// The radial functions between a bundle of pairs and the primitives of a site, and which of those
// primitives are near. docs/coulomb.md derives the bound.
#pragma once

#include "coulomb/isa/routines.hpp"
#include "cpu/isa/boys.hpp"

namespace tercet::cpu::TERCET_ISA::j_engine {

using formulas::HermiteSeeds;

// As a template argument: the order is known only at run time.
inline constexpr int kAnyOrder = -1;

// At least ln(x), and at most 0.06 more: the bits of a double are nearly its logarithm.
TERCET_INLINE Vec log_from_above(Vec x) {
  using Unsigned = std::uint64_t __attribute__((vector_size(sizeof(Vec))));
  const Vec shifted = Vec(Unsigned(x) >> 12 | Unsigned(splat(0x1p52))) - 0x1p52;
  constexpr double kLn2 = 0.6931471805599453;
  return shifted * (kLn2 * 0x1p-40) - kLn2 * (1023 - 0.0861);
}

// The bound's polynomial in x is replaced by its tangent, on a logarithmic scale, at this x.
inline constexpr double kTangentAt = 12;

struct BoundConstants {
  double root_y[tables::kMaxBoysOrder + 1];   // the root of Y = 4 x + 6 n at that point
  double stretch[tables::kMaxBoysOrder + 1];  // 1 / (1 - the tangent's slope)
};

inline constexpr BoundConstants kBoundConstants = [] {
  BoundConstants constants{};
  for (int n = 0; n <= tables::kMaxBoysOrder; ++n) {
    const double y = 4 * kTangentAt + 6 * n;
    double root = y;
    for (int step = 0; step < 16; ++step) root = (root + y / root) / 2;
    constants.root_y[n] = root;
    constants.stretch[n] = 1 / (1 - 2 * n / y);
  }
  return constants;
}();

// The x from which a primitive differs from a point source by less than the allowance.
// `order` is the bundle's, and `own` the primitive's.
TERCET_INLINE Vec far_from(int order, int own, Vec root_rho, const Vec* bounds, double size,
                           double log_allowance) {
  const int n = order + own;
  const Vec step = root_rho * kBoundConstants.root_y[n];
  Vec amplitude = bounds[order];
  for (int k = order - 1; k >= 0; --k) amplitude = amplitude * step + bounds[k];
  amplitude *= root_rho * (size / 2);
  for (int k = 0; k < own; ++k) amplitude *= step;
  // The bound has the factor exp(-x) / (x - n). So with y = x - n, y + ln(y) must reach this; and
  // ln(y) is at least the least of three chords.
  const Vec w = log_from_above(amplitude) - (log_allowance + n);
  const Vec y = max(max(w * (1 / 1.4) + 0.4 / 1.4, w * (1 / 1.07) - 1.25 / 1.07), w - 3.35);
  const Vec x = max(y, splat(1)) + double(n);
  const Vec stretched = max(x, kTangentAt + (x - kTangentAt) * kBoundConstants.stretch[n]);
  return min(stretched, splat(tables::kBoysLimit[n]));
}

// g_0 to g_last of a point source.
TERCET_INLINE void point_seeds(Vec squared, int last, Vec* g) {
  const Inverse rho = invert(formulas::point_width(squared));
  const Vec ratio = HermiteSeeds::per_l(rho.value);
  Vec power = HermiteSeeds::first(1.0, rho.root);
  for (int m = 0; m <= last; ++m, power *= ratio) g[m] = power * tables::kBoysAsymptote[m];
}

// One bundle with one kind of site.
template <int Order>
class Radial {
 public:
  static Index work_words(int order, int primitives) { return primitives * (2 * order + 6) + 1; }

  Radial(const BundleJob& bundle, const Neighbourhood& sites, const Kind& kind, Vec* work)
      : order_(bundle.order),
        inverse_gamma_(words(bundle.geometry)[3]),
        primitives_(sites.primitives + kind.first_primitive),
        reach_(work),
        rho_(reach_ + kind.n_primitives + 1),
        x_(rho_ + kind.n_primitives),
        powers_(x_ + 2 * kind.n_primitives),
        seeds_(powers_ + kind.n_primitives * (order() + 1)) {
    Vec reach = reach_[kind.n_primitives] = Vec{};
    for (int k = kind.n_primitives - 1; k >= 0; --k) {
      const Primitive& primitive = primitives_[k];
      const Vec s = formulas::total_width(inverse_gamma_, primitive.width);
      const Inverse rho = invert(s);
      const Vec x =
          far_from(order(), primitive.l + 2 * primitive.derivative, rho.root, words(bundle.bounds),
                   sites.sizes[kind.first_primitive + k], sites.log_allowance);
      reach_[k] = reach = max(reach, formulas::reach(s, x));
      rho_[k] = rho.value;
      Vec power = HermiteSeeds::first(1.0, rho.root);
      for (int m = 0; m < primitive.l; ++m) power *= HermiteSeeds::per_l(rho.value);
      for (int j = 0; j <= order(); ++j, power *= HermiteSeeds::per_m(rho.value, inverse_gamma_)) {
        powers_[k * (order() + 1) + j] = power;
      }
    }
  }

  TERCET_INLINE int order() const { return Order == kAnyOrder ? order_ : Order; }

  // The squared distance past which no primitive is near.
  TERCET_INLINE Vec reach() const { return reach_[0]; }

  // How many primitives are near in some lane. They are the widest ones.
  TERCET_INLINE int count_near(Vec squared) const {
    int k = 0;
    for (; any_less(squared, reach_[k]); ++k) {
      const Vec x = min(formulas::boys_argument(squared, rho_[k]),
                        splat(tables::kBoysLimit[order() + primitives_[k].l]));
      x_[2 * k] = x;
      x_[2 * k + 1] = x + kRowRounder;
    }
    return k;
  }

  // The g of the primitives that `count_near` found, as [slot][order + 1]. Unless `Direct`, those
  // of a point source are taken off.
  template <bool Direct>
  TERCET_INLINE const Vec* near_seeds(int count, Vec squared, const Vec* point) const {
    for (int k = 0; k < count; ++k) {
      const Primitive& primitive = primitives_[k];
      Vec* const g = seeds_ + primitive.slot * (order() + 1);
      if (primitive.derivative) [[unlikely]] {
        correct(primitive, squared, g);
        continue;
      }
      const BoysTable table(order() + primitive.l);
      const Vec x = x_[2 * k];
      const BoysTop top = boys_top(table, x, x_[2 * k + 1]);
      const auto in_table = x < table.limit;
      Vec f = top.value;
      for (int j = order(); j >= 0; --j) {
        const Vec own = f * powers_[k * (order() + 1) + j], far = point[primitive.l + j];
        g[j] = Direct ? (in_table ? own : far) : (in_table ? own - far : Vec{});
        if (j > 0) {
          f = formulas::boys_downward(f, x, top.exp_minus_x, kBoysWeights.of[primitive.l + j - 1]);
        }
      }
    }
    return seeds_;
  }

 private:
  [[gnu::noinline]] void correct(const Primitive& primitive, const Vec& squared, Vec* g) const {
    for (int j = 0; j <= order(); ++j) {
      g[j] = from_lanes([&](int lane) {
        return correction_seed(primitive, primitive.l + j, inverse_gamma_[lane], squared[lane]);
      });
    }
  }

  int order_;
  Vec inverse_gamma_;
  const Primitive* primitives_;
  Vec *reach_, *rho_, *x_, *powers_, *seeds_;
};

}  // namespace tercet::cpu::TERCET_ISA::j_engine
