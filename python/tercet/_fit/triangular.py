"""Solves with a lower triangular matrix, nearly all in matrix products.

OpenBLAS's `dtrsm` spends some 20 ns on each element of the result in scalar code, which is more
than the products take with a triangle of a thousand rows.
"""

from .. import _core
from .._shared import blas
from .._shared.checks import Floats

_FEW_ROWS = 16  # for which the time goes into reading the triangle


def solve_rows(lower: Floats, rows: Floats, *, transposed: bool = False) -> None:
    """Replaces each row x by L⁻¹ x, or by L⁻ᵀ x."""
    n, leaf = len(lower), _core.MAX_TRIANGLE
    if len(rows) < _FEW_ROWS:
        blas.solve_rows(lower, rows, transposed=transposed)
    elif n <= leaf:
        _core.substitute(lower, rows, transposed)
    else:
        half = leaf * -(-n // (2 * leaf))
        first, second = slice(half), slice(half, n)
        corner = lower[second, first]
        if transposed:
            first, second, corner = second, first, corner.T
        solve_rows(lower[first, first], rows[:, first], transposed=transposed)
        blas.add_product(rows[:, second], -1.0, rows[:, first], corner)
        solve_rows(lower[second, second], rows[:, second], transposed=transposed)
