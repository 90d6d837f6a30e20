// The vector type of the instruction set that is being compiled for.
//
// Everything that is compiled once for each instruction set lives in the namespace TERCET_ISA, so
// that the linker can never take one set's copy of an inline function for another's. For the same
// reason such code uses no templates of the standard library.
#pragma once

#include <cstdint>

#ifndef TERCET_ISA
#define TERCET_ISA generic
#endif

#ifndef TERCET_LANES
#if defined(__AVX512F__)
#define TERCET_LANES 8
#elif defined(__AVX2__)
#define TERCET_LANES 4
#else
#define TERCET_LANES 2
#endif
#endif

#define TERCET_INLINE [[gnu::always_inline]] inline

namespace tercet::cpu::TERCET_ISA {

inline constexpr int kLanes = TERCET_LANES;

// GCC's and Clang's vector extension gives the arithmetic, and fuses multiply-adds.
using Vec = double __attribute__((vector_size(8 * kLanes)));

TERCET_INLINE Vec splat(double x) { return x - Vec{}; }

}  // namespace tercet::cpu::TERCET_ISA
