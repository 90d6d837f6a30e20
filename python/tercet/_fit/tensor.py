"""Passes over the fitted tensor, within the memory budget.

Tiles are dealt to the ranks in turn. A rank keeps its tiles if they fit in memory. If not, it keeps
some and has the rest in the scratch folder. Without that it makes them anew for each use, a few in
each round over the integrals.
"""

import logging

from .._shared.memory import format_bytes
from .._shared.workers import spans
from .building import build, build_spilled
from .pairs import Pairs
from .scratch import Reader
from .store import Store
from .tiles import Tiles, cut, widest

WIDTH = 128  # of a tile: enough for BLAS to reach its speed
_SPILLED_WIDTH = 32  # each thread needs room for two tiles that come from the disk
_DEPTH = 256  # orbitals that are contracted at a time
_GROUP = 12  # densities in one task, which share the tile and what else they have in common
# A plan that followed the real number of threads would make the result depend on it.
_PLANNED_THREADS = 16
_MANY_ROUNDS = 100  # by then the integrals cost far more than the fit

_log = logging.getLogger("tercet")


def _result_words(pairs: Pairs) -> int:
    """For a density's J and K from one tile: those at work, and two that wait."""
    return 3 * (pairs.nao**2 + pairs.rows)


def _work_words(pairs: Pairs, width: int, depth: int) -> int:
    """For one thread to contract a tile with `depth` pairs of orbitals."""
    return (2 * width + 4) * pairs.nao * depth + 8 * pairs.nao + _result_words(pairs)


def _tile_words(pairs: Pairs, width: int) -> int:
    """With its rows of L⁻¹."""
    return width * (pairs.rows + pairs.naux)


def _spare_words(pairs: Pairs, width: int) -> int:
    """The least that makes it worthwhile to build and use tiles of this width."""
    building = (2 * pairs.longest + 3 * width) * pairs.naux + pairs.longest * width
    return max(building, _work_words(pairs, width, -(-width // 8)))


def _reading_words(pairs: Pairs, tiles: Tiles | None) -> int:
    """For one thread's tile from the disk, and its next."""
    return 2 * pairs.rows * tiles.width if tiles and tiles.rest else 0


def _least_to_read(pairs: Pairs, tiles: Tiles) -> int:
    return _work_words(pairs, tiles.width, 1) + _reading_words(pairs, tiles)


def least_for_rounds(store: Store) -> int:
    """Words without which there is no pass over the tensor."""
    return _tile_words(store.pairs(), 1) + _spare_words(store.pairs(), 1)


def has_room_to_read(store: Store, room: int) -> bool:
    """Whether the tensor is kept, and a pass with so many words would not give it up."""
    tiles = store.common_tiles()
    return tiles is not None and room >= max(
        least_for_rounds(store), _least_to_read(store.pairs(), tiles)
    )


def room_beside_tensor(store: Store, left: int) -> int:
    """Of the words that a pass has `left` over, those that it can lose and yet keep the tensor.

    If the tensor cannot be kept anyway, it is half of them.
    """
    pairs, ranks, tiles = store.pairs(), store.ranks.size, store.common_tiles()
    if tiles:
        return max(0, left - _spare_words(pairs, tiles.width) - _reading_words(pairs, tiles)) // 2
    width = min(WIDTH, -(-pairs.naux // ranks))
    tensor = _tile_words(pairs, min(pairs.naux, -(-pairs.naux // ranks) + width))
    beside = store.budget.optional(left) - tensor
    return left // 2 if beside < 0 else max(0, beside - _spare_words(pairs, width)) // 2


class Rounds:
    """One pass over the tensor, planned so that it and `words` more fit in memory.

    A task of it takes a tile of up to `width` columns, `depth` orbitals at a time, and up to
    `group` densities. The arguments `depth` and `densities` are the most that the caller can use.
    """

    def __init__(
        self, store: Store, task: str, words: int, *, depth: int = _DEPTH, densities: int = 1
    ) -> None:
        self._store, self._ranks = store, store.ranks
        self.pairs = pairs = store.pairs()
        store.common_tiles()

        least = least_for_rounds(store)
        room = least + store.reserve_pairs(task, words + least)
        self.rank = store.rank()
        tiles = store.tiles
        if tiles and _least_to_read(pairs, tiles) > room:
            store.tiles = tiles = None
            room = least + store.reserve_pairs(task, words + least)
        if tiles:
            self._rounds, self._spare = [tiles.columns], room
        else:
            self._plan_rounds(room)
            if len(self._rounds) > 1 and not self._spill(room):
                self._log_recomputing()
        self.keeps = len(self._rounds) == 1
        self._kept = tiles = store.tiles
        self.width = tiles.width if tiles else max(map(widest, self._rounds), default=1)

        reading = _reading_words(pairs, tiles)
        room = self._spare - reading
        # Beside a disk, memory is short, and threads gain more from it than depth does.
        self.depth = max(1, min(depth, _DEPTH // 2 if reading else _DEPTH))
        while self.depth > 1 and _work_words(pairs, self.width, self.depth) > room:
            self.depth //= 2
        each = _work_words(pairs, self.width, self.depth) + reading
        more = max(0, self._spare - each) // (_PLANNED_THREADS * _result_words(pairs))
        self.group = max(1, min(densities, _GROUP, 1 + more))
        each += (self.group - 1) * _result_words(pairs)
        self.threads = store.budget.affordable(self._spare, each)

        self._reader: Reader | None = None
        if tiles and tiles.rest:
            rest, ranks = tiles.rest.columns, self._ranks
            count = min(*ranks.gather(self.threads), -(-len(rest) // ranks.size))
            self._reader = Reader(tiles.rest.file, count)
            self._rounds += [rest[some] for some in spans(0, len(rest), count * ranks.size)]

    def __len__(self) -> int:
        return len(self._rounds)

    def round(self, index: int) -> Tiles:
        """The caller lets go of one round before it asks for the next."""
        if self._reader:
            tiles = self._from_disk(self._reader, index) if index else self._kept
            self._reader.read_ahead(index)
        else:
            tiles = self._kept
        if tiles:
            return tiles
        label = "fitted tensor" if self.keeps else f"fitted tensor, part {index + 1}/{len(self)}"
        tiles = build(self._store, self._rounds[index], self._spare, label, whole=self.keeps)
        if self.keeps:
            self._store.tiles = self._kept = tiles
        return tiles

    def _from_disk(self, reader: Reader, index: int) -> Tiles:
        columns, ranks = self._rounds[index], self._ranks
        try:
            tiles = reader.take(index - 1)
        except OSError as error:
            self._store.tiles = None  # the next call makes them again
            cause = f"cannot read the fitted tensor back from {self._store.scratch!r}"
            raise OSError(error.errno, f"{cause}: {error.strerror}") from None
        places = range(ranks.rank, len(columns), ranks.size)
        return Tiles(columns, dict(zip(places, tiles, strict=True)))

    def _plan_rounds(self, room: int) -> None:
        ranks, optional = self._ranks.size, self._store.budget.optional(room)
        width = max(1, min(WIDTH, -(-self.rank // ranks)))
        while True:
            columns = cut(self.rank, width)
            width, share = widest(columns), -(-len(columns) // ranks)
            allowed = min(room - _spare_words(self.pairs, width), optional)
            count = min(share, allowed // _tile_words(self.pairs, width))
            if count >= min(share, 2) or width == 1:
                break
            width //= 2
        # Unless all fit, leave some room for threads and for more orbitals at a time.
        count = max(1, count if count == share else count - count // 4)
        self._rounds = [columns[some] for some in spans(0, len(columns), count * ranks)]
        self._spare = room - count * _tile_words(self.pairs, width)

    def _spill(self, room: int) -> bool:
        """Builds the tensor with a part in the scratch folder, if all ranks can."""
        store, pairs, ranks = self._store, self.pairs, self._ranks
        if not all(ranks.gather(store.scratch is not None and store.scratch_failure is None)):
            return False
        assert store.scratch is not None
        width = min(_SPILLED_WIDTH, -(-self.rank // ranks.size))
        while (least := 2 * pairs.rows * width + _spare_words(pairs, width)) > room:
            if not (width := width // 2):
                return False
        columns, tile = cut(self.rank, width), pairs.rows * width
        thread = 2 * tile + _work_words(pairs, width, min(pairs.nao, _DEPTH // 2))
        work = max(least, min(room // 2, _PLANNED_THREADS * thread))
        fitting = min(room - work, store.budget.optional(room)) // max(tile, 1)
        count = min(fitting, (len(columns) - 1) // ranks.size)
        kept, rest = columns[: count * ranks.size], columns[count * ranks.size :]
        size = format_bytes(8 * pairs.rows * (self.rank - rest[0].start))

        tiles = build_spilled(store, store.scratch, kept, rest, room - count * tile)
        if isinstance(tiles, str):
            store.scratch_failure = f"{store.scratch!r} cannot take {size} of it: {tiles}"
            if ranks.leads:
                _log.warning(
                    "the fitted tensor is recomputed at each use, since the scratch folder %s",
                    store.scratch_failure,
                )
            return False
        if ranks.leads:
            _log.info("%s of the fitted tensor is kept in %r", size, store.scratch)
        store.tiles, self._rounds, self._spare = tiles, [kept], room - count * tile
        return True

    def _log_recomputing(self) -> None:
        if self._ranks.leads:
            _log.log(
                logging.WARNING if len(self._rounds) > _MANY_ROUNDS else logging.INFO,
                "the fitted tensor of %s cannot be kept; each use rebuilds it in %d parts",
                format_bytes(8 * self.rank * self.pairs.rows),
                len(self._rounds),
            )
