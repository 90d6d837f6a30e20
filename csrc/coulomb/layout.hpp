// The plain structures that the J-engine's backends read. docs/coulomb.md explains the method.
//
// Code that is compiled for each instruction set includes this, so it holds no library templates.
#pragma once

#include <cstdint>

#include "core/cartesian.hpp"
#include "cpu/coulomb/tables.hpp"

namespace tercet::coulomb {

using Index = std::int64_t;

inline constexpr int kShells = tables::kMaxAuxL + 1;

// Components up to order n: the Cartesian ones, and the traceless ones.
[[gnu::always_inline]] TERCET_HOST_DEVICE constexpr int cartesian_words(int n) {
  return core::shell_offset(n + 1);
}
[[gnu::always_inline]] TERCET_HOST_DEVICE constexpr int traceless_words(int n) {
  return (n + 1) * (n + 1);
}
[[gnu::always_inline]] TERCET_HOST_DEVICE constexpr int shell_words(int l) {
  return core::ncart(l);
}

// An auxiliary primitive. Its potential is S(PC) g_l, where g_M = (-2)^M f_M (core/kets.hpp) and S
// is a harmonic polynomial. Its moments are the l-th derivatives of S, in Cartesian order.
struct Primitive {
  double width;
  int l;
  int derivative;  // if not zero, f_M is the correction of this order and of unit strength
  int slot;        // its place when those of a kind are sorted by l
  int word;        // of its first moment, within a site
};

// What the n widest primitives of a kind are made of.
struct Level {
  int top;  // their highest l, rounded up to one of tables::kTops if that can be done
  int count[kShells];
};

// The primitives that several sites have in common, widest first. Moments are sorted by l and then
// by width; each l up to `top` ends with the room of one more primitive, which stays zero.
struct Kind {
  int first_primitive, n_primitives;
  int first_level;  // of n_primitives + 1
  int max_l, top;
  int words;
  int first_slot[kShells], first_word[kShells];
};

// All the auxiliary shells on one centre, or one charge.
struct Site {
  double center[3];
  double width;  // of a charge: it adds to that of its primitive
  int kind;
  Index first_word;
};

// One vector of primitive pairs with the same la + lb. Lanes to spare repeat the last pair, with
// bounds of zero. Offsets count vectors, and are indexed by `Pass::extra`.
struct Bundle {
  int l;
  Index first_hermite[2], first_bound[2];
};

// The vectors that place a bundle: P less the centre of its leaf, and then 1/gamma.
inline constexpr int kGeometryWords = 4;

// Part of the map between a shell's functions and its Cartesian monomials.
struct MonomialEntry {
  int position, monomial;
  double factor;
};

// A node of the tree over the pairs. Its two children are adjacent.
struct Box {
  double center[3], radius;
  Index parent, first_child;      // -1 if there is none
  Index first_bundle, n_bundles;  // of a leaf
};

}  // namespace tercet::coulomb
