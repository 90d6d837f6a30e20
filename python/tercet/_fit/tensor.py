"""The fitted tensor B = (ab|C) L⁻ᵀ over the significant pairs, in tiles of its fitted index.

Tiles are dealt to the ranks in turn. A rank keeps its tiles if they fit in memory. If not, it makes
them anew for each use, a few in each round over the integrals.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._shared import blas
from .._shared.checks import Floats
from .._shared.memory import format_bytes
from .._shared.progress import Progress
from .._shared.workers import even_spans, groups, run, spans
from .pairs import Pairs
from .store import Store

WIDTH = 128  # of a tile: enough for BLAS to reach its speed
_DEPTH = 256  # orbitals that are contracted at a time
_ROWS = 512  # of integrals in one task; twice that where there are still 24 tasks
_MANY_ROUNDS = 100  # by then the integrals cost far more than the fit

_log = logging.getLogger("tercet")


@dataclass(frozen=True)
class Tiles:
    """One round: its fitted functions tile by tile, and the tiles that this rank has."""

    columns: list[slice]
    own: dict[int, Floats]  # by place in `columns`

    @property
    def words(self) -> int:
        return sum(tile.size for tile in self.own.values())


def _scratch(pairs: Pairs, width: int, depth: int) -> int:
    """Words for one thread to contract a tile with `depth` pairs of orbitals."""
    nao = pairs.nao
    return width * (2 * nao * depth + pairs.most_gathered) + 4 * nao * depth + 3 * nao**2


def _tile_words(pairs: Pairs, width: int) -> int:
    """With its rows of L⁻¹."""
    return width * (pairs.rows + pairs.naux)


def _spare_words(pairs: Pairs, width: int) -> int:
    """The least that makes it worthwhile to build and use tiles of this width."""
    building = (2 * pairs.longest + 3 * width) * pairs.naux
    return max(building, _scratch(pairs, width, -(-width // 8)))


def least_for_rounds(store: Store) -> int:
    """Words without which there is no pass over the tensor."""
    return _tile_words(store.pairs(), 1) + _spare_words(store.pairs(), 1)


def room_beside_tensor(store: Store, left: int) -> int:
    """Of the words that a pass has `left` over, those that it can lose and yet keep the tensor.

    If the tensor cannot be kept anyway, it is half of them.
    """
    pairs, ranks, tiles = store.pairs(), store.ranks.size, store.common_tiles()
    if tiles:
        return max(0, left - _spare_words(pairs, _widest(tiles.columns))) // 2
    width = min(WIDTH, -(-pairs.naux // ranks))
    tensor = _tile_words(pairs, min(pairs.naux, -(-pairs.naux // ranks) + width))
    beside = store.budget.optional(left) - tensor
    return left // 2 if beside < 0 else max(0, beside - _spare_words(pairs, width)) // 2


class Rounds:
    """One pass over the tensor, planned so that it and `words` more fit in memory."""

    def __init__(self, store: Store, task: str, words: int) -> None:
        self._store, self._problem, self._ranks = store, store.problem, store.ranks
        self.pairs = store.pairs()
        store.common_tiles()

        least = least_for_rounds(store)
        room = least + store.reserve_pairs(task, words + least)
        self.rank = store.rank()
        if store.tiles and _scratch(self.pairs, _widest(store.tiles.columns), 1) > room:
            store.tiles = None
            room = least + store.reserve_pairs(task, words + least)

        if store.tiles:
            self._rounds = [store.tiles.columns]
            self._spare = room
        else:
            self._plan_rounds(room)
        self.keeps = len(self._rounds) == 1
        width = max(map(_widest, self._rounds), default=1)
        self.depth = _DEPTH
        while self.depth > 1 and _scratch(self.pairs, width, self.depth) > self._spare:
            self.depth //= 2
        self.threads = self._affordable(_scratch(self.pairs, width, self.depth))

    def _affordable(self, words: int) -> int:
        return self._store.budget.affordable(self._spare, words)

    def _plan_rounds(self, room: int) -> None:
        ranks, optional = self._ranks.size, self._store.budget.optional(room)
        width = max(1, min(WIDTH, -(-self.rank // ranks)))
        while True:
            columns = even_spans(self.rank, width)
            width, share = _widest(columns), -(-len(columns) // ranks)
            allowed = min(room - _spare_words(self.pairs, width), optional)
            count = min(share, allowed // _tile_words(self.pairs, width))
            if count >= min(share, 2) or width == 1:
                break
            width //= 2
        # Unless all fit, leave some room for threads and for more orbitals at a time.
        count = max(1, count if count == share else count - count // 4)
        self._rounds = [columns[some] for some in spans(0, len(columns), count * ranks)]
        self._spare = room - count * _tile_words(self.pairs, width)
        if len(self._rounds) > 1 and self._ranks.leads:
            _log.log(
                logging.WARNING if len(self._rounds) > _MANY_ROUNDS else logging.INFO,
                "the fitted tensor of %s cannot be kept; each use rebuilds it in %d parts",
                format_bytes(8 * self.rank * self.pairs.rows),
                len(self._rounds),
            )

    def __len__(self) -> int:
        return len(self._rounds)

    def round(self, index: int) -> Tiles:
        """The caller lets go of one round before it asks for the next."""
        if self.keeps and self._store.tiles:
            return self._store.tiles
        label = "fitted tensor" if self.keeps else f"fitted tensor, part {index + 1}/{len(self)}"
        with self._store.runtime.progress(label) as progress:
            tiles = self._build(self._rounds[index], progress)
        if self.keeps:
            self._store.tiles = tiles
        return tiles

    def _inverse_rows(self, columns: list[slice]) -> Iterator[tuple[int, Floats]]:
        """The rows of L⁻¹ for this rank's tiles, which the first rank makes."""
        ranks = self._ranks
        for place, some in enumerate(columns):
            rows = self._store.metric().inverse_rows(some) if ranks.leads else np.empty(0)
            if place % ranks.size:
                shape = ranks.from_leader(rows.shape)
                rows = rows if ranks.leads else np.empty(shape)
                ranks.share(rows)
            if place % ranks.size == ranks.rank:
                yield place, rows

    def _build(self, columns: list[slice], progress: Progress) -> Tiles:
        problem, pairs, ranks = self._problem, self.pairs, self._ranks
        tiles = {
            place: np.empty((pairs.rows, columns[place].stop - columns[place].start))
            for place in range(ranks.rank, len(columns), ranks.size)
        }
        # For the whole tensor, a triangular solve is faster than products with the inverse.
        whole = self.keeps and ranks.size == 1
        inverses = {} if whole else dict(self._inverse_rows(columns))
        if not tiles:
            return Tiles(columns, tiles)
        # L⁻¹ is triangular, so that early tiles need only early shells.
        reach = max((inverse.shape[1] for inverse in inverses.values()), default=pairs.naux)
        shells = int(problem.aux.offsets.searchsorted(reach))
        functions = int(problem.aux.offsets[shells])
        wanted = min(max(_ROWS, pairs.rows // 24), 2 * _ROWS)
        height = max(pairs.longest, min(wanted, self._spare // (2 * pairs.naux)))
        options = problem.options(threads=1)

        def build(some: slice) -> float:
            rows = slice(pairs.starts[some.start], pairs.starts[some.stop])
            integrals = np.empty((rows.stop - rows.start, functions))
            _core.eri3_pairs(*problem.natives, pairs.shells[some], (0, shells), integrals, options)
            if whole:
                fitted = self._store.metric().fit(integrals)
                for place, tile in tiles.items():
                    tile[rows] = fitted[:, columns[place]]
            for place, inverse in inverses.items():
                used = integrals[:, : inverse.shape[1]]
                blas.add_product(tiles[place][rows], 1.0, used, inverse, keep=0.0)
            return float(rows.stop / pairs.rows)

        tasks = groups(pairs.sizes.tolist(), height)
        run(build, tasks, self._affordable(2 * height * functions), progress)
        return Tiles(columns, tiles)


def _widest(columns: list[slice]) -> int:
    return max((some.stop - some.start for some in columns), default=1)
