"""What a `DensityFit` sets up and keeps, and the memory that it may use.

Each part is made when first needed. Memory is counted in words of 8 bytes, and for each rank.
"""

import math
import sys
import time
from typing import TYPE_CHECKING

from .. import _core
from .._shared.checks import Floats, shown
from .._shared.errors import InputError
from .._shared.memory import available_memory, format_bytes
from .._shared.options import real_number
from .metric import Metric
from .pairs import Pairs
from .problem import Problem

if TYPE_CHECKING:
    from .tensor import Tiles


# Columns of the fitted tensor for which there is room, however low an advisory limit is.
_ADVISED_WIDTH = 64
_RECENT = 2.0  # seconds for which a reading of the free memory serves work far below it
# The J-engine takes a stack in passes of at most this many densities, and words of work space.
_PASS_DENSITIES, _PASS_WORDS = 8, 1 << 24


def checked_max_memory(value: object) -> int | None:
    if value is None or (isinstance(value, float) and value == float("inf")):
        return None
    count = real_number(value, "max_memory")
    if count < 1:
        raise InputError(f"max_memory must be a positive number of bytes, not {shown(value)}")
    return int(count)


class Store:
    def __init__(self, problem: Problem, max_memory: int | None) -> None:
        self.problem, self.ranks = problem, problem.ranks
        self.max_memory = max_memory
        self.advisory = False  # whether work that needs more than `max_memory` may take it
        self.tiles: Tiles | None = None
        self._metric: Metric | None = None
        self._engine: _core.CoulombEngine | None = None
        self._engine_words: tuple[int, int] | None = None
        self._pairs: Pairs | None = None
        self._free, self._asked = 0, -math.inf  # with what was held at that time

    @property
    def _share(self) -> tuple[int, int]:
        return self.ranks.rank, self.ranks.size

    def engine(self) -> "_core.CoulombEngine":
        """The J-engine for this rank's bra pairs."""
        if self._engine is None:
            problem = self.problem
            with problem.progress("pairs") as progress:
                options = problem.screening_options(problem.device, progress)
                self._engine = _core.CoulombEngine(*problem.natives, options, *self._share)
        return self._engine

    def pairs(self) -> Pairs:
        if self._pairs is None:
            self._pairs = Pairs(self.problem)
        return self._pairs

    def metric(self) -> Metric:
        """For the first rank only."""
        assert self.ranks.leads
        if self._metric is None:
            with self.problem.progress("metric") as progress:
                self._metric = Metric(self.problem, progress)
        return self._metric

    def rank(self) -> int:
        """The number of independent auxiliary functions."""
        return self.ranks.from_leader(self.metric().rank if self.ranks.leads else 0)

    def solve(self, rows: Floats) -> None:
        """Solves with the metric in place, on the first rank, and sends the result to the rest."""
        if self.ranks.leads:
            self.metric().solve(rows)
        self.ranks.share(rows)

    def engine_words(self) -> tuple[int, int]:
        """What the J-engine keeps, and what it takes more during a call."""
        if self._engine_words is None:
            options = self.problem.screening_options(self.problem.device)
            kept, working = _core.CoulombEngine.memory(*self.problem.natives, options, *self._share)
            self._engine_words = -(-kept // 8), -(-working // 8)
        return self._engine_words

    def metric_words(self) -> int:
        return self.problem.aux.size**2 if self.ranks.leads else 0

    def held(self) -> int:
        return sum(self._parts().values())

    def _parts(self) -> dict[str, int]:
        return {
            "metric": self.metric_words() if self._metric else 0,
            "engine": self.engine_words()[0] if self._engine else 0,
            "pairs": self._pairs.words if self._pairs else 0,
            "tiles": self.tiles.words if self.tiles else 0,
        }

    def reserve(self, task: str, words: int, *parts: str, densities: int = 1) -> int:
        """Refuses a task unless the `parts` that it uses, and `words` more, fit on every rank.

        Other parts are given up if that makes room. Returns the words that are left over.
        """
        wanted = {}
        if "metric" in parts:
            wanted["metric"] = self.metric_words()
        if "engine" in parts:
            wanted["engine"], working = self.engine_words()
            more = min(max(densities, 1), _PASS_DENSITIES) - 1
            words += working + min(more * working, _PASS_WORDS)
        if "pairs" in parts:
            wanted["pairs"] = self.pairs().words
        held = self._parts()
        # The metric's factor is the dearest to make again, and is never given up.
        wanted.setdefault("metric", held["metric"])
        allowed = sys.maxsize if self.max_memory is None else self.max_memory // 8
        least = words + sum(wanted.values())
        if self.advisory:
            working = _ADVISED_WIDTH * (self.pairs().rows if "pairs" in parts else 0)
            allowed = max(allowed, least + words + working)
        # Asking the system takes a millisecond, as long as a small J. Work over pairs always asks,
        # since it plans to fill the memory.
        if "pairs" in parts or 4 * least > self._free or time.monotonic() > self._asked + _RECENT:
            share = available_memory() // (8 * self.problem.ranks_on_host)
            self._free, self._asked = sum(held.values()) + share, time.monotonic()
        limit = min(self._free, allowed)

        demands = self.ranks.gather((least, limit, allowed == limit, wanted["metric"]))
        if short := [demand for demand in demands if demand[0] > demand[1]]:
            raise _refusal(task, *max(short))
        spare = [name for name in ("tiles", "engine", "pairs") if name not in wanted]
        while (left := min(self.ranks.gather(limit - least - sum(held[n] for n in spare)))) < 0:
            self._give_up(spare.pop(0))
        return left

    def _give_up(self, part: str) -> None:
        if part == "engine":
            self._engine = None
        elif part == "pairs":
            self._pairs = None
        else:
            self.tiles = None


def _refusal(task: str, words: int, limit: int, by_user: bool, metric: int) -> InputError:
    there_is = format_bytes(8 * limit)
    return InputError(
        f"{task} needs {format_bytes(8 * words)} of memory ({8 * words} bytes"
        + (f", with {format_bytes(8 * metric)} for the metric" if metric else "")
        + (f"), but max_memory is {there_is}" if by_user else f"), but {there_is} is available")
    )
