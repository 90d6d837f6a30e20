// Sums over the primitives of a general contraction.
#pragma once

#include "cpu/kernel.hpp"
#include "cpu/routines.hpp"

namespace tercet::cpu::TERCET_ISA {

// out[c] = the sum over k of factors[k][c] * in[k], for arrays of `size` words.
struct WeightedSums {
  const Vec* in;
  int count;  // at most kMaxSheet
  const double* factors;
  int contractions;
  Index size;
  Vec* out;
  bool add;  // to what `out` holds
};

struct Multiple {
  const Vec* of;
  double factor;
};

// Words `i` to `i + Words` of a sum of at least one multiple.
template <int Words>
TERCET_INLINE void add_up(const Multiple* multiple, const Multiple* end, Index i, Vec* out) {
  Vec sums[Words];
#pragma GCC unroll 8
  for (int n = 0; n < Words; ++n) sums[n] = multiple->factor * multiple->of[i + n];
  while (++multiple != end) {
    const Vec* const from = multiple->of + i;
#pragma GCC unroll 8
    for (int n = 0; n < Words; ++n) sums[n] += multiple->factor * from[n];
  }
#pragma GCC unroll 8
  for (int n = 0; n < Words; ++n) out[i + n] = sums[n];
}

inline void add_weighted(const WeightedSums& job) {
  const Index size = job.size;
  for (int c = 0; c < job.contractions; ++c) {
    Vec* const out = job.out + c * size;
    // General contractions have many zeros.
    Multiple multiples[kMaxSheet + 1], *end = multiples;
    if (job.add) *end++ = {out, 1};
    for (int k = 0; k < job.count; ++k) {
      *end = {job.in + k * size, job.factors[Index{k} * job.contractions + c]};
      end += end->factor != 0;
    }
    if (end == multiples + job.add) {
      if (job.add) continue;
      ++end;  // zero times the last
    }
    Index i = 0;
    for (; i + 8 <= size; i += 8) add_up<8>(multiples, end, i, out);
    if (size & 4) add_up<4>(multiples, end, i, out);
    if (size & 2) add_up<2>(multiples, end, i + (size & 4), out);
    if (size & 1) add_up<1>(multiples, end, size - 1, out);
  }
}

}  // namespace tercet::cpu::TERCET_ISA
