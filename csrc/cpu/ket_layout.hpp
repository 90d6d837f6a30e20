// Kets sorted into the lanes of vectors, and the way back to the user's order.
//
// A row holds the integrals of one bra function pair with all the kets: 2l + 1 words for each
// vector. A slot is one double of a row.
#pragma once

#include <vector>

#include "core/aligned.hpp"
#include "core/kets.hpp"
#include "cpu/routines.hpp"

namespace tercet::cpu {

class KetLayout {
 public:
  struct Run {
    KetRun kets;
    Index first_slot;
    const core::Ket* const* lanes;  // the ket in each lane of each vector, or null
    bool corrected;                 // whether any of them has corrections
  };

  KetLayout(core::Kets kets, const Routines& routines);

  const std::vector<Run>& runs() const { return runs_; }
  Index n_functions() const { return kets_.n_functions(); }
  Index n_slots() const { return n_slots_; }
  // An odd number of cache lines, so that the rows of a shell pair fall into different sets.
  Index row_size() const { return ((n_slots_ + 7) / 8 | 1) * 8; }

  // out[f] = scale * function f of the row.
  void write(const double* row, double scale, double* out, bool streaming) const;

  // The transpose of `write`: adds to a row.
  void spread(const double* functions, double scale, double* row) const;

  // Calls visit(ket, the sum of its slots in the row) for each ket.
  template <class Visit>
  void for_each_ket(const double* row, const Visit& visit) const {
    const int lanes = routines_->lanes;
    for (std::size_t first = 0; first < lanes_.size(); first += lanes) {
      const int size = 2 * lanes_[first]->l + 1;
      for (int lane = 0; lane < lanes && lanes_[first + lane]; ++lane) {
        double sum = 0;
        for (int m = 0; m < size; ++m) sum += row[m * lanes + lane];
        visit(*lanes_[first + lane], sum);
      }
      row += size * lanes;
    }
  }

 private:
  void sort_into_lanes();
  void fill_vectors();

  core::Kets kets_;
  const Routines* routines_;
  std::vector<const core::Ket*> lanes_;
  std::vector<int> first_primitive_;
  core::AlignedArray centers_, primitives_;
  std::vector<Run> runs_;
  Index n_slots_ = 0;
  std::vector<std::int32_t> slots_;  // for each entry of `kets_`
  std::vector<double> factors_;
};

// A range of auxiliary shells, in parts small enough for their rows to stay in cache.
struct KetChunk {
  Index first_function;  // counted from the start of the range
  KetLayout layout;
};

std::vector<KetChunk> ket_chunks(const core::BasisData& aux, Range shells, double omega,
                                 const Routines& routines);

}  // namespace tercet::cpu
