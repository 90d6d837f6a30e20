"""Makes tiles of the fitted tensor from the integrals, a few rows at a time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from .. import _core
from .._shared import blas
from .._shared.arrays import aligned
from .._shared.checks import Floats
from .._shared.ranks import Ranks
from .._shared.workers import groups, run, spans
from .scratch import TileFile
from .store import Store
from .tiles import Spilled, Tiles, widest

_ROWS = 512  # of integrals in one task; twice that where there are still 24 tasks
_REPAID = 4  # rows for each auxiliary function, from which it pays to invert L

# Takes a tile's place in the columns, some of its rows, and their values. Any thread may call it.
_Put = Callable[[int, slice, Floats], None]


def build(store: Store, columns: list[slice], spare: int, label: str, *, whole: bool) -> Tiles:
    """This rank's tiles of some columns, or of the `whole` tensor, with `spare` words for work."""
    own = _new_tiles(store, columns)

    def put(place: int, rows: slice, values: Floats) -> None:
        own[place][rows] = values

    _fill(store, columns, put, spare, label, solving=whole and store.ranks.size == 1)
    return Tiles(columns, own)


def build_spilled(
    store: Store, folder: str, kept: list[slice], rest: list[slice], spare: int
) -> Tiles | str:
    """The whole tensor with the `rest` on disk or, if that fails on any rank, the cause.

    The number of tiles that are `kept` is a multiple of that of the ranks.
    """
    ranks, pairs, columns = store.ranks, store.pairs(), kept + rest
    widths = [some.stop - some.start for some in rest[ranks.rank :: ranks.size]]
    step = len(columns)
    if ranks.size > 1:  # half of the work space is for the rows of L⁻¹
        spare //= 2
        step = ranks.size * max(1, spare // (widest(columns) * pairs.naux))

    def put(first: int, place: int, rows: slice, values: Floats) -> None:
        if (place := first + place) < len(kept):
            own[place][rows] = values
        else:
            file.write((place - len(kept)) // ranks.size, rows.start, values)

    with ExitStack() as unless_finished:
        with _any_failure(ranks) as causes:
            file = TileFile(folder, pairs.rows, widths, store.budget.beyond_advice())
            unless_finished.callback(file.close)
        if causes:
            return causes[0]
        own = _new_tiles(store, kept)
        for some in spans(0, len(columns), step):
            with _any_failure(ranks) as causes:
                to = partial(put, some.start)
                _fill(store, columns[some], to, spare, "fitted tensor", solving=ranks.size == 1)
            if causes:
                return causes[0]
        unless_finished.pop_all()
    return Tiles(kept, own, Spilled(rest, file))


@contextmanager
def _any_failure(ranks: Ranks) -> Iterator[list[str]]:
    """Ends the block at an error of the system. The list then gets those of all ranks."""
    causes: list[str] = []
    cause = None
    try:
        yield causes
    except OSError as error:
        if error.errno is None:  # such as the TimeoutError of a user's signal handler
            raise
        cause = error.strerror or str(error)
    causes += filter(None, ranks.gather(cause))


def _new_tiles(store: Store, columns: list[slice]) -> dict[int, Floats]:
    return {
        place: aligned(store.pairs().rows, columns[place].stop - columns[place].start)
        for place in range(store.ranks.rank, len(columns), store.ranks.size)
    }


def _inverse_rows(store: Store, columns: list[slice]) -> Iterator[tuple[int, Floats]]:
    """The rows of L⁻¹ for this rank's tiles, which the first rank makes."""
    ranks = store.ranks
    for place, some in enumerate(columns):
        rows = store.metric().inverse_rows(some) if ranks.leads else np.empty(0)
        if place % ranks.size:
            shape = ranks.from_leader(rows.shape)
            rows = rows if ranks.leads else np.empty(shape)
            ranks.share(rows)
        if place % ranks.size == ranks.rank:
            yield place, rows


def _fill(
    store: Store, columns: list[slice], put: _Put, spare: int, label: str, *, solving: bool
) -> None:
    """For the whole tensor on one rank, `solving` for all columns at once is the faster."""
    problem, pairs = store.problem, store.pairs()
    inverses = {} if solving else dict(_inverse_rows(store, columns))
    if not (columns if solving else inverses):
        return
    # L⁻¹ is triangular, so that early tiles need only early shells.
    reach = max((inverse.shape[1] for inverse in inverses.values()), default=pairs.naux)
    shells = int(problem.aux.offsets.searchsorted(reach))
    functions = int(problem.aux.offsets[shells])
    if solving:
        fit: Callable[[Floats], Floats] = store.metric().fit
        square = pairs.naux**2
        if pairs.rows > _REPAID * pairs.naux and spare > 2 * square:
            fit, spare = store.metric().quick_fit(store.runtime.threads), spare - square
    wanted = min(max(_ROWS, pairs.rows // 24), 2 * _ROWS)
    each = 2 * pairs.naux + widest(columns)
    height = max(pairs.longest, min(wanted, spare // each))
    options = problem.options(threads=1)

    def fill(some: slice) -> float:
        rows = slice(pairs.starts[some.start], pairs.starts[some.stop])
        integrals = np.empty((rows.stop - rows.start, functions))
        _core.eri3_pairs(*problem.natives, pairs.shells[some], (0, shells), integrals, options)
        if solving:
            fitted = fit(integrals)
            for place, tile in enumerate(columns):
                put(place, rows, fitted[:, tile])
        for place, inverse in inverses.items():
            fitted = np.empty((len(integrals), len(inverse)))
            blas.add_product(fitted, 1.0, integrals[:, : inverse.shape[1]], inverse, keep=0.0)
            put(place, rows, fitted)
        return float(rows.stop / pairs.rows)

    tasks, threads = (
        groups(pairs.sizes.tolist(), height),
        store.budget.affordable(spare, height * each),
    )
    with store.runtime.progress(label) as progress:
        run(fill, tasks, threads, progress)
