"""The significant shell pairs as rows of a matrix, and contractions with such matrices.

The rows are those of `eri3_pairs`: for each pair of shells a >= b in turn, all its functions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._shared.checks import Floats
from .problem import Problem

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class _Neighbours:
    """The functions that overlap with one shell, in ascending order."""

    own: slice
    functions: Indices
    rows: Indices  # for each of the shell's own functions, and each of those
    not_after: int  # how many of them belong to this shell or an earlier one


class Pairs:
    def __init__(self, problem: Problem) -> None:
        offsets = problem.basis.offsets
        self.nao, self.naux = problem.basis.size, problem.aux.size
        self.shells = _core.significant_pairs(
            *problem.natives, problem.runtime.options(problem.omega, device="cpu")
        ).reshape(-1, 2)
        sizes = np.diff(offsets)
        a, b = self.shells.T
        self.sizes = sizes[a] * sizes[b]
        self.starts = np.concatenate([[0], np.cumsum(self.sizes)])
        self.rows = int(self.starts[-1])
        self.longest = int(self.sizes.max(initial=1))

        pair = np.repeat(np.arange(len(a)), self.sizes)
        i, j = np.divmod(np.arange(self.rows) - self.starts[pair], sizes[b][pair])
        # For each row: its two functions, and whether it also stands for their transposition.
        self._first, self._second = offsets[a][pair] + i, offsets[b][pair] + j
        self._mirrored = (a != b)[pair]
        self._neighbours = self._find_neighbours(offsets)
        self.most_gathered = max((shell.rows.size for shell in self._neighbours), default=0)
        self.words = 6 * self.rows + 4 * len(a)

    def _find_neighbours(self, offsets: NDArray[np.int64]) -> list[_Neighbours]:
        mirrored = np.flatnonzero(self._mirrored)
        first = np.concatenate([self._first, self._second[mirrored]])
        second = np.concatenate([self._second, self._first[mirrored]])
        order = np.argsort(first * self.nao + second)
        rows = np.concatenate([np.arange(self.rows), mirrored])[order]
        ends = np.searchsorted(first[order], offsets)
        found = []
        for shell in range(len(offsets) - 1):
            own = slice(int(offsets[shell]), int(offsets[shell + 1]))
            block = rows[ends[shell] : ends[shell + 1]].reshape(own.stop - own.start, -1)
            functions = second[order[ends[shell] : ends[shell] + block.shape[1]]]
            found.append(_Neighbours(own, functions, block, int(functions.searchsorted(own.stop))))
        return found

    def contract(self, tile: Floats, orbitals: Floats) -> Floats:
        """X[a, i, P] = Σ_b tile[ab, P] orbitals[b, i]."""
        result = np.empty((self.nao, orbitals.shape[1], tile.shape[1]))
        for shell in self._neighbours:
            # `take` is the faster, but would first copy the whole of a strided tile.
            near = tile.take(shell.rows, axis=0) if tile.flags.c_contiguous else tile[shell.rows]
            np.matmul(orbitals[shell.functions].T, near, out=result[shell.own])
        return result

    def transform(self, tile: Floats, left: Floats, right: Floats) -> Floats:
        """M[i, j, P] = Σ_ab left[a, i] tile[ab, P] right[b, j]."""
        half = self.contract(tile, right)
        return (left.T @ half.reshape(self.nao, -1)).reshape(left.shape[1], *half.shape[1:])

    def add_weights(self, tile: Floats, left: Floats, middle: Floats, right: Floats) -> None:
        """tile[ab, P] += Σ_ij left[a, i] middle[i, j, P] right[b, j], halved within a shell.

        Called for a matrix and for its transpose, this is the adjoint of `transform`.
        """
        half = (left @ middle.reshape(len(middle), -1)).reshape(self.nao, *middle.shape[1:])
        for shell in self._neighbours:
            functions = shell.functions[: shell.not_after]
            near = right[functions]
            near[functions >= shell.own.start] *= 0.5
            tile[shell.rows[:, : shell.not_after]] += near @ half[shell.own]

    def fold(self, matrices: Floats) -> Floats:
        """For each matrix D, the d with Σ_rows d tile = Σ_ab D[a, b] tile[ab]."""
        first, second = self._first, self._second
        folded: Floats = matrices[:, first, second]
        folded += self._mirrored * matrices[:, second, first]
        return folded

    def unfold(self, values: Floats) -> Floats:
        """The symmetric matrices that have these values in the rows, and zero elsewhere."""
        matrices = np.zeros((len(values), self.nao, self.nao))
        lower = self._first >= self._second
        first, second = self._first[lower], self._second[lower]
        matrices[:, first, second] = matrices[:, second, first] = values[:, lower]
        return matrices

    def packed_places(self) -> tuple[Indices, Indices]:
        """The rows with a >= b, and their places in a packed triangle."""
        rows = np.flatnonzero(self._first >= self._second)
        first = self._first[rows]
        return rows, first * (first + 1) // 2 + self._second[rows]
