#include "coulomb/hermite_terms.hpp"
#include "cuda/lanes.cuh"
#include "cuda/pair_transforms.hpp"

namespace tercet::cuda {
namespace {

using coulomb::Index, core::ncart;

TERCET_HOST_DEVICE constexpr int axis_words(int la, int lb) {
  return (la + 1) * (lb + 1) * (la + lb + 1);
}

struct Axis {
  static constexpr int extra = 0;
  Lanes first;
  int columns, orders;

  TERCET_DEVICE Lanes at(int a, int b) const { return first + (a * columns + b) * orders; }
};

// One thread's block, and its arrays: the Cartesian products of one pair, and the `monomials` of
// the block, which are those products for each pair of contractions.
struct Block {
  const ListBlock range;
  const ListSegment a, b;
  const int products, contractions, values;
  const Lanes axes, cartesian, monomials;

  TERCET_DEVICE Block(const TransformPart& part, int index)
      : range(part.blocks[index]),
        a(part.segments[range.a]),
        b(part.segments[range.b]),
        products(ncart(a.l) * ncart(b.l)),
        contractions(a.n_contractions * b.n_contractions),
        values(contractions * a.components * b.components),
        axes(own_work(part.work, part.work_words)),
        cartesian(axes + 3 * axis_words(a.l, b.l)),
        monomials(cartesian + products) {}

  // Calls visit(value, place in a matrix, the mirrored place).
  template <class Visit>
  TERCET_DEVICE void for_each_element(Index rows, Visit visit) const {
#pragma unroll 1
    for (int value = 0; value < values; ++value) {
      const int c = value / (a.components * b.components),
                ab = value % (a.components * b.components);
      const Index i = a.functions[c / b.n_contractions] + ab / b.components;
      const Index j = b.functions[c % b.n_contractions] + ab % b.components;
      visit(range.first_value + value, i * rows + j, j * rows + i);
    }
  }

  // Calls visit(value, monomials, factor).
  template <class Visit>
  TERCET_DEVICE void for_each_entry(Visit visit) const {
#pragma unroll 1
    for (int c = 0; c < contractions; ++c) {
#pragma unroll 1
      for (int i = 0; i < a.n_entries; ++i) {
#pragma unroll 1
        for (int j = 0; j < b.n_entries; ++j) {
          const coulomb::MonomialEntry x = a.entries[i], y = b.entries[j];
          visit(range.first_value + (c * a.components + x.position) * b.components + y.position,
                monomials[c * products + x.monomial * ncart(b.l) + y.monomial],
                x.factor * y.factor);
        }
      }
    }
  }

  // Calls visit(a pair's product, monomials, factor).
  template <class Visit>
  TERCET_DEVICE void for_each_contraction(const ListPair& pair, Visit visit) const {
#pragma unroll 1
    for (int c = 0; c < contractions; ++c) {
      const double factor = pair.weight *
                            a.coefficients[c / b.n_contractions * a.n_primitives + pair.i] *
                            b.coefficients[c % b.n_contractions * b.n_primitives + pair.j];
#pragma unroll 1
      for (int ab = 0; ab < products; ++ab)
        visit(cartesian[ab], monomials[c * products + ab], factor);
    }
  }

  // Calls visit(a pair's product, Hermite component, coefficient).
  template <class Visit>
  TERCET_DEVICE void for_each_term(const ListPair& pair, Visit visit) const {
    const auto axis = [&](int i) {
      return Axis{axes + i * axis_words(a.l, b.l), b.l + 1, a.l + b.l + 1};
    };
#pragma unroll 1
    for (int i = 0; i < 3; ++i) {
      const Axis built = axis(i);
      coulomb::build_axis(built, a.l, b.l, pair.pa[i], pair.pb[i], pair.h);
    }
    coulomb::for_each_term(a.l, b.l, axis(0), axis(1), axis(2),
                           [&](int ab, int t, double k) { visit(cartesian[ab], t, k); });
  }

  TERCET_DEVICE Lanes hermite(const PairArrays& pairs, const ListPair& pair, int density) const {
    const Lanes first{pairs.hermite + pairs.first_hermite[pair.bundle] * pairs.n_densities +
                      pair.lane};
    return first + density * coulomb::cartesian_words(a.l + b.l);
  }
};

TERCET_DEVICE void clear(Lanes array, int count) {
#pragma unroll 1
  for (int i = 0; i < count; ++i) array[i] = 0;
}

template <class Run>
TERCET_DEVICE void for_own_blocks(const TransformPart& part, Run run) {
  for_own_tasks(part.n_warps, (part.n_blocks + kWarp - 1) / kWarp, 1, [&](int task, int) {
    const int index = task * kWarp + lane_index();
    if (index < part.n_blocks) run(Block(part, index));
  });
}

template <bool Pack>
__global__ void __launch_bounds__(kSweepThreads, 1) packing_kernel(const TransformPart part) {
  for_own_blocks(part, [&](const Block& block) {
    const double factor = block.range.a == block.range.b ? 0.5 : 1;
#pragma unroll 1
    for (int d = 0; d < part.pairs.n_densities; ++d) {
      double* const packed = part.packed + d * part.n_values;
      double* const matrix = part.matrices + d * part.rows * part.rows;
      block.for_each_element(part.rows, [&](Index value, Index place, Index mirrored) {
        if constexpr (Pack) {
          packed[value] += factor * (matrix[place] + matrix[mirrored]);
        } else {
          matrix[place] += factor * packed[value];
          matrix[mirrored] += factor * packed[value];
        }
      });
    }
  });
}

// The largest sum of |D| over a block in the stack.
TERCET_DEVICE double density_size(const TransformPart& part, const Block& block) {
  double largest = 0;
#pragma unroll 1
  for (int d = 0; d < part.pairs.n_densities; ++d) {
    const double* const packed = part.packed + d * part.n_values + block.range.first_value;
    double sum = 0;
#pragma unroll 1
    for (int i = 0; i < block.values; ++i) sum += std::fabs(packed[i]);
    largest = std::fmax(largest, sum);
  }
  return largest;
}

__global__ void __launch_bounds__(kSweepThreads, 1) to_hermite_kernel(const TransformPart part) {
  for_own_blocks(part, [&](const Block& block) {
    const double size = density_size(part, block);
#pragma unroll 1
    for (int d = 0; d < part.pairs.n_densities; ++d) {
      const double* const packed = part.packed + d * part.n_values;
      clear(block.monomials, block.contractions * block.products);
      block.for_each_entry([&](Index value, double& sum, double k) { sum += k * packed[value]; });
#pragma unroll 1
      for (Index p = block.range.first_pair; p < block.range.last_pair; ++p) {
        const ListPair& pair = part.list[p];
        if (pair.bound * size < part.least) continue;
        clear(block.cartesian, block.products);
        block.for_each_contraction(pair, [](double& own, double sum, double k) { own += k * sum; });
        const Lanes hermite = block.hermite(part.pairs, pair, d);
        block.for_each_term(pair, [&](double own, int t, double k) { hermite[t] += k * own; });
#pragma unroll 1
        for (int k = 0, t = 0; k <= block.a.l + block.b.l; ++k) {
          double sum = 0;
#pragma unroll 1
          for (; t < coulomb::cartesian_words(k); ++t) sum += std::fabs(hermite[t]);
          double& bound = part.bounds[pair.first_bound + k * part.bound_stride];
          bound = std::fmax(bound, sum);
        }
      }
    }
  });
}

__global__ void __launch_bounds__(kSweepThreads, 1) to_packed_kernel(const TransformPart part) {
  for_own_blocks(part, [&](const Block& block) {
#pragma unroll 1
    for (int d = 0; d < part.pairs.n_densities; ++d) {
      clear(block.monomials, block.contractions * block.products);
#pragma unroll 1
      for (Index p = block.range.first_pair; p < block.range.last_pair; ++p) {
        const ListPair& pair = part.list[p];
        if (pair.bound * part.scale < part.least) continue;
        clear(block.cartesian, block.products);
        const Lanes hermite = block.hermite(part.pairs, pair, d);
        block.for_each_term(pair, [&](double& own, int t, double k) { own += k * hermite[t]; });
        block.for_each_contraction(pair, [](double own, double& sum, double k) { sum += k * own; });
      }
      double* const packed = part.packed + d * part.n_values;
      block.for_each_entry([&](Index value, double sum, double k) { packed[value] += k * sum; });
    }
  });
}

}  // namespace

int transform_words(int la, int lb, int contractions) {
  return 3 * axis_words(la, lb) + (1 + contractions) * ncart(la) * ncart(lb);
}

cudaError_t pack(const TransformPart& part, cudaStream_t stream) {
  return launch_warps(packing_kernel<true>, part, stream);
}
cudaError_t unpack(const TransformPart& part, cudaStream_t stream) {
  return launch_warps(packing_kernel<false>, part, stream);
}
cudaError_t to_hermite(const TransformPart& part, cudaStream_t stream) {
  return launch_warps(to_hermite_kernel, part, stream);
}
cudaError_t to_packed(const TransformPart& part, cudaStream_t stream) {
  return launch_warps(to_packed_kernel, part, stream);
}

}  // namespace tercet::cuda
