// The derivative of a Gaussian by its centre is a Gaussian of l + 1 and one of l - 1, so the
// tensor's own kernels give the derivative integrals. They are summed with their weights pair by
// pair, and never stored. The auxiliary centre follows from translational invariance.
#include "cpu/gradient.hpp"

#include <algorithm>

#include "cpu/pair_engine.hpp"
#include "cpu/tensor.hpp"

namespace tercet::cpu {
namespace {

using core::BasisData;
using core::Component;
using core::ncart;
using core::Segment;
using core::Worker;

// Sums are formed in this many parts whatever the number of threads, which fixes their rounding.
constexpr Index kParts = 256;

// A segment, and what its functions are in Cartesian components.
struct Side {
  const Segment& segment;
  std::span<const Component> components;
  bool cartesian;

  double coefficient(std::size_t function, int c) const {
    if (cartesian) return function == static_cast<std::size_t>(c);
    return tables::kHarmonics[segment.l][function * ncart(segment.l) + c];
  }
  Index n_cartesians() const { return Index{segment.n_contractions()} * ncart(segment.l); }
};

Side side_of(const BasisData& basis, const Segment& segment) {
  return {segment, basis.components[segment.l], basis.cartesian};
}

// The shell that a term of the derivative lies in, with the term's power of the exponent.
Segment shifted(Segment segment, const tables::CenterDerivative& derivative) {
  segment.l += derivative.shift;
  const int length = segment.n_primitives();
  for (int k = 0; k < length; ++k) {
    const double factor = std::pow(segment.exponents[k], derivative.exponent_power);
    for (int c = 0; c < segment.n_contractions(); ++c)
      segment.coefficients[c * length + k] *= factor;
    segment.envelope[k] *= factor;
  }
  return segment;
}

// One thread's work on one pair of segments at a time.
class Differentiator {
 public:
  explicit Differentiator(const Routines& isa) : isa_(isa), engine_(isa) {}

  // weights(i, j) points at the weights of functions i and j with the functions of the layout.
  template <class Weights>
  void set_weights(const Side& a, const Side& b, const KetLayout& layout, const Weights& weights) {
    const Index size = layout.row_size(), columns = b.n_cartesians();
    double* const all = weights_.zeroed(a.n_cartesians() * columns * size);
    for (int p = 0; p < a.segment.n_contractions(); ++p) {
      for (std::size_t m = 0; m < a.components.size(); ++m) {
        double* const half = half_.zeroed(columns * size);
        for (int q = 0; q < b.segment.n_contractions(); ++q) {
          for (std::size_t n = 0; n < b.components.size(); ++n) {
            double* const row = row_.zeroed(size);
            layout.spread(weights(a.segment.functions[p] + a.components[m].position,
                                  b.segment.functions[q] + b.components[n].position),
                          a.components[m].scale * b.components[n].scale, row);
            to_cartesians(b, q, n, row, size, half);
          }
        }
        to_cartesians(a, p, m, half, columns * size, all);
      }
    }
  }

  // Adds the derivative by the centre of `a`, or of `b`, to `moved`, and takes it from the kets.
  void add(const Side& a, const Side& b, bool by_second, const KetLayout& layout,
           const core::Screen& screen, Worker& worker, double* moved, std::span<double> kets) {
    const Side &side = by_second ? b : a, &still = by_second ? a : b;
    const int l = side.segment.l;
    const Index size = layout.row_size(), others = still.n_cartesians();
    double* const sums = sums_.zeroed(3 * size);
    for (const tables::CenterDerivative& derivative : tables::kCenterDerivatives) {
      if (l + derivative.shift < 0) continue;
      engine_.prepare(shifted(side.segment, derivative), {}, still.segment, {}, true, screen);
      if (engine_.empty()) continue;
      const double* const rows = engine_.integrate(layout, worker);
      for (Index i = 0; i < side.n_cartesians(); ++i) {
        for (int axis = 0; axis < 3; ++axis) {
          const auto [component, factor] = derivative.entries[l][i % ncart(l) * 3 + axis];
          if (factor == 0) continue;
          const Index from = i / ncart(l) * ncart(l + derivative.shift) + component;
          for (Index j = 0; j < others; ++j) {
            const Index weight = by_second ? j * side.n_cartesians() + i : i * others + j;
            isa_.add_products(factor, weights_.data() + weight * size,
                              rows + (from * others + j) * size, layout.n_slots(),
                              sums + axis * size);
          }
        }
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      layout.for_each_ket(sums + axis * size, [&](const core::Ket& ket, double sum) {
        moved[axis] += sum;
        kets[3 * ket.shell + axis] -= sum;
      });
    }
  }

 private:
  void to_cartesians(const Side& side, int contraction, std::size_t function, const double* from,
                     Index size, double* to) const {
    const int count = ncart(side.segment.l);
    for (int c = 0; c < count; ++c) {
      const double factor = side.coefficient(function, c);
      if (factor != 0) isa_.add_multiple(factor, from, size, to + (contraction * count + c) * size);
    }
  }

  const Routines& isa_;
  PairEngine engine_;
  core::AlignedArray weights_, half_, row_, sums_;
};

// Runs task(i, differentiator, worker, sums) for each i, and returns the total of the sums.
template <class Task>
std::vector<double> sum_over(Index n, std::size_t size, const Options& options, const Task& task) {
  const Routines& isa = routines();
  const Index parts = std::min(n, kParts);
  const int threads = core::thread_count(options.threads);
  std::vector<Differentiator> differentiators;
  for (int i = 0; i < threads; ++i) differentiators.emplace_back(isa);
  std::vector<double> sums(parts * size), total(size);
  core::parallel_for(parts, threads, options.progress, [&](Index part, Worker& worker) {
    for (Index i = part; i < n; i += parts) {
      task(i, differentiators[worker.index()], worker, std::span(sums).subspan(part * size, size));
    }
  });
  for (std::size_t i = 0; i < sums.size(); ++i) total[i % size] += sums[i];
  return total;
}

}  // namespace

void eri3_gradient(const BasisData& basis, const BasisData& aux, std::span<const Pair> pairs,
                   std::span<const Index> first_row, Range c, std::span<const double> weights,
                   std::span<double> basis_gradient, std::span<double> aux_gradient,
                   const Options& options) {
  const std::vector<KetChunk> chunks = ket_chunks(aux, c, options.omega, routines());
  const Index columns = aux.n_functions(c);
  // The terms of a derivative have factors of up to 2 and l.
  const core::Screen screen{*options.threshold / (2 + basis.max_l), core::potential_of(aux, c)};
  const auto add_pair = [&](Index k, Differentiator& work, Worker& worker, std::span<double> sums) {
    const Pair pair = pairs[k];
    const std::span<double> kets = sums.subspan(basis_gradient.size());
    for (const Segment& first : basis.segments_of(pair.a)) {
      for (const Segment& second : basis.segments_of(pair.b)) {
        const Side a = side_of(basis, first), b = side_of(basis, second);
        for (const KetChunk& chunk : chunks) {
          worker.checkpoint();
          work.set_weights(a, b, chunk.layout, [&](Index i, Index j) {
            const Index row = (i - basis.offsets[pair.a]) * basis.n_functions(pair.b) +
                              (j - basis.offsets[pair.b]);
            return &weights[(first_row[k] + row) * columns + chunk.first_function];
          });
          work.add(a, b, false, chunk.layout, screen, worker, &sums[3 * pair.a], kets);
          work.add(a, b, true, chunk.layout, screen, worker, &sums[3 * pair.b], kets);
        }
      }
    }
  };
  const std::vector<double> total =
      sum_over(std::ssize(pairs), basis_gradient.size() + aux_gradient.size(), options, add_pair);
  const auto middle = total.begin() + std::ssize(basis_gradient);
  std::copy(total.begin(), middle, basis_gradient.begin());
  std::copy(middle, total.end(), aux_gradient.begin());
}

void eri2_gradient(const BasisData& aux, Range rows, std::span<const double> weights,
                   std::span<double> gradient, const Options& options) {
  const auto chunks = ket_chunks(aux, {0, aux.n_shells()}, options.omega, routines());
  const std::span<const Segment> segments = aux.segments_of(rows);
  const auto add_row = [&](Index k, Differentiator& work, Worker& worker, std::span<double> sums) {
    const Segment unit = unit_segment(segments[k].center);
    const Side a = side_of(aux, segments[k]), b{unit, kUnitComponents, true};
    for (const KetChunk& chunk : chunks) {
      worker.checkpoint();
      work.set_weights(a, b, chunk.layout, [&](Index i, Index) {
        return &weights[(i - aux.offsets[rows.first]) * aux.offsets.back() + chunk.first_function];
      });
      work.add(a, b, false, chunk.layout, {}, worker, &sums[3 * a.segment.shell], sums);
    }
  };
  std::ranges::copy(sum_over(std::ssize(segments), gradient.size(), options, add_row),
                    gradient.begin());
}

}  // namespace tercet::cpu
