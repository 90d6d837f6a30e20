// A block of the tensor on the device: ranges of columns in turn, each cut into pieces by rows.
#include <algorithm>

#include "core/parallel.hpp"
#include "cuda/backend.hpp"
#include "cuda/host_tables.hpp"
#include "cuda/piece.hpp"

namespace tercet::cuda {
namespace {

constexpr Index kNowhere = -1;
// For each integral: each group of stored shell-sets, and the assembled row.
constexpr Index kMostWordsPerIntegral = kMostGroups + 1;
constexpr Index kWordsPerCopyTask = Index{1} << 18;

bool holds(Range range, Index shell) { return range.first <= shell && shell < range.last; }

// The rows of the output that a pair of functions goes to: its own, and its mirror image's.
struct Destination {
  Index row, mirror;
};

// One range of columns, with all its rows: what its workers share, and how far they have come.
class Strip {
 public:
  Strip(const core::BasisData& basis, const core::BasisData& aux, const Block& block, Range columns,
        std::span<double> out, const Options& options, const Tables& tables)
      : Strip(basis, aux, block, columns, out, options, tables,
              core::make_kets(aux, columns, options.omega)) {}

  // Moves on to the next pair of shells whose mirror image does not stand in for it.
  bool next(Index& a, Index& b) {
    const Index width = block.b.last - block.b.first;
    while (cursor_ < n_pairs()) {
      a = block.a.first + cursor_ / width;
      b = block.b.first + cursor_++ % width;
      if (a >= b || !holds(block.a, b) || !holds(block.b, a)) return true;
    }
    return false;
  }

  // For function i of shell a and function j of shell b.
  Destination destination(Index a, Index b, Index i, Index j) const {
    if (a == b && i < j) return {kNowhere, kNowhere};
    const Index a0 = basis.offsets[block.a.first], b0 = basis.offsets[block.b.first];
    if (block.packed) return {(i - a0) * (i - a0 + 1) / 2 + j - a0, kNowhere};
    const Index nb = basis.n_functions(block.b);
    const bool mirrored = i != j && holds(block.a, b) && holds(block.b, a);
    return {(i - a0) * nb + j - b0, mirrored ? (j - a0) * nb + i - b0 : kNowhere};
  }

  // Without `values`, zeros.
  void write(Destination to, const double* values) const {
    for (const Index row : {to.row, to.mirror}) {
      if (row == kNowhere) continue;
      double* const first = out_ + row * row_words_;
      values ? std::copy_n(values, n_columns, first) : std::fill_n(first, n_columns, 0.0);
    }
  }

  void report() const {
    if (!options.progress) return;
    const double columns = first_column_ + static_cast<double>(n_columns) * cursor_ / n_pairs();
    options.progress(columns / row_words_);
  }

  const core::BasisData& basis;
  const Block& block;
  const Options& options;
  const Tables& tables;
  const Index n_columns;
  const core::Screen screen;
  const DeviceKets kets;
  const Index* first_entry = nullptr;  // on the device
  const ColumnEntry* entries = nullptr;

 private:
  Strip(const core::BasisData& basis, const core::BasisData& aux, const Block& block, Range columns,
        std::span<double> out, const Options& options, const Tables& tables, const core::Kets& list)
      : basis(basis),
        block(block),
        options(options),
        tables(tables),
        n_columns(aux.n_functions(columns)),
        screen{*options.threshold, core::potential_of(aux, block.c)},
        kets(list.kets),
        first_column_(aux.n_functions(Range{block.c.first, columns.first})),
        row_words_(aux.n_functions(block.c)),
        out_(out.data() + first_column_) {
    const std::vector<Index> owners = component_owners(list);
    std::vector<ColumnEntry> column_entries;
    for (const auto& [component, factor] : list.entries) {
      const core::Ket& ket = list.kets[owners[component]];
      column_entries.push_back({factor, ket.l, kets.place(owners[component]),
                                static_cast<int>(component - ket.first_component)});
    }
    first_entry = resident_(list.first_entry);
    entries = resident_(column_entries);
  }

  Index n_pairs() const { return (block.a.last - block.a.first) * (block.b.last - block.b.first); }

  const Index first_column_, row_words_;
  double* const out_;
  Resident resident_;
  Index cursor_ = 0;
};

class RowWorker {
 public:
  RowWorker(Strip& strip, Index budget) : strip_(strip), budget_(budget), piece_(strip.basis) {}

  bool submit() {
    piece_.clear();
    rows_.clear();
    destinations_.clear();
    words_ = 0;
    bool any = false;
    for (Index a, b; words_ + piece_.words() <= budget_ / 2 && strip_.next(a, b); any = true) {
      for_contracted_pairs(strip_.basis, a, b, strip_.screen,
                           [&](const ContractedPair& pair) { add(a, b, piece_.add(pair)); });
    }
    if (!rows_.empty()) start();
    return any;
  }

  void collect() {
    stream_.wait();
    const Index rows = std::ssize(rows_), step = 1 + kWordsPerCopyTask / strip_.n_columns;
    core::parallel_for((rows + step - 1) / step, core::thread_count(strip_.options.threads), {},
                       [&](Index task, core::Worker&) {
                         for (Index r = task * step; r < std::min(rows, (task + 1) * step); ++r) {
                           strip_.write(destinations_[r], result_.data() + r * strip_.n_columns);
                         }
                       });
    strip_.report();
  }

 private:
  void add(Index a, Index b, const PlacedPair& pair) {
    for (int i = 0; i < std::ssize(pair.a); ++i) {
      for (int j = 0; j < std::ssize(pair.b); ++j) {
        const Destination to = strip_.destination(a, b, pair.first_a + pair.a[i].position,
                                                  pair.first_b + pair.b[j].position);
        if (pair.n_groups == 0) {
          strip_.write(to, nullptr);
        } else if (to.row != kNowhere) {
          rows_.push_back(pair.row(i, j));
          destinations_.push_back(to);
        }
      }
    }
    words_ += pair.size() * ((pair.n_groups + 1) * strip_.n_columns + sizeof(Row) / sizeof(double));
  }

  void start() {
    const Index size = std::ssize(rows_) * strip_.n_columns;
    // Copies from pageable memory may wait for the stream, so they go ahead of the kernels.
    const Row* const rows = device_rows_.upload(rows_, stream_);
    piece_.store(strip_.tables, strip_.kets, Piece::Sets::every_ket, stream_);
    const Assembly assembly{.stored = piece_.stored(),
                            .placements = piece_.device_placements(),
                            .rows = rows,
                            .first_entry = strip_.first_entry,
                            .entries = strip_.entries,
                            .n_rows = static_cast<int>(rows_.size()),
                            .n_columns = static_cast<int>(strip_.n_columns),
                            .out = assembled_.reserve(size)};
    check(assemble(assembly, stream_), "launching the CUDA kernel that assembles rows");
    result_.start(assembly.out, size, stream_);
  }

  Strip& strip_;
  const Index budget_;
  Index words_ = 0;
  Piece piece_;
  std::vector<Row> rows_;
  std::vector<Destination> destinations_;
  Array<Row> device_rows_;
  Array<double> assembled_;
  Download result_;
  Stream stream_;
};

Index largest_shell(const core::BasisData& basis, Range shells) {
  Index size = 1;
  for (Index s = shells.first; s < shells.last; ++s) size = std::max(size, basis.n_functions(s));
  return size;
}

}  // namespace

void eri3(const core::BasisData& basis, const core::BasisData& aux, const Block& block,
          std::span<double> out, const Options& options) {
  const DeviceScope device(options.device.index);
  if (out.empty()) return;
  Resident resident;
  const Tables tables = upload_tables(resident);

  // A piece closes once it is half full, so the shell pair that closes it may take the other half.
  const Index budget = piece_words();
  const Index largest_pair = largest_shell(basis, block.a) * largest_shell(basis, block.b);
  const Index most_columns = budget / 2 / (kMostWordsPerIntegral * largest_pair);
  for (Index first = block.c.first, last; first < block.c.last; first = last) {
    last = first + 1;
    while (last < block.c.last && aux.n_functions(Range{first, last + 1}) <= most_columns) ++last;
    Strip strip(basis, aux, block, {first, last}, out, options, tables);
    RowWorker one(strip, budget), other(strip, budget);
    overlap(one, other);
  }
}

}  // namespace tercet::cuda
