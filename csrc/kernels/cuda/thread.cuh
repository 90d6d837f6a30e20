// The loops within which one thread runs a class's straight-line code for one pass over the ket.
//
// Every thread of a block has the same pass, of another shell-set, and none waits for another.
#pragma once

#include "cuda/seeds.cuh"

namespace tercet::cuda {

// A thread's own words, `Step` apart: 1 in registers, and a block's threads in shared memory.
template <int Step>
struct Spaced {
  double* first;

  TERCET_DEVICE double& operator[](int i) const { return first[i * Step]; }
  TERCET_DEVICE Spaced from(int i) const { return {first + i * Step}; }

  // Keeps the optimiser from carrying words of shared memory past this point in registers.
  TERCET_DEVICE void settle() const {
    if constexpr (Step > 1) asm volatile("" ::: "memory");
  }
};

// A primitive pair of a bra with this L, against a ket.
template <int L>
struct VrrInputs {
  BraPrimitive primitive;
  double pc[3];
  double seeds[L + 1];
};

// Hands over the integrals of ket component c, for a bra of Na by Nb functions. As constants, they
// spare a functor most of its work on indices.
template <int Na, int Nb, class Digest>
struct Outlet {
  const Set& set;
  int c;
  Digest& digest;

  TERCET_DEVICE void operator()(int a, int b, double value) const {
    const Set known{set.index, set.bra, set.ket, Na, Nb, set.nc};
    digest(known, a, b, c, value);
  }
};

// HRR and digestion for each ket component of a pass. The last pass may have fewer.
template <class Class, class Sums, class Transfer>
TERCET_DEVICE void for_kets(int pass, Sums sums, Transfer transfer) {
  constexpr int kInLast = 2 * Class::kLc + 1 - (Class::kThreadPasses - 1) * Class::kKetsInPass;
#pragma unroll
  for (int k = 0; k < Class::kKetsInPass; ++k) {
    if (k >= kInLast && pass == Class::kThreadPasses - 1) break;
    double in[Class::kShellWords];
    Class::integrals(sums.from(k * Class::kShellWords), in);
    transfer(in, pass * Class::kKetsInPass + k);
  }
}

template <class Class, class Sums, class Digest>
TERCET_DEVICE void run_pass(const Batch& batch, const Set& set, Sums sums, Digest& digest) {
  const int pass = pass_of_block<Class>();
  const Bra bra = batch.bras[set.bra];
  const Ket ket = batch.kets.kets[set.ket];
#pragma unroll
  for (int i = 0; i < Class::kKetsInPass * Class::kShellWords; ++i) sums[i] = 0;
#pragma unroll 1
  for (int k = 0; k < bra.n_primitives; ++k) {
    VrrInputs<Class::kLa + Class::kLb> pair;
    pair.primitive = batch.bra_primitives[bra.first_primitive + k];
    const Radial at = separation(bra, pair.primitive, ket, pair.pc);
    seeds<formulas::VrrSeeds, Class::kLc>(batch.tables, batch.kets, ket, pair.primitive.weight, at,
                                          pair.seeds);
    sums.settle();
    Class::vrr(pass, pair, sums);
  }
  sums.settle();
  // Read again, so that it takes no registers in the loop.
  const double* const from = batch.bras[set.bra].ab;
  const double ab[3] = {from[0], from[1], from[2]};
  // The solid harmonics of s and p are their Cartesians.
  if constexpr (Class::kLa > 1 || Class::kLb > 1) {
    if (!batch.cartesian) {
      return for_kets<Class>(pass, sums, [&](const double* in, int c) {
        Class::template spherical<Digest>(in, ab, {set, c, digest});
      });
    }
  }
  for_kets<Class>(pass, sums, [&](const double* in, int c) {
    Class::template cartesian<Digest>(in, ab, {set, c, digest});
  });
}

}  // namespace tercet::cuda
