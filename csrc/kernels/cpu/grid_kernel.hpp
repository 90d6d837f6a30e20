// The interface between the generated kernels of the grid and the written code that calls them.
#pragma once

#include <cstddef>

#include "cpu/simd.hpp"

namespace tercet::cpu::TERCET_ISA {

// One shell at `count` vectors of points. Every array has rows that are `row` vectors apart.
struct ValueJob {
  int count;
  std::ptrdiff_t row;
  const Vec* pc;      // x, y and z of the points, from the shell's centre
  const Vec* radial;  // row k is the sum of coefficient * zeta^k * exp(-zeta r^2)
  Vec* out;           // a row for each component, and all that for each derivative
  std::ptrdiff_t derivative;
};

using ValueKernel = void (*)(const ValueJob&);

// With the derivatives up to `order`.
ValueKernel value_kernel(int l, bool cartesian, int order);

}  // namespace tercet::cpu::TERCET_ISA
