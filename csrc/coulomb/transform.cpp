#include "coulomb/transform.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "core/ordered.hpp"
#include "core/parallel.hpp"
#include "coulomb/chunk.hpp"

namespace tercet::coulomb {
namespace {

// Calls visit(a loaded chunk, its index).
template <class Visit>
void for_each_chunk(const Transform& transform, int n, int extra, const Progress& progress,
                    Visit visit) {
  std::vector<std::optional<Chunk>> chunks(transform.threads);
  const auto task = [&](Index index, core::Worker& worker) {
    std::optional<Chunk>& chunk = chunks[worker.index()];
    if (!chunk) chunk.emplace(transform);
    chunk->load(index, n, extra);
    visit(*chunk, index);
  };
  core::parallel_for(transform.list.n_chunks(), transform.threads, progress, task);
}

// A pair's lanes of the arrays of a pass.
class Slots {
 public:
  Slots(const PairTree& tree, const Chunk& chunk)
      : tree_(tree),
        shift_(std::countr_zero<unsigned>(tree.lanes)),
        n_(chunk.job().n),
        extra_(chunk.job().extra) {}

  template <class Number>
  Lane<Number> hermite(Number* array, const core::ProductPair& pair) const {
    return at(array, tree_.bundles[pair.slot >> shift_].first_hermite[extra_] * n_, pair);
  }

  Lane<double> bounds(double* array, const core::ProductPair& pair) const {
    return at(array, tree_.bundles[pair.slot >> shift_].first_bound[extra_], pair);
  }

 private:
  template <class Number>
  Lane<Number> at(Number* array, Index word, const core::ProductPair& pair) const {
    return {array + (word << shift_) + (pair.slot & (tree_.lanes - 1)), tree_.lanes};
  }

  const PairTree& tree_;
  const int shift_, n_, extra_;
};

void read_hermite(const PairTree& tree, const double* hermite, Chunk& chunk) {
  const Slots slots(tree, chunk);
  const int words = chunk.job().n * cartesian_words(chunk.order());
  chunk.for_each_pair([&](const core::PairBlock&, const core::ProductPair& pair, Index i) {
    const Lane<const double> from = slots.hermite(hermite, pair);
    const Lane<double> to = chunk.lane(chunk.job().hermite, words, i);
    for (int t = 0; t < words; ++t) to[t] = from[t];
  });
}

// Writes size(block, pair, place) times the bounds of one Cartesian product.
template <class Size>
void write_bounds(const Transform& transform, Chunk& chunk, double* bounds, Size size) {
  const Slots slots(transform.tree, chunk);
  const int words = chunk.order() + 1;
  double* const results = chunk.results(words);
  transform.kernels.majorise(chunk.job(), results);
  chunk.for_each_pair([&](const core::PairBlock& block, const core::ProductPair& pair, Index i) {
    const Lane<double> from = chunk.lane(results, words, i), to = slots.bounds(bounds, pair);
    const double factor = size(block, pair, i);
    for (int k = 0; k < words; ++k) to[k] = factor * from[k];
  });
}

// The largest sum of |D| over a block in a stack.
double density_size(const core::PairList& list, const core::PairBlock& block, const double* packed,
                    int n) {
  const Index last = &block == &list.blocks.back() ? list.n_values : (&block)[1].first_value;
  double largest = 0;
  for (int d = 0; d < n; ++d, packed += list.n_values) {
    double sum = 0;
    for (Index i = block.first_value; i < last; ++i) sum += std::abs(packed[i]);
    largest = std::max(largest, sum);
  }
  return largest;
}

// The place of Cartesian component t with one more quantum on an axis.
int raised(int t, int axis) {
  const unsigned char* quanta = tables::kQuanta[t];
  const int z = quanta[2] + (axis == 2), rest = quanta[1] + (axis == 1) + z;
  return cartesian_words(quanta[0] + quanta[1] + quanta[2]) + shell_words(rest - 1) + z;
}

}  // namespace

void Transform::to_hermite(const double* packed, int n, double negligible, double* hermite,
                           double* bounds, const Progress& progress) const {
  for_each_chunk(*this, n, 0, progress, [&](Chunk& chunk, Index) {
    chunk.read_densities(packed);
    kernels.to_hermite(chunk.job());
    const Slots slots(tree, chunk);
    const int order = chunk.order();
    double size = 0;
    chunk.for_each_pair([&](const core::PairBlock& block, const core::ProductPair& pair, Index i) {
      if (&pair == &list.pairs[block.first_pair]) size = density_size(list, block, packed, n);
      if (pair.bound * size < negligible) return;
      const Lane<double> from = chunk.lane(chunk.job().hermite, n * cartesian_words(order), i);
      const Lane<double> to = slots.hermite(hermite, pair), bound = slots.bounds(bounds, pair);
      for (int d = 0, word = 0; d < n; ++d) {
        for (int k = 0; k <= order; ++k) {
          double sum = 0;
          for (int t = 0; t < shell_words(k); ++t, ++word) sum += std::abs(to[word] = from[word]);
          bound[k] = d == 0 ? sum : std::max(bound[k], sum);
        }
      }
    });
  });
}

void Transform::to_packed(const double* hermite, int n, double* packed,
                          const Progress& progress) const {
  for_each_chunk(*this, n, 0, progress, [&](Chunk& chunk, Index) {
    read_hermite(tree, hermite, chunk);
    kernels.to_cartesian(chunk.job());
    chunk.write_potentials(packed);
  });
}

void Transform::bound_products(double* bounds, const Progress& progress) const {
  for_each_chunk(*this, 0, 0, progress, [&](Chunk& chunk, Index) {
    write_bounds(*this, chunk, bounds,
                 [&](const core::PairBlock& block, const core::ProductPair& pair, Index) {
                   return chunk.largest_coefficient(block, pair);
                 });
  });
}

void Transform::bound_derivatives(const double* packed, double* bounds,
                                  const Progress& progress) const {
  for_each_chunk(*this, 1, 1, progress, [&](Chunk& chunk, Index) {
    chunk.read_densities(packed);
    write_bounds(
        *this, chunk, bounds, [&](const core::PairBlock&, const core::ProductPair&, Index i) {
          const Lane<double> density = chunk.lane(chunk.job().cartesian, chunk.products(), i);
          double sum = 0;
          for (int ab = 0; ab < chunk.products(); ++ab) sum += std::abs(density[ab]);
          return sum;
        });
  });
}

void Transform::differentiate(const double* packed, const double* hermite,
                              std::span<double> gradient, const Progress& progress) const {
  core::InOrder in_order;
  for_each_chunk(*this, 1, 1, progress, [&](Chunk& chunk, Index index) {
    chunk.read_densities(packed);
    read_hermite(tree, hermite, chunk);
    double* const results = chunk.results(6);
    kernels.differentiate(chunk.job(), results);
    std::vector<std::pair<const core::PairBlock*, std::array<double, 6>>> sums;
    chunk.for_each_pair([&](const core::PairBlock& block, const core::ProductPair&, Index i) {
      if (sums.empty() || sums.back().first != &block) sums.push_back({&block, {}});
      for (int k = 0; k < 6; ++k) sums.back().second[k] += chunk.lane(results, 6, i)[k];
    });
    in_order.finish(index, [this, gradient, sums = std::move(sums)] {
      for (const auto& [block, sum] : sums) {
        for (int k = 0; k < 6; ++k) {
          gradient[3 * basis.segments[k < 3 ? block->a : block->b].shell + k % 3] += sum[k];
        }
      }
    });
  });
}

void Transform::move_along_axes(const double* hermite, const double* bounds, double* moved,
                                double* moved_bounds, const Progress& progress) const {
  const Index lanes = tree.lanes;
  core::parallel_for(std::ssize(tree.leaves), threads, progress, [&](Index leaf, core::Worker&) {
    const Box& box = tree.boxes[tree.leaves[leaf]];
    for (const Bundle& bundle : std::span(tree.bundles).subspan(box.first_bundle, box.n_bundles)) {
      std::copy_n(bounds + bundle.first_bound[0] * lanes, (bundle.l + 1) * lanes,
                  moved_bounds + (bundle.first_bound[1] + 1) * lanes);
      for (int axis = 0; axis < 3; ++axis) {
        const Index first = 3 * bundle.first_hermite[1] + axis * cartesian_words(bundle.l + 1);
        for (int t = 0; t < cartesian_words(bundle.l); ++t) {
          std::copy_n(hermite + (bundle.first_hermite[0] + t) * lanes, lanes,
                      moved + (first + raised(t, axis)) * lanes);
        }
      }
    }
  });
}

}  // namespace tercet::coulomb
