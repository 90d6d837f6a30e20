// The fixed interface between generated kernels and written code.
//
// A lane is one auxiliary shell. The bra pair is the same in every lane.
#pragma once

#include "core/cartesian.hpp"
#include "cpu/bra_primitive.hpp"
#include "cpu/simd.hpp"

namespace tercet::cpu::TERCET_ISA {

using Index = std::int64_t;

using core::ncart;
using core::shell_offset;

constexpr int span(int first, int last) { return shell_offset(last + 1) - shell_offset(first); }

constexpr int seed_words(int bra_l) { return kFirstSeed + bra_l + 1; }

// VRR1 and VRR2, summed over primitives.
struct VrrJob {
  const BraPrimitive* primitives;
  int n_primitives;  // at least one
  int n_vectors;
  const Vec* seeds;  // [vector][primitive][seed_words(L)]
  int vector_stride;
  Vec* out;  // [vector][2 lc + 1][span(la, L)]
  Vec* work;
};

// HRR and the bra's solid harmonics, for a run of ket components.
struct HrrJob {
  double ab[3];
  bool cartesian;
  int n_components;
  const Vec* in;  // [component][span(la, L)]
  Vec* out;       // function a, function b and component k at a * a_stride + b * b_stride + k
  Index a_stride, b_stride;
  Vec* work;
};

template <class Job>
struct Kernel {
  void (*run)(const Job&) = nullptr;  // null if the class was not generated
  int work_words = 0;
};

Kernel<VrrJob> vrr_kernel(int la, int lb, int lc);
Kernel<HrrJob> hrr_kernel(int la, int lb);

// What a sum over primitives starts from, so that one loop body serves the first one too.
inline constexpr int kZeroWords = 1024;
inline const Vec kZeros[kZeroWords] = {};

template <int Words>
TERCET_INLINE const Vec* zeros() {
  if constexpr (Words <= kZeroWords) {
    return kZeros;
  } else {
    static const Vec more[Words] = {};
    return more;
  }
}

// Steps, which the stepped kernels of all classes share.

struct Geometry {
  Vec pa[3], pc[3], ab[3], h;
};

// Shells 1 to `last` of order m, from out[0] and from order m + 1 in `in`.
void vrr1_step(const Geometry& at, const Vec* in, Vec* out, int last);

// Shells `first` to `last` of one rung. Both arrays point at shell `first`.
using LadderStep = void(const Geometry& at, const Vec* in, Vec* out, int first, int last);

// A ladder is a depth-first list of rungs, closed by an empty one.
struct Rung {
  LadderStep* step;
  LadderStep* add;  // the same step, adding to its target; on the last rungs of VRR2
  int depth;
  int remaining;  // quanta still to come after this rung
  int index;      // of the target within its shell
};

const Rung* vrr2_ladder(int l);
const Rung* hrr_ladder(int l);

template <class T>
struct Strided {
  T* data;
  Index component, shell;  // strides
};

using ShellTransform = void (*)(Strided<const Vec> from, Strided<Vec> to, int shells);
extern const ShellTransform kToHarmonics[];  // by l

void stepped_vrr(const VrrJob& job, int la, int lb, int lc, const Rung* rungs);
void stepped_hrr(const HrrJob& job, int la, int lb, const Rung* rungs);

// For a pair that was built half-way between its centres: `in` holds shells 0 to L, and quanta move
// to both centres.
void hrr_from_between(const HrrJob& job, int la, int lb);
constexpr int between_work_words(int la, int lb) {
  return ncart(la) * (ncart(lb) + 1) + (la + lb + 2) / 2 * span(0, la + lb);
}

}  // namespace tercet::cpu::TERCET_ISA
