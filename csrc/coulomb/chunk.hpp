// One chunk of the pair list, laid out in vectors for the Hermite transform.
#pragma once

#include "coulomb/transform.hpp"

namespace tercet::coulomb {

// One pair's lane of an array of words.
template <class Number>
struct Lane {
  Number* first;
  Index lanes;

  Number& operator[](Index word) const { return first[word * lanes]; }
};

// A thread's work space, which `load` points at one chunk after another. It shares no cache line
// with another thread's.
class alignas(128) Chunk {
 public:
  explicit Chunk(const Transform& transform);

  void load(Index chunk, int n, int extra);

  const TransformJob& job() const { return job_; }
  int order() const { return job_.la + job_.lb + job_.extra; }
  int products() const { return shell_words(job_.la) * shell_words(job_.lb); }

  // Room for `words` of each pair, for a kernel's output.
  double* results(int words);

  Lane<double> lane(double* array, Index words, Index pair) const {
    return {array + (pair >> shift_) * words * lanes_ + (pair & (lanes_ - 1)), lanes_};
  }

  // Calls visit(block, pair, the pair's place in the chunk).
  template <class Visit>
  void for_each_pair(Visit visit) const {
    for (Index i = 0; const core::PairBlock& block : blocks_) {
      for (Index p = block.first_pair; p < block.last_pair; ++p) {
        visit(block, transform_.list.pairs[p], i++);
      }
    }
  }

  // Fills `job().cartesian`, with the weights and the contraction coefficients.
  void read_densities(const double* packed);
  // The transpose.
  void write_potentials(double* packed);

  // No product of two of the block's functions has more of the pair's Cartesian products than this.
  double largest_coefficient(const core::PairBlock& block, const core::ProductPair& pair) const;

 private:
  // Calls visit(value, monomials, factor) for the map between a block's packed values and
  // `monomials_`, which is [contraction of a][contraction of b][Cartesian product].
  template <class Visit>
  void for_each_entry(const core::PairBlock& block, Visit visit);

  // Calls visit(lane, monomials, factor) for the map between `monomials_` and `job().cartesian`.
  template <class Visit>
  void for_each_contraction(const core::PairBlock& block, int density, Visit visit);

  const Transform& transform_;
  const Index lanes_;
  const int shift_;
  std::vector<std::vector<MonomialEntry>> entries_;  // by l
  std::vector<double> norms_;  // by l: the largest sum of |factor| of one function
  std::span<const core::PairBlock> blocks_;
  TransformJob job_{};
  core::AlignedArray pairs_, cartesian_, hermite_, results_;
  std::vector<double> monomials_;
};

}  // namespace tercet::coulomb
