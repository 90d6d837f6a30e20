// On one block: from a density to its variables, and from potentials to a matrix or a gradient.
#pragma once

#include <vector>

#include "grid/engine.hpp"

namespace tercet::grid {

// The order of the derivatives that the variables are made of.
constexpr int order_of(Variables variables) { return variables == Variables::lda ? 0 : 1; }

// Some rows of a block's matrix, and how many of the first columns matter in them.
struct Tier {
  int first, rows, columns;
};

// Rows fall in size, so the products that pass the threshold lie under a staircase. It is
// symmetric, which makes the matrix the exact derivative of the energy.
void make_staircase(const Values& values, double threshold, int step, std::vector<Tier>& tiers);

// For one thread. Matrices are of components, and densities are symmetric. Potentials are rows, one
// for each variable, that have been multiplied by the weights.
class Contractor {
 public:
  Contractor(const Engine& engine, Variables variables);

  // The words that it takes for a block of so many rows.
  static Index words(Index rows);

  // The calls that follow are about these values, with products below the threshold left out.
  void look_at(const Values& values, double threshold);

  // Sets a row for each variable.
  void density(const double* density, double* variables);

  // Adds to `half`, which with its transpose makes the matrix. Function f has row and column
  // `places[f]` in it.
  void add_matrix(const double* potentials, const int* places, Index size, double* half);

  // Adds to row `places[f]` of three the derivative by the centre of function f. The values have
  // one order more than the variables.
  void add_gradient(const double* density, const double* potentials, const int* places,
                    double* gradient);

 private:
  // Copies the density's elements of a tier, in its first `columns`, to `tile_`.
  void gather(const double* density, const Tier& tier, int columns);
  // `tile_` times the first rows of `values`.
  void apply_tile(const Tier& tier, int columns, const double* values, double* out) const;
  // The same in the sum of a_i D_ij a_j, for which the tiles up to the diagonal are enough.
  void apply_lower_tile(const Tier& tier, const double* values, double* out) const;
  // Sets or adds to `tile_` the product of `weighted` and a transposed array, up to the diagonal.
  void add_lower_tile(const Tier& tier, const double* weighted, const double* transposed,
                      double keep);
  // Some rows of the sum of factor times value or derivative, over rho and its gradient.
  void weigh(const double* first_factor, const double* potentials, int row, int rows,
             double* out) const;

  const Engine& engine_;
  const Routines& routines_;
  const Variables variables_;
  const Values* values_ = nullptr;
  int stride_ = 0;  // of `tile_` and `transposed_`
  std::vector<Tier> tiers_;
  std::vector<int> places_;
  std::vector<double> row_sums_;
  core::AlignedArray tile_, products_, transposed_, factors_;
};

}  // namespace tercet::grid
