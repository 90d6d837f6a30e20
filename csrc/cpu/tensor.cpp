// Which rows are wanted, and where they go.
#include "cpu/tensor.hpp"

#include <algorithm>

#include "cpu/pair_engine.hpp"
#include "cpu/pair_rows.hpp"

namespace tercet::cpu {
namespace {

using core::BasisData;
using core::Segment;
using core::Worker;

// Output larger than this would only push everything else out of the caches.
constexpr std::size_t kStreamFrom = (32 << 20) / sizeof(double);

std::vector<PairEngine> make_engines(const Routines& isa, const Options& options) {
  std::vector<PairEngine> engines;
  for (int i = core::thread_count(options.threads); i > 0; --i) engines.emplace_back(isa);
  return engines;
}

// Rows with a column for each function of a range of auxiliary shells.
class RowWriter {
 public:
  RowWriter(const BasisData& basis, const BasisData& aux, Range c, std::span<double> out,
            const Options& options)
      : basis_(basis),
        isa_(routines()),
        chunks_(ket_chunks(aux, c, options.omega, isa_)),
        engines_(make_engines(isa_, options)),
        screen_{*options.threshold, core::potential_of(aux, c)},
        columns_(aux.n_functions(c)),
        out_(out) {}

  int threads() const { return static_cast<int>(engines_.size()); }

  // row_of(i, j) is the row for functions i and j in that order, or negative if there is none.
  template <class RowOf>
  void write(Index shell_a, Index shell_b, Worker& worker, const RowOf& row_of) {
    PairEngine& engine = engines_[worker.index()];
    const bool streaming = out_.size() >= kStreamFrom;
    for_each_segment_pair(basis_, shell_a, shell_b, [&](const Segment& a, const Segment& b) {
      const auto &of_a = basis_.components[a.l], &of_b = basis_.components[b.l];
      engine.prepare(a, of_a, b, of_b, basis_.cartesian, screen_);
      for (const KetChunk& chunk : chunks_) {
        const Index first = chunk.first_function;
        const KetLayout& layout = chunk.layout;
        if (first > 0 || a.n_contractions() > 1 || a.l + b.l > 4) worker.checkpoint();
        const double* const rows = engine.empty() ? nullptr : engine.integrate(layout, worker);
        const auto store = [&](Index to, Index row) {
          if (to < 0) return;
          double* const out = out_.data() + to * columns_ + first;
          if (!rows) return isa_.clear(out, layout.n_functions(), streaming);
          layout.write(rows + row * layout.row_size(), out, streaming);
        };
        for_each_row(a, of_a, b, of_b, [&](Index i, Index j, Index row) {
          store(row_of(i, j), row);
          if (i != j) store(row_of(j, i), row);
        });
      }
    });
  }

  // Ends a task.
  void finish() const { isa_.finish_streaming(); }

 private:
  const BasisData& basis_;
  const Routines& isa_;
  std::vector<KetChunk> chunks_;
  std::vector<PairEngine> engines_;
  core::Screen screen_;
  Index columns_;
  std::span<double> out_;
};

bool holds(Range range, Index shell) { return shell >= range.first && shell < range.last; }

// Different solid harmonics on one centre do not interact. The recurrences get that zero only by
// cancellation, which would leave rounding errors in its place.
void clear_other_harmonics(const BasisData& aux, const Segment& a, double* matrix) {
  const Index n = aux.offsets.back(), size = 2 * a.l + 1;
  for (Index shell = 0; shell <= a.shell; ++shell) {
    if (aux.shells[shell].center != a.center) continue;
    for (const Index first : a.functions) {
      for (Index m = 0; m < size; ++m) {
        double* const row = matrix + (first + m) * n + aux.offsets[shell];
        for (Index k = 0; k < aux.n_functions(shell); ++k) {
          if (aux.shells[shell].l != a.l || k % size != m) row[k] = 0;
        }
      }
    }
  }
}

void mirror_lower_triangle(double* matrix, Index n, int threads, const Progress& progress) {
  constexpr Index kTile = 32;
  core::parallel_for((n + kTile - 1) / kTile, threads, progress, [&](Index tile, Worker&) {
    const Index i0 = tile * kTile;
    for (Index j0 = i0; j0 < n; j0 += kTile) {
      for (Index i = i0; i < std::min(i0 + kTile, n); ++i) {
        for (Index j = std::max(j0, i + 1); j < std::min(j0 + kTile, n); ++j) {
          matrix[i * n + j] = matrix[j * n + i];
        }
      }
    }
  });
}

}  // namespace

void eri3(const BasisData& basis, const BasisData& aux, const Block& block, std::span<double> out,
          const Options& options) {
  if (out.empty()) return;
  RowWriter writer(basis, aux, block.c, out, options);
  const DenseRows dense(basis, block.a, block.b);
  const auto row_of = [&](Index i, Index j) {
    if (!block.packed) return dense(i, j);
    return i >= j ? (i - dense.i0) * (i - dense.i0 + 1) / 2 + (j - dense.i0) : -1;
  };
  const Index na = block.a.last - block.a.first, nb = block.b.last - block.b.first;
  // A task takes a few shells b, unless that would leave threads idle: the largest pairs of a small
  // molecule are each a good part of the whole.
  const Index step = std::clamp<Index>(na * nb / (1024 * writer.threads()), 1, 16);
  const Index steps = (nb + step - 1) / step;
  const auto write_some = [&](Index turn, Worker& worker) {
    // Bases end with their highest l. Taken first, those shells do not keep one thread busy at the
    // end, and the buffers that they need serve all the others.
    const Index task = na * steps - 1 - turn;
    const Index a = block.a.first + task / steps, first = block.b.first + task % steps * step;
    for (Index b = first; b < std::min(first + step, block.b.last); ++b) {
      // Of a pair that is in the block both ways, one task writes both. They are picked as on a
      // chessboard, so that progress is even.
      const bool twice = a != b && holds(block.a, b) && holds(block.b, a);
      if (!twice || (a < b) == ((a + b) % 2 == 1)) writer.write(a, b, worker, row_of);
    }
    writer.finish();
  };
  core::parallel_for(na * steps, writer.threads(), options.progress, write_some);
}

void eri3_pairs(const BasisData& basis, const BasisData& aux, std::span<const Pair> pairs,
                std::span<const Index> first_row, Range c, std::span<double> out,
                const Options& options) {
  if (out.empty()) return;
  RowWriter writer(basis, aux, c, out, options);
  core::parallel_for(std::ssize(pairs), writer.threads(), options.progress,
                     [&](Index task, Worker& worker) {
                       const auto [a, b] = pairs[task];
                       const DenseRows dense(basis, {a, a + 1}, {b, b + 1});
                       writer.write(a, b, worker, [&](Index i, Index j) {
                         const Index row = dense(i, j);
                         return row < 0 ? row : first_row[task] + row;
                       });
                       writer.finish();
                     });
}

void eri2(const BasisData& aux, std::span<double> out, const Options& options) {
  const Routines& isa = routines();
  const std::vector<KetChunk> chunks = ket_chunks(aux, {0, aux.n_shells()}, options.omega, isa);
  std::vector<PairEngine> engines = make_engines(isa, options);
  const int threads = static_cast<int>(engines.size());
  const Index n = aux.offsets.back();
  const auto lower_rows = [&](Index task, Worker& worker) {
    const Segment &a = aux.segments[task], unit = unit_segment(a.center);
    PairEngine& engine = engines[worker.index()];
    engine.prepare(a, aux.components[a.l], unit, kUnitComponents, aux.cartesian, {});
    for (const KetChunk& chunk : chunks) {
      if (chunk.first_function >= aux.offsets[a.shell + 1]) break;
      const double* const rows = engine.integrate(chunk.layout, worker);
      for_each_row(a, aux.components[a.l], unit, kUnitComponents, [&](Index i, Index, Index row) {
        chunk.layout.write(rows + row * chunk.layout.row_size(), &out[i * n + chunk.first_function],
                           false);
      });
    }
    if (!aux.cartesian) clear_other_harmonics(aux, a, out.data());
  };
  core::parallel_for(std::ssize(aux.segments), threads, options.progress, lower_rows);
  const Progress done = [&](double) {
    if (options.progress) options.progress(1);
  };
  mirror_lower_triangle(out.data(), n, threads, done);
}

}  // namespace tercet::cpu
