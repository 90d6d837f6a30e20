#include "cpu/substitution.hpp"

namespace tercet::cpu {

void substitute(Matrix<const double> lower, Matrix<double> rows, bool transposed) {
  if (lower.rows != lower.columns || lower.rows != rows.columns || lower.rows > kMaxTriangle) {
    throw InputError("the triangle must be small and square, and as wide as the rows");
  }
  routines().substitute(lower, rows, transposed);
}

}  // namespace tercet::cpu
