// Pairs of shells as the kernels take them: one contraction of each at a time, in groups.
#pragma once

#include <vector>

#include "core/bra_pairs.hpp"
#include "cuda/assemble.hpp"
#include "cuda/device_kets.hpp"
#include "tercet/integrals.hpp"
#include "tercet/pairs.hpp"

namespace tercet::cuda {

inline constexpr int kOrbitalClasses = tables::kMaxL + 1;
inline constexpr int kBraClasses = kOrbitalClasses * kOrbitalClasses;

static_assert(kMostGroups == std::size(core::kOrigins));

// The groups of `pairs` point into `bras`, and those into `primitives`.
struct ContractedPairs {
  void clear();
  // Adds every contracted pair of two shells.
  void add(const core::BasisData& basis, Pair shells, const core::Screen& screen);

  std::vector<ContractedPair> pairs;
  std::vector<Bra> bras;
  std::vector<BraPrimitive> primitives;

 private:
  void add(const core::Segment& a, const core::Segment& b, int i, int j, bool cartesian);

  std::vector<core::PrimitivePair> screened_;
};

BlockRows rows_of(const core::BasisData& basis, const Block& block);

// The contracted pairs of a block in turn, without those whose mirror image stands in for them.
// All threads prepare them, a bounded number ahead.
class PairQueue {
 public:
  PairQueue(const core::BasisData& basis, const Block& block, const core::Screen& screen,
            int threads);

  // Null at the end. The pair is one of `source()`, until the next call.
  const ContractedPair* next();
  const ContractedPairs& source() const { return tasks_[task_].prepared; }
  double fraction_done() const;

 private:
  struct Task {
    std::vector<Pair> shells;
    Index first = 0;  // the value of `cursor_` before them
    ContractedPairs prepared;
  };

  Index n_shell_pairs() const;
  void refill();

  const core::BasisData& basis_;
  const Block block_;
  const core::Screen screen_;
  const int threads_;
  std::vector<Task> tasks_;
  Index cursor_ = 0;
  std::size_t n_tasks_ = 0, task_ = 0, place_ = 0;
};

}  // namespace tercet::cuda
