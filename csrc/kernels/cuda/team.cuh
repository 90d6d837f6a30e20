// The stages by which a team, a warp or a block, computes one shell-set in shared memory.
//
// A stage works in place: each member gathers its results in registers, the team meets, and the
// results overwrite the inputs. Every stage ends with a barrier. What is summed comes from the
// generator's index tables.
#pragma once

#include "cuda/seeds.cuh"
#include "cuda/table.cuh"

namespace tercet::cuda {

// The shared memory of one shell-set, in words. It starts with HRR's variables, 1 and AB. Then come
// the sums (e|c) of one pass, and for each primitive pair in hand its VRR1 integrals, variables
// and VRR2 factors. HRR starts from the sums and overwrites the rest.
struct Layout {
  int bra_l, lc;
  bool midpoint;     // whether VRR1 builds half-way between the bra's centres
  int kets_in_pass;  // ket components in one pass
  int shell_words;   // sums for one of them
  int vrr1_words, variables;
  int factors;  // for one ket component
};

template <int Size>
class Team {
 public:
  TERCET_DEVICE Team(const Batch& batch, const Set& set, const Layout& layout, double* memory)
      : batch_(batch),
        set_(set),
        bra_(batch.bras[set.bra]),
        layout_(layout),
        ab_(memory),
        sums_(memory + 4) {
    if (const int i = rank(); i < 4) ab_[i] = i == 0 ? 1 : bra_.ab[i - 1];
  }

  TERCET_DEVICE int n_primitives() const { return bra_.n_primitives; }

  // Starts the pass over the ket components from `first` on.
  TERCET_DEVICE void begin_pass(int first) {
    first_ket_ = first;
    n_kets_ = smaller(layout_.kets_in_pass, set_.nc - first);
#pragma unroll 1
    for (int i = rank(); i < layout_.kets_in_pass * layout_.shell_words; i += Size) sums_[i] = 0;
    sync();
  }

  // Takes in hand at most `most` primitive pairs: their seeds and their variables.
  TERCET_DEVICE void seeds(int first, int most) {
    n_pairs_ = smaller(most, bra_.n_primitives - first);
    const Ket& ket = batch_.kets.kets[set_.ket];
    const int orders = layout_.bra_l + 1;
#pragma unroll 1
    for (int item = rank(); item < n_pairs_ * orders; item += Size) {
      const int pair = item / orders, m = item % orders;
      const BraPrimitive& primitive = batch_.bra_primitives[bra_.first_primitive + first + pair];
      double pc[3];
      const Radial at = separation(bra_, primitive, ket, pc);
      integrals(pair)[m] = primitive.weight * seed<formulas::VrrSeeds>(batch_.tables, batch_.kets,
                                                                       ket, m, layout_.lc, at);
      if (m == 0) write_variables(primitive, pc, variables(pair));
    }
    sync();
  }

  // One stage of VRR1, for `orders` values of m. The table has a row for each component of the two
  // highest shells, which start at `start`; the stage before had `width` such components.
  template <int Slots>
  TERCET_DEVICE void vrr1(const Table table, int orders, int start, int width) {
    const int per_pair = orders * table.rows, items = n_pairs_ * per_pair;
    const int me = rank();
    double results[Slots] = {};
#pragma unroll
    for (int slot = 0; slot < Slots; ++slot) {
      const int item = me + slot * Size, pair = item / per_pair, at = item % per_pair;
      if (item >= items) continue;
      const double *in = integrals(pair) + at / table.rows * width, *v = variables(pair);
      for_entries(batch_.tables, table, at % table.rows, kAllFactors, [&](const Entry entry) {
        results[slot] += entry.k * v[entry.i] * v[entry.j] * in[entry.source];
      });
    }
    sync();  // VRR1 has read its inputs
#pragma unroll
    for (int slot = 0; slot < Slots; ++slot) {
      const int item = me + slot * Size;
      if (item < items) integrals(item / per_pair)[start + item % per_pair] = results[slot];
    }
    sync();
  }

  // The n-quantum VRR2, from the [e]^0 of those pairs straight into the sums, whose first is row
  // `start` of `table`. Each sum has one owner, so there are no atomics.
  TERCET_DEVICE void cvrr2(const Table polynomials, const Table table, int start) {
    const int per_pair = n_kets_ * layout_.factors, per_ket = polynomials.rows / set_.nc;
#pragma unroll 1
    for (int pair = 0; pair < n_pairs_; ++pair) {
#pragma unroll 1
      for (int i = rank(); i < per_pair; i += Size) {
        const int row = (first_ket_ + i / layout_.factors) * per_ket + i % layout_.factors;
        factors(pair)[i] = polynomial(batch_.tables, polynomials, row, variables(pair));
      }
    }
    sync();
#pragma unroll 1
    for (int i = rank(); i < n_kets_ * layout_.shell_words; i += Size) {
      const int first_factor = i / layout_.shell_words * layout_.factors;
      const int row = start + i % layout_.shell_words;
      double sum = 0;
      for_entries(batch_.tables, table, row, layout_.factors, [&](const Entry entry) {
        double contracted = 0;
#pragma unroll 1
        for (int pair = 0; pair < n_pairs_; ++pair) {
          contracted += factors(pair)[first_factor + entry.i] * integrals(pair)[entry.source];
        }
        sum += entry.k * contracted;
      });
      sums_[i] += sum;
    }
    sync();
  }

  // One stage of HRR, or of the bra's solid harmonics, for the `Kets` components of a pass, each of
  // which has `words` inputs.
  template <int Slots, int Kets>
  TERCET_DEVICE void transfer(const Table table, int words) {
    in_place<Slots, Kets>(table.rows, [&](int row, double (&results)[Kets]) {
      for_entries(batch_.tables, table, row, kAllFactors, [&](const Entry entry) {
        const double k = entry.k * ab_[entry.i] * ab_[entry.j];
#pragma unroll
        for (int c = 0; c < Kets; ++c) results[c] += k * sums_[c * words + entry.source];
      });
    });
  }

  // All of HRR for a bra that was built on its midpoint, from every shell up to L. A row of `rows`
  // names a row of `axes` for each axis. An entry there is k (AB/2)^source, for i quanta on the
  // midpoint.
  template <int Slots, int Kets>
  TERCET_DEVICE void transfer_from_midpoint(const Table rows, const Table axes) {
    const auto along = [&](int axis, int row, auto visit) {
      for_entries(batch_.tables, axes, row, kAllFactors, [&](const Entry entry) {
        visit(entry.i, times_power(entry.k, 0.5 * ab_[1 + axis], entry.source));
      });
    };
    in_place<Slots, Kets>(rows.rows, [&](int row, double (&results)[Kets]) {
      const Product of = batch_.tables.products[rows.first + row];
      along(0, of.x, [&](int x, double kx) {
        along(1, of.y, [&](int y, double ky) {
          along(2, of.z, [&](int z, double kz) {
            const double* in = sums_ + shell_offset(x + y + z) + core::place_in_shell(y, z);
#pragma unroll
            for (int c = 0; c < Kets; ++c) results[c] += kx * ky * kz * in[c * layout_.shell_words];
          });
        });
      });
    });
  }

  // Hands over the integrals of the pass, neighbours in memory to neighbouring threads. No
  // barrier follows: the member that reads a word here is the one that clears it in `begin_pass`.
  template <class Digest>
  TERCET_DEVICE void end_pass(Digest& digest) {
    const int nab = set_.na * set_.nb;
#pragma unroll 1
    for (int i = rank(); i < n_kets_ * nab; i += Size) {
      digest(set_, i % nab / set_.nb, i % set_.nb, first_ket_ + i / nab, sums_[i]);
    }
  }

 private:
  static TERCET_DEVICE int smaller(int a, int b) { return a < b ? a : b; }

  // This thread's place in the team. It is hidden from the optimiser, which would otherwise work
  // out the addresses of every stage ahead of the loops, and keep them all in registers.
  static TERCET_DEVICE int rank() {
    unsigned thread = threadIdx.x;
#ifdef __CUDA_ARCH__
    asm volatile("mov.u32 %0, %%tid.x;" : "=r"(thread));
#endif
    return thread % Size;
  }

  static TERCET_DEVICE void sync() {
    if constexpr (Size == kWarp) {
      __syncwarp();
    } else {
      __syncthreads();
    }
  }

  TERCET_DEVICE double* integrals(int pair) const {
    const int kets = layout_.kets_in_pass;
    const int per_pair = layout_.vrr1_words + layout_.variables + kets * layout_.factors;
    return sums_ + kets * layout_.shell_words + pair * per_pair;
  }
  TERCET_DEVICE double* variables(int pair) const { return integrals(pair) + layout_.vrr1_words; }
  TERCET_DEVICE double* factors(int pair) const { return variables(pair) + layout_.variables; }

  // In fours: 1 and PA, and then PC and h to each power.
  TERCET_DEVICE void write_variables(const BraPrimitive& primitive, const double (&pc)[3],
                                     double* v) const {
    v[0] = 1;
    v[7] = primitive.h;
#pragma unroll
    for (int i = 0; i < 3; ++i) {
      v[1 + i] = layout_.midpoint ? primitive.pa[i] + 0.5 * bra_.ab[i] : primitive.pa[i];
      v[4 + i] = pc[i];
    }
#pragma unroll 1
    for (int i = 8; i < layout_.variables; ++i) v[i] = v[i - 4] * v[4 + i % 4];
  }

  // Each member holds its rows of every ket component, and then they overwrite the sums.
  template <int Slots, int Kets, class Compute>
  TERCET_DEVICE void in_place(int rows, Compute compute) {
    const int me = rank();
    double results[Slots][Kets] = {};
#pragma unroll
    for (int slot = 0; slot < Slots; ++slot) {
      if (const int row = me + slot * Size; row < rows) compute(row, results[slot]);
    }
    sync();  // HRR has read its inputs
#pragma unroll
    for (int slot = 0; slot < Slots; ++slot) {
      const int row = me + slot * Size;
      if (row >= rows) continue;
#pragma unroll
      for (int c = 0; c < Kets; ++c) sums_[c * rows + row] = results[slot][c];
    }
    sync();
  }

  const Batch& batch_;
  const Set set_;
  const Bra& bra_;
  const Layout layout_;
  double* const ab_;
  double* const sums_;
  int first_ket_ = 0, n_kets_ = 0, n_pairs_ = 0;
};

}  // namespace tercet::cuda
