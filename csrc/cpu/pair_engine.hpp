// The integrals of one pair of segments with a layout of kets. Each thread has its own.
#pragma once

#include <span>
#include <vector>

#include "core/bra_pairs.hpp"
#include "core/parallel.hpp"
#include "cpu/ket_layout.hpp"

namespace tercet::cpu {

class alignas(64) PairEngine {
 public:
  explicit PairEngine(const Routines& routines) : routines_(routines) {}

  using Components = std::span<const core::Component>;

  // Screens and groups the primitive pairs. Rows will have the scales of the components, of which
  // none stand for ones.
  void prepare(const core::Segment& a, Components of_a, const core::Segment& b, Components of_b,
               bool cartesian, const core::Screen& screen);

  // Whether no primitive pair is left, so that every integral is zero.
  bool empty() const { return pairs_.empty(); }

  // The rows of a pair that is not empty, valid until the next call. Their indices are
  // [contraction of a][component of a][contraction of b][component of b].
  const double* integrate(const KetLayout& layout, core::Worker& worker);

 private:
  struct Group {
    BraGroup bra;  // with strides in rows
    std::vector<BraPrimitive> primitives;
    std::vector<BraSheet> sheets;
    std::vector<double> outer, inner;
  };

  void fill(Group& group, const core::Segment& a, const core::Segment& b, bool cartesian,
            core::Origin origin);
  void integrate(const Group& group, const KetLayout& layout, core::Worker& worker, double* rows);

  const Routines& routines_;
  std::vector<core::PrimitivePair> pairs_;
  Group groups_[std::size(core::kOrigins)];
  double scales_[2][core::ncart(tables::kMaxAuxL)];  // of a and of b
  int n_groups_ = 0;
  Index n_rows_ = 0;
  core::AlignedArray rows_[2], work_;
};

}  // namespace tercet::cpu
