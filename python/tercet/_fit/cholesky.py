"""Cholesky factorisation of a C-ordered matrix in place, in tiles, in its lower triangle.

One call of LAPACK would not do: it cannot be interrupted, and the threaded `dpotrf` of the
OpenBLAS in SciPy 1.17 crashes from about 17,000 rows.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._shared import blas
from .._shared.blas_libraries import serial_blas
from .._shared.checks import Floats
from .._shared.workers import run, spans
from .triangular import solve_rows

TILE = 512
# A pivoted panel is made a column at a time, at the speed of memory, so it is narrower.
PANEL = 128


def factorize(
    matrix: Floats, floors: Floats, threads: int, progress: Callable[[float], object]
) -> bool:
    """Without pivoting. Gives up, with the matrix spoilt, at a pivot not above its floor."""
    n = len(matrix)
    with serial_blas:
        for panel in spans(0, n, TILE):
            corner = matrix[panel, panel]
            if not blas.cholesky(corner) or not np.all(corner.diagonal() ** 2 > floors[panel]):
                return False
            below = [matrix[rows, panel] for rows in spans(panel.stop, n, TILE)]
            run(partial(solve_rows, corner), below, threads)
            _update_rest(matrix, panel, threads, progress)
    return True


def factorize_pivoted(
    matrix: Floats, floors: Floats, threads: int, progress: Callable[[float], object]
) -> tuple[NDArray[np.intp], int]:
    """Takes the pivot furthest above its floor each time, until none is above.

    Returns the new order of the rows, and how many were taken. So many leading columns of the
    matrix are the factor.
    """
    n = len(matrix)
    order = np.arange(n)
    with serial_blas:
        for panel in spans(0, n, PANEL):
            pivots = matrix.diagonal().copy()
            for j in range(panel.start, panel.stop):
                heights = pivots[j:] / floors[order[j:]]
                best = j + int(heights.argmax())
                if not heights[best - j] > 1:
                    return order, j
                _swap(matrix, j, best)
                order[[j, best]] = order[[best, j]]
                pivots[[j, best]] = pivots[[best, j]]
                done = slice(panel.start, j)
                matrix[j, j] = np.sqrt(pivots[j])
                column = matrix[j + 1 :, j] - matrix[j + 1 :, done] @ matrix[j, done]
                column /= matrix[j, j]
                matrix[j + 1 :, j] = column
                pivots[j + 1 :] -= column**2
            _update_rest(matrix, panel, threads, progress)
    return order, n


def _swap(matrix: Floats, i: int, j: int) -> None:
    """Exchanges rows and columns i <= j of a symmetric matrix held in its lower triangle."""
    for first, second in (
        (matrix[i, :i], matrix[j, :i]),
        (matrix[i, i : i + 1], matrix[j, j : j + 1]),
        (matrix[i + 1 : j, i], matrix[j, i + 1 : j]),
        (matrix[j + 1 :, i], matrix[j + 1 :, j]),
    ):
        first[:], second[:] = second.copy(), first.copy()


def _update_rest(
    matrix: Floats, panel: slice, threads: int, progress: Callable[[float], object]
) -> None:
    """Subtracts a finished panel's square from everything after it."""
    n = len(matrix)

    def update(rows: slice) -> None:
        before = slice(panel.stop, rows.start)
        blas.add_product(matrix[rows, before], -1.0, matrix[rows, panel], matrix[before, panel])
        blas.add_square(matrix[rows, rows], -1.0, matrix[rows, panel])

    run(update, spans(panel.stop, n, TILE)[::-1], threads)
    progress(1 - (1 - panel.stop / n) ** 3)
