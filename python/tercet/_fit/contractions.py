"""What is made from the fitted tensor B: exchange matrices, and what correlated methods need."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from .._shared import blas
from .._shared.checks import Floats
from .._shared.workers import even_spans, run, spans
from .factors import Factors, Piece
from .pairs import Pairs
from .store import Store
from .tensor import Rounds, Tiles


def exchange(store: Store, densities: Sequence[Factors], words: int) -> Floats:
    """K = Σ_P B_P D B_P for each density, in one pass. `words` is the caller's, with the result."""
    nao = store.problem.basis.size
    words += 2 * nao * sum(density.width for density in densities)
    rounds = Rounds(store, "the exchange matrix", words)
    split = [density.split(rounds.depth) for density in densities]
    results = np.zeros((len(densities), nao, nao))

    def add_round(tiles: Tiles) -> None:
        tasks = [(tile, i) for tile in tiles.own.values() for i in range(len(split)) if split[i]]
        pending = iter(enumerate(tasks, 1))

        def add(part: Floats) -> None:
            done, (_, i) = next(pending)
            results[i] += part
            progress(done / len(tasks))

        with store.problem.progress("exchange") as progress:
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


def coulomb(store: Store, tiles: Tiles, densities: Floats) -> Floats:
    """J = Σ_P B_P tr(B_P D), from a tensor that is held whole."""
    pairs = store.pairs()
    folded = pairs.fold(densities)
    total = np.zeros(folded.shape)
    run(
        lambda tile: folded @ tile @ tile.T,
        list(tiles.own.values()),
        store.problem.threads,
        total.__iadd__,
    )
    store.ranks.add(total)
    return pairs.unfold(total)


def transformed(store: Store, left: Floats, right: Floats) -> Floats:
    """Σ_ab left[a, i] B[ab, P] right[b, j], of shape (P, i, j). The result is the caller's."""
    rounds = Rounds(store, "the transformed tensor", 0)
    result = np.zeros((rounds.rank, left.shape[1], right.shape[1]))
    target = result
    if left.shape[1] < right.shape[1]:  # the first contraction is the dear one
        left, right, target = right, left, result.transpose(0, 2, 1)

    def transform(tiles: Tiles, place: int) -> None:
        for some in even_spans(right.shape[1], rounds.depth):
            block = rounds.pairs.transform(tiles.own[place], left, right[:, some])
            target[tiles.columns[place], :, some] = block.transpose(2, 0, 1)

    for index in range(len(rounds)):
        tiles = rounds.round(index)
        run(partial(transform, tiles), list(tiles.own), rounds.threads)
        del tiles
    store.ranks.add(result)
    return result


def packed_blocks(
    store: Store, size: int, call: Callable[[], AbstractContextManager[None]]
) -> Iterator[Floats]:
    """B on every rank, `size` fitted functions at a time, each as a packed triangle.

    `call` guards each piece of work, and is left before each block is handed out.
    """
    ranks, nao = store.ranks, store.problem.basis.size
    with call():
        rounds = Rounds(store, "the fitted tensor", 0)
        rows, places = rounds.pairs.packed_places()
    block, start = np.empty((0, 0)), 0
    for index in range(len(rounds)):
        with call():
            tiles = rounds.round(index)
        for place, columns in enumerate(tiles.columns):
            with call():
                shape = rounds.pairs.rows, columns.stop - columns.start
                tile = tiles.own[place] if place in tiles.own else np.empty(shape)
                ranks.share(tile, place % ranks.size)
            first = columns.start
            while first < columns.stop:
                if first == start + len(block):
                    start = first
                    block = np.zeros((min(size, rounds.rank - start), nao * (nao + 1) // 2))
                last = min(columns.stop, start + len(block))
                source = tile[:, first - columns.start : last - columns.start]
                for some in spans(0, len(rows), 512):  # a transposition that stays in the cache
                    block[first - start : last - start, places[some]] = source[rows[some]].T
                if last == start + len(block):
                    yield block
                first = last
            del tile, source
        del tiles
