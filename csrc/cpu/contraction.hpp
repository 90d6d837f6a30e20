// Contractions of orbitals with a tile: a matrix with the rows of `eri3_pairs` and any columns.
//
// The library exports this for the Python module alone. It is no part of the public interface.
#pragma once

#include <span>
#include <vector>

#include "cpu/matrix.hpp"
#include "tercet/pairs.hpp"

namespace tercet::cpu {

class TERCET_API Contraction {
 public:
  // For pairs a >= b that are sorted by a and then by b.
  Contraction(const Basis& basis, std::span<const Pair> pairs);

  // half[a, i, P] = sum over b of tile[ab, P] orbitals[b, i]. Zeros at the top of the orbitals
  // cost nothing, if later columns have more of them.
  void contract(Matrix<const double> tile, Matrix<const double> orbitals,
                std::span<double> half) const;
  // tile[ab, P] += sum over i of half[a, i, P] orbitals[b, i], halved within a shell.
  void expand(std::span<const double> half, Matrix<const double> orbitals,
              Matrix<double> tile) const;

 private:
  struct Neighbour {
    Index shell, first_row;
  };
  struct Listed;

  void check(Index tile_rows, Index width, Matrix<const double> orbitals, std::size_t half) const;
  // The partners of function `a` of `shell`, in shells up to `last`.
  void list(Index shell, Index a, Index last, Index stride, Listed& listed) const;

  std::vector<Index> offsets_;                      // of each shell's functions
  std::vector<std::vector<Neighbour>> neighbours_;  // of each shell, in ascending order
  Index rows_ = 0;
};

}  // namespace tercet::cpu
