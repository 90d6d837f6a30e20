// Lists of shell-sets on one thread, with all that can be kept from one list to the next.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "cpu/pair_engine.hpp"
#include "tercet/integrals.hpp"

namespace tercet::cpu {

// The places of some triples in their list, in groups with the same bra.
class TripleGroups {
 public:
  void assign(std::span<const Triple> triples);

  Index size() const { return std::ssize(starts_) - 1; }
  std::span<const Index> operator[](Index group) const {
    return std::span(order_).subspan(starts_[group], starts_[group + 1] - starts_[group]);
  }

 private:
  std::vector<Index> order_, starts_;
};

// The bases must outlive it.
class ShellSetWriter {
 public:
  ShellSetWriter(const core::BasisData& basis, const core::BasisData& aux, double omega,
                 const Routines& routines);

  // For each t of a group, shell-set t goes to out[offsets[t]].
  void write(std::span<const Triple> triples, std::span<const Index> group,
             std::span<const Index> offsets, double* out, core::Worker& worker);

 private:
  // Row r of a function goes to out[first + r * stride].
  struct Column {
    Index first, stride;
  };

  void lay_out(std::span<const Triple> triples, std::span<const Index> group);

  const core::BasisData &basis_, &aux_;
  double omega_;
  std::vector<std::unique_ptr<const core::Kets>> kets_;  // of each shell, made when first wanted
  std::vector<const core::Kets*> wanted_, laid_out_;
  KetLayout layout_;
  PairEngine engine_;
  std::pair<const core::Segment*, const core::Segment*> prepared_{};  // the bra that it holds
  std::vector<Column> columns_;
  std::vector<double> functions_;
};

}  // namespace tercet::cpu
