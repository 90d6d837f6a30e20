// The generator's steps of Laplace's equation, on arrays of doubles or of vectors.
#pragma once

#include "coulomb/layout.hpp"

namespace tercet::coulomb {

// Completes traceless derivatives.
template <class Array>
[[gnu::always_inline]] TERCET_HOST_DEVICE inline void unfold(const tables::LaplaceStep* steps,
                                                             int count, Array x) {
  for (int i = 0; i < count; ++i) {
    auto& target = x[steps[i].target];
    target = decltype(+target){};
  }
  for (int i = 0; i < count; ++i) x[steps[i].target] += double(steps[i].k) * x[steps[i].source];
}

// The transpose.
template <class Array>
[[gnu::always_inline]] TERCET_HOST_DEVICE inline void fold(const tables::LaplaceStep* steps,
                                                           int count, Array x) {
  for (int i = count - 1; i >= 0; --i) {
    x[steps[i].source] += double(steps[i].k) * x[steps[i].target];
  }
}

}  // namespace tercet::coulomb
