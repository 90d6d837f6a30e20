// The fixed interface between generated kernels and written code.
//
// A lane is one auxiliary shell. The bra pair is the same in every lane.
#pragma once

#include "core/cartesian.hpp"
#include "cpu/bra_primitive.hpp"
#include "cpu/simd.hpp"
#include "tables.hpp"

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

// As many as a shell has functions.
inline constexpr auto kOnes = [] {
  struct {
    double of[ncart(tables::kMaxAuxL)];
  } ones{};
  for (double& one : ones.of) one = 1;
  return ones;
}();

// HRR and the bra's solid harmonics, for a run of ket components.
struct HrrJob {
  double ab[3];
  bool cartesian;
  int n_components;
  const Vec* in;  // [component][span(la, L)]
  Vec* out;       // function a, function b and component k at a * a_stride + b * b_stride + k
  Index a_stride, b_stride;
  Vec* work;
  // By a, b and k: the output has their product.
  const double *a_scales = kOnes.of, *b_scales = kOnes.of, *ket_scales = kOnes.of;
};

// Where a straight-line HRR puts one ket component after another.
template <int La, int Lb>
class HrrOutput {
 public:
  TERCET_INLINE explicit HrrOutput(const HrrJob& job)
      : next_(job.out),
        end_(next_ + job.n_components),
        a_stride_(job.a_stride),
        b_stride_(job.b_stride),
        ket_scales_(job.ket_scales),
        common_((La > 1 ? 1 : job.a_scales[0]) * (Lb > 1 ? 1 : job.b_scales[0])) {
    for (int a = 0; La > 1 && a <= 2 * La; ++a) a_scales_[a] = job.a_scales[a];
    for (int b = 0; Lb > 1 && b <= 2 * Lb; ++b) b_scales_[b] = job.b_scales[b];
  }

  TERCET_INLINE bool next() {
    if (next_ == end_) return false;
    out_ = next_++;
    factor_ = splat(*ket_scales_++) * common_;
    return true;
  }

  TERCET_INLINE void operator()(int a, int b, Vec value) const {
    if constexpr (Lb > 1) value *= b_scales_[b];
    out_[a * a_stride_ + b * b_stride_] = value * (La > 1 ? factor_ * a_scales_[a] : factor_);
  }

 private:
  Vec *out_, *next_, *end_;
  Index a_stride_, b_stride_;
  const double* ket_scales_;
  double common_;  // the functions of an s or p shell all have one scale
  double a_scales_[2 * La + 1], b_scales_[2 * Lb + 1];
  Vec factor_;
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
