"""Exchange matrices K = Σ_P B_P D B_P, from the fitted tensor B."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared import blas
from .._shared.blas_libraries import serial_blas
from .._shared.checks import Floats
from .._shared.stack import Stack
from .._shared.workers import run
from .factors import FACTORING, Factors, Piece, factors_of
from .pairs import Pairs
from .store import Store
from .tensor import Rounds, Tiles, least_for_rounds, room_beside_tensor

_TASK = "the exchange matrix"


def of_densities(store: Store, stack: Stack) -> NDArray[Any]:
    """Memory is checked before they are factorised, and so it allows for full rank."""
    square = store.problem.basis.size**2

    def of_part(densities: Floats, words: int) -> Floats:
        return of_factors(store, factors_of(densities, store.runtime), words)

    return _in_parts(store, stack, of_part, 2 * square, FACTORING * square)


def of_orbitals(store: Store, stack: Stack) -> NDArray[Any]:
    def of_part(real: Floats, words: int) -> Floats:
        if not stack.complex:
            return of_factors(store, [Factors.product(c, c) for c in real], words)
        # For C = A + iB, the density is A Aᵀ + B Bᵀ + i (B Aᵀ − A Bᵀ).
        a, b = np.split(real, 2)
        factors = [Factors.product(c, c) for c in np.concatenate([a, b], axis=2)]
        factors += map(Factors.product, b, a)
        results = of_factors(store, factors, words)
        for imaginary in results[len(a) :]:
            imaginary -= imaginary.T
        return results

    return _in_parts(store, stack, of_part, stack.item_words if stack.complex else 0, 0)


def _in_parts(
    store: Store, stack: Stack, of_part: Callable[[Floats, int], Floats], each: int, once: int
) -> NDArray[Any]:
    """In parts as large as leave room for the tensor.

    `of_part` takes `each` words for a real array of the stack, and `once` words more.
    """
    nao = store.problem.basis.size
    parts, count = stack.parts((nao, nao), each), 1
    left = store.reserve_pairs(_TASK, parts.least + once + least_for_rounds(store))
    if stack.count > 1:
        count = parts.count_within(room_beside_tensor(store, left))
    words = parts.words(count) + once
    with serial_blas:
        return parts.map(lambda real: of_part(real, words), count)


def of_factors(store: Store, densities: Sequence[Factors], words: int) -> Floats:
    """In one pass. `words` is the caller's, with the result."""
    nao = store.problem.basis.size
    rounds = Rounds(store, _TASK, words)
    split = [density.split(rounds.depth) for density in densities]
    results = np.zeros((len(densities), nao, nao))

    def add_round(tiles: Tiles) -> None:
        tasks = [(tile, i) for tile in tiles.own.values() for i in range(len(split)) if split[i]]
        pending = iter(enumerate(tasks, 1))

        def add(part: Floats) -> None:
            done, (_, i) = next(pending)
            results[i] += part
            progress(done / len(tasks))

        with store.runtime.progress("exchange") as progress:
            run(
                lambda t: _tile_exchange(rounds.pairs, t[0], split[t[1]]),
                tasks,
                rounds.threads,
                add,
            )

    for index in range(len(rounds)):
        add_round(rounds.round(index))
    store.ranks.add(results)
    return results


def _tile_exchange(pairs: Pairs, tile: Floats, pieces: list[Piece]) -> Floats:
    result = np.zeros((pairs.nao, pairs.nao))
    if squares := [piece for piece in pieces if piece.square]:
        for piece in squares:
            blas.add_square(
                result, piece.sign, pairs.contract(tile, piece.left).reshape(pairs.nao, -1)
            )
        diagonal = result.diagonal().copy()
        result += result.T
        np.fill_diagonal(result, diagonal)
    for piece in pieces:
        if not piece.square:
            both = pairs.contract(tile, np.hstack([piece.left, piece.right]))
            blas.add_product(result, piece.sign, *np.hsplit(both.reshape(pairs.nao, -1), 2))
            del both
    return result
