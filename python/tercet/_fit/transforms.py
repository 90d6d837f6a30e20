"""The fitted tensor B in the forms that correlated methods need."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from .._shared.checks import Floats
from .._shared.workers import even_spans, run, spans
from .store import Store
from .tensor import Rounds
from .tiles import Tiles


def transformed(store: Store, left: Floats, right: Floats) -> Floats:
    """Σ_ab left[a, i] B[ab, P] right[b, j], of shape (P, i, j). The result is the caller's."""
    rounds = Rounds(store, "the transformed tensor", 0, depth=min(left.shape[1], right.shape[1]))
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
    store: Store, size: int, call: Callable[[], AbstractContextManager[object]]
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
