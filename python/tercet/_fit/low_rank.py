"""Large matrices as products of thin ones, in steps short enough for Ctrl-C and for 32 bits.

`noise` is the size of a rounding error, relative to the matrix. The cost is n² times the rank.
"""

import numpy as np

from .._shared.checks import Floats
from .._shared.workers import run, spans
from . import cholesky

_STEP = 128  # directions that are found at a time


def product(a: Floats, b: Floats, threads: int) -> Floats:
    result = np.empty((len(a), b.shape[1]))
    tiles = spans(0, len(a), cholesky.TILE)
    run(lambda rows: np.matmul(a[rows], b, out=result[rows]), tiles, threads)
    return result


def square_root(matrix: Floats, sign: float, noise: float, threads: int) -> Floats | None:
    """The R with matrix = sign · R Rᵀ, if the symmetric matrix is semidefinite of this sign."""
    n, diagonal = len(matrix), sign * matrix.diagonal()
    floor = noise * float(diagonal.max())
    if not floor > np.finfo(float).tiny or diagonal.min() < -floor:
        return None
    work = np.multiply(sign, matrix, order="C")
    with np.errstate(all="ignore"):  # an indefinite matrix may overflow, and fails the check
        order, rank = cholesky.factorize_pivoted(work, np.full(n, floor), threads, lambda _: None)
        lower = np.tril(work[:, :rank])
        del work
        # The factor gives the rows of its pivots. The rest must follow from them.
        rest = [slice(rank + s.start, rank + s.stop) for s in spans(0, n - rank, _STEP)]

        def check(rows: slice) -> None:
            before = slice(rank, rows.stop)
            with np.errstate(all="ignore"):
                error = lower[rows] @ lower[before].T
                error -= sign * matrix[np.ix_(order[rows], order[before])]
                if not np.abs(error).max() <= 2 * floor:
                    raise ArithmeticError

        try:
            run(check, rest, threads)
        except ArithmeticError:
            return None
    root = np.empty_like(lower)
    root[order] = lower
    return root


def span(matrix: Floats, noise: float, threads: int) -> tuple[Floats, Floats]:
    """Q with orthonormal columns, and W, such that matrix = Q Wᵀ.

    Each step takes from the remainder what it has in the range of its product with random vectors,
    until that is noise (Martinsson and Voronin, SIAM J. Sci. Comput. 38, S485 (2016)).
    """
    n, count, largest = len(matrix), 0, 0.0
    rest, directions, weights = np.array(matrix, order="C"), np.empty((n, n)), np.empty((n, n))
    random = np.random.RandomState(0)  # the one generator whose stream NumPy keeps fixed
    while count + _STEP < n:
        found, new = directions[:count], product(rest, random.normal(size=(n, _STEP)), threads)
        for _ in range(2):  # once leaves errors of the size of what it has removed
            new -= product(found.T, product(found, new, threads), threads)
            new = np.linalg.qr(new)[0]
        held = product(rest.T, new, threads)
        _, values, turn = np.linalg.svd(np.linalg.qr(held, "r"))
        largest = max(largest, values[0])
        # Random vectors see less of the remainder than there is.
        turn = turn[values > noise / 4 * largest]
        if not len(turn):
            return found.T.copy(), weights[:count].T.copy()
        added = slice(count, count + len(turn))
        directions[added], weights[added] = turn @ new.T, turn @ held.T
        _subtract(rest, directions[added], weights[added], threads)
        count = added.stop
    return np.eye(n), matrix.T.copy()


def _subtract(matrix: Floats, left: Floats, right: Floats, threads: int) -> None:
    """matrix −= leftᵀ right."""

    def subtract(rows: slice) -> None:
        matrix[rows] -= left[:, rows].T @ right

    run(subtract, spans(0, len(matrix), cholesky.TILE), threads)
