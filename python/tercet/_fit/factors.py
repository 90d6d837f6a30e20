"""Real densities as products of thin matrices: exchange costs in proportion to their width."""

from dataclasses import dataclass

import numpy as np

from .._shared.checks import Floats, nearly_equal
from .._shared.workers import even_spans, serial_blas

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Piece:
    """The matrix sign · left rightᵀ."""

    sign: float
    left: Floats
    right: Floats

    @property
    def square(self) -> bool:
        return self.left is self.right

    @property
    def width(self) -> int:
        return int(self.left.shape[1])


@dataclass(frozen=True, eq=False)
class Factors:
    """A density as a sum of pieces."""

    pieces: tuple[Piece, ...]

    @classmethod
    def weighted(cls, orbitals: Floats, weights: Floats) -> "Factors":
        """C diag(w) Cᵀ, for weights of either sign."""
        pieces = []
        for sign in (1.0, -1.0):
            chosen = sign * weights > 0
            scaled = orbitals[:, chosen] * np.sqrt(sign * weights[chosen])
            pieces.append(Piece(sign, scaled, scaled))
        return cls(tuple(pieces))

    @classmethod
    def product(cls, left: Floats, right: Floats) -> "Factors":
        """L Rᵀ."""
        return cls((Piece(1.0, left, right),))

    @classmethod
    def of(cls, density: Floats) -> "Factors":
        """Any square matrix, without the directions that are only its rounding errors."""
        from scipy.linalg import eigh, svd

        noise = 2 * _EPSILON * np.sqrt(len(density))
        with serial_blas():
            if nearly_equal(density, density.T, 8 * _EPSILON):
                values, vectors = eigh(density, driver="evd", check_finite=False)
                values[np.abs(values) <= noise * np.abs(values).max()] = 0
                return cls.weighted(vectors, values)
            try:
                left, values, right = svd(density, check_finite=False)
            except np.linalg.LinAlgError:
                return cls.product(density, np.eye(len(density)))
        kept = values > noise * values[0]
        return cls.product(left[:, kept] * values[kept], right[kept].T)

    @property
    def width(self) -> int:
        return sum(piece.width for piece in self.pieces)

    def split(self, most: int) -> list[Piece]:
        """Pieces of 1 to `most` columns, C-ordered."""
        found = []
        for piece in self.pieces:
            for columns in even_spans(piece.width, most):
                left = np.ascontiguousarray(piece.left[:, columns])
                right = left if piece.square else np.ascontiguousarray(piece.right[:, columns])
                found.append(Piece(piece.sign, left, right))
        return found
