// Solves with a small triangular matrix, for which OpenBLAS has only scalar code.
//
// The library exports this for the Python module alone. It is no part of the public interface.
#pragma once

#include "cpu/matrix.hpp"
#include "cpu/routines.hpp"
#include "tercet/common.hpp"

namespace tercet::cpu {

// Replaces each row x by the y with L y = x, or with L^T y = x. L has at most kMaxTriangle rows.
TERCET_API void substitute(Matrix<const double> lower, Matrix<double> rows, bool transposed);

}  // namespace tercet::cpu
