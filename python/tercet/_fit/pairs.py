"""The significant shell pairs as rows of a matrix, and contractions with such matrices.

The rows are those of `eri3_pairs`: for each pair of shells a >= b in turn, all its functions.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._shared.checks import Floats
from .problem import Problem

Indices = NDArray[np.intp]
Number = TypeVar("Number", bound=np.inexact)


class Pairs:
    def __init__(self, problem: Problem) -> None:
        offsets = problem.basis.offsets
        self.nao, self.naux = problem.basis.size, problem.aux.size
        self.shells = _core.significant_pairs(
            *problem.natives, problem.runtime.options(problem.omega, device="cpu")
        ).reshape(-1, 2)
        self._contraction = _core.Contraction(problem.native_basis, self.shells)
        sizes = offsets[1:] - offsets[:-1]
        a, b = self.shells.T
        self.sizes = sizes[a] * sizes[b]
        self.starts = np.concatenate([[0], self.sizes.cumsum()])
        self.rows = int(self.starts[-1])
        self.longest = int(self.sizes.max(initial=1))

        rows, pair = np.arange(self.rows), np.arange(len(a)).repeat(self.sizes)
        length = sizes[b][pair]
        i, j = np.divmod(rows - self.starts[pair], length)
        first, second = offsets[a][pair] + i, offsets[b][pair] + j
        # For each row: its place in a matrix and in the transpose, whether it stands for both, and
        # the row of its two functions in descending order.
        self._place, self._transposed = first * self.nao + second, second * self.nao + first
        self._mirrored = (a != b)[pair]
        self._lower = np.where(first < second, rows + (j - i) * (length - 1), rows)
        self.words = 4 * self.rows + 10 * len(a)

    def contract(self, tile: Floats, orbitals: Floats, space: Floats | None = None) -> Floats:
        """X[a, i, P] = Σ_b tile[ab, P] orbitals[b, i], at the start of `space` if that is given."""
        shape = self.nao, orbitals.shape[1], tile.shape[1]
        half = np.empty(shape) if space is None else space[: math.prod(shape)].reshape(shape)
        self._contraction.contract(tile, np.ascontiguousarray(orbitals, float), half)
        return half

    def transform(self, tile: Floats, left: Floats, right: Floats) -> Floats:
        """M[i, j, P] = Σ_ab left[a, i] tile[ab, P] right[b, j]."""
        half = self.contract(tile, right)
        return (left.T @ half.reshape(self.nao, -1)).reshape(left.shape[1], *half.shape[1:])

    def add_weights(self, tile: Floats, left: Floats, middle: Floats, right: Floats) -> None:
        """tile[ab, P] += Σ_ij left[a, i] middle[i, j, P] right[b, j], halved within a shell.

        Called for a matrix and for its transpose, this is the adjoint of `transform`.
        """
        half = left @ middle.reshape(len(middle), -1)
        self._contraction.expand(half, np.ascontiguousarray(right, float), tile)

    def fold(self, matrices: Floats) -> Floats:
        """For each matrix D, the d with Σ_rows d tile = Σ_ab D[a, b] tile[ab]."""
        flat = matrices.reshape(len(matrices), self.nao**2)
        folded: Floats = flat.take(self._transposed, axis=1)
        folded *= self._mirrored
        folded += flat.take(self._place, axis=1)
        return folded

    def unfold(self, values: NDArray[Number]) -> NDArray[Number]:
        """The symmetric matrices that have these values in the rows, and zero elsewhere."""
        matrices = np.zeros((len(values), self.nao**2), values.dtype)
        for matrix, row in zip(matrices, values, strict=True):
            matrix[self._place] = matrix[self._transposed] = row[self._lower]
        return matrices.reshape(len(values), self.nao, self.nao)

    def count_elements(self) -> int:
        """Those of a whole matrix that the rows stand for."""
        return self.rows + int(self._mirrored.sum())

    def packed_places(self) -> tuple[Indices, Indices]:
        """The rows with a >= b, and their places in a packed triangle."""
        rows = np.flatnonzero(self._place >= self._transposed)
        first, second = np.divmod(self._place[rows], self.nao)
        return rows, first * (first + 1) // 2 + second
