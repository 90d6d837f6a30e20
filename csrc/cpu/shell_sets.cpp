#include "cpu/shell_sets.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <tuple>

#include "cpu/pair_rows.hpp"
#include "cpu/tensor.hpp"

namespace tercet::cpu {

void TripleGroups::assign(std::span<const Triple> triples) {
  constexpr Index kMostKets = 256;
  order_.resize(triples.size());
  std::iota(order_.begin(), order_.end(), 0);
  const auto bra_of = [&](Index t) { return std::tuple(triples[t].a, triples[t].b); };
  starts_.clear();
  const auto same_bra = [&](const Triple& t) { return std::tuple(t.a, t.b) == bra_of(0); };
  if (!triples.empty() && std::ssize(triples) <= kMostKets &&
      std::ranges::all_of(triples, same_bra)) {
    starts_.push_back(0);
    return starts_.push_back(std::ssize(triples));
  }
  if (!std::ranges::is_sorted(order_, {}, bra_of)) std::ranges::stable_sort(order_, {}, bra_of);
  for (Index k = 0; k < std::ssize(order_); ++k) {
    if (k == 0 || bra_of(order_[k]) != bra_of(order_[k - 1]) || k - starts_.back() == kMostKets) {
      starts_.push_back(k);
    }
  }
  starts_.push_back(std::ssize(order_));
}

ShellSetWriter::ShellSetWriter(const core::BasisData& basis, const core::BasisData& aux,
                               double omega, const Routines& routines)
    : basis_(basis),
      aux_(aux),
      omega_(omega),
      kets_(aux.n_shells()),
      layout_(routines),
      engine_(routines) {}

// The layout is kept while groups have the same auxiliary shells.
void ShellSetWriter::lay_out(std::span<const Triple> triples, std::span<const Index> group) {
  wanted_.resize(group.size());
  for (std::size_t k = 0; k < group.size(); ++k) {
    const Index c = triples[group[k]].c;
    if (!kets_[c]) {
      kets_[c] = std::make_unique<const core::Kets>(core::make_kets(aux_, Range{c, c + 1}, omega_));
    }
    wanted_[k] = kets_[c].get();
  }
  if (wanted_ == laid_out_) return;
  laid_out_.clear();  // in case memory runs out half-way
  layout_.assign(wanted_);
  functions_.resize(layout_.n_functions());
  columns_.resize(layout_.n_functions());
  std::swap(wanted_, laid_out_);
}

void ShellSetWriter::write(std::span<const Triple> triples, std::span<const Index> group,
                           std::span<const Index> offsets, double* out, core::Worker& worker) {
  lay_out(triples, group);
  Column* column = columns_.data();
  for (const Index t : group) {
    const Index nc = aux_.n_functions(triples[t].c);
    for (Index k = 0; k < nc; ++k) *column++ = {offsets[t] + k, nc};
  }
  const Triple& bra = triples[group.front()];
  const DenseRows dense(basis_, {bra.a, bra.a + 1}, {bra.b, bra.b + 1});
  const auto deal = [&](Index row) {
    if (row < 0) return;
    const double* from = functions_.data();
    for (const auto [first, stride] : columns_) out[first + row * stride] = *from++;
  };
  for_each_segment_pair(basis_, bra.a, bra.b, [&](const core::Segment& a, const core::Segment& b) {
    if (prepared_ != std::pair(&a, &b)) {
      prepared_ = {};
      engine_.prepare(a, b, basis_.cartesian, {});
      prepared_ = {&a, &b};
    }
    const double* const rows = engine_.empty() ? nullptr : engine_.integrate(layout_, worker);
    if (!rows) std::ranges::fill(functions_, 0.0);
    for_each_row(a, basis_.components[a.l], b, basis_.components[b.l],
                 [&](Index i, Index j, Index row, double scale) {
                   if (rows) {
                     layout_.write(rows + row * layout_.row_size(), scale, functions_.data(),
                                   false);
                   }
                   deal(dense(i, j));
                   if (i != j) deal(dense(j, i));
                 });
  });
}

void shell_sets(const core::BasisData& basis, const core::BasisData& aux,
                std::span<const Triple> triples, std::span<const Index> offsets,
                std::span<double> out, const Options& options) {
  TripleGroups groups;
  groups.assign(triples);
  const Routines& isa = routines();
  const int threads = core::thread_count(options.threads);
  std::vector<std::optional<ShellSetWriter>> writers(std::min<Index>(threads, groups.size()));
  core::parallel_for(groups.size(), threads, options.progress, [&](Index g, core::Worker& worker) {
    std::optional<ShellSetWriter>& writer = writers[worker.index()];
    if (!writer) writer.emplace(basis, aux, options.omega, isa);
    writer->write(triples, groups[g], offsets, out.data(), worker);
  });
}

}  // namespace tercet::cpu
