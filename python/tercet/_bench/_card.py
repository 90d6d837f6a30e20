"""A CUDA device as `tercet bench gpu` measures it, and the paper's figures for its own."""

from collections.abc import Callable

from .. import _core
from .._basis.basis import Basis
from .._basis.native import native
from .._shared.errors import InputError
from .._shared.options import resolved_device
from ._class_table import CONTRACTIONS, EXTRA, Cell
from ._timing import best_time

PAPER_CONTRACTIONS = [name for name in CONTRACTIONS if name != EXTRA]

# By class, the percentage of a V100's FP64 peak at K = 1, 5 and 25. From Asadchev and Valeev,
# "Memory-Efficient Recursive Evaluation of 3-Center Gaussian Integrals".
_PAPER_PERCENT = {
    "ss|s": (1, 2, 11),
    "ps|s": (1, 3, 11),
    "ds|s": (1, 4, 12),
    "fs|s": (1, 6, 14),
    "gs|s": (2, 8, 14),
    "hs|s": (2, 8, 11),
    "is|s": (3, 10, 12),
    "ps|p": (1, 3, 10),
    "ds|d": (1, 4, 11),
    "fs|f": (3, 6, 10),
    "gs|g": (4, 7, 8),
    "hs|h": (4, 6, 5),
    "is|i": (3, 4, 4),
    "pp|s": (1, 4, 12),
    "dd|s": (3, 8, 14),
    "ff|s": (4, 10, 10),
    "gg|s": (4, 9, 9),
    "hh|s": (4, 9, 7),
    "ii|s": (3, 7, 9),
    "pp|p": (1, 5, 12),
    "dd|d": (6, 11, 12),
    "ff|f": (7, 9, 10),
    "gg|g": (6, 7, 6),
    "hh|h": (3, 4, 5),
    "ii|i": (4, 3, 3),
}

_REPEATS = 5
_PEAK_SECONDS = 0.02  # of one run, so that its start and end count for little
_MOST_ROUNDS = 2**20
# For one cell: many waves of threads, and no more memory or time than any card has to give.
_SETS_ON_MULTIPROCESSOR = 2**15
_MOST_WORDS = 2**26
_MOST_OPERATIONS = 2 * 10**10
_KETS = 256


def paper_fraction(cell: Cell) -> float | None:
    percentages = _PAPER_PERCENT.get(str(cell.cls))
    return percentages[PAPER_CONTRACTIONS.index(cell.contraction)] / 100 if percentages else None


class Card:
    """A device that reports no clock is no hardware. Its work is run, and every time is `None`."""

    def __init__(self, device: str) -> None:
        self.device = resolved_device(device)
        if self.device == "cpu":
            raise InputError("bench gpu needs a CUDA device, not cpu")
        self._index = int(self.device.partition(":")[2])
        self.facts = _core.card(self._index)
        self.has_clock = self.facts["clock_khz"] > 0

    def peak(self) -> float | None:
        """FP64 multiply-adds a second, in a kernel of nothing else."""
        rounds = 1
        while True:
            runs = [_core.time_multiply_adds(self._index, rounds) for _ in range(_REPEATS)]
            operations, seconds = min(runs)
            if not self.has_clock:
                return None
            if seconds >= _PEAK_SECONDS or rounds >= _MOST_ROUNDS:
                return operations / seconds
            rounds *= 4

    def time_cell(self, cell: Cell, most_sets: int | None) -> tuple[int, float | None]:
        """The number of shell-sets, and the seconds of their kernels by the device's events."""
        sets = min(
            most_sets or _SETS_ON_MULTIPROCESSOR * self.facts["multiprocessors"],
            min(_MOST_WORDS, self.facts["free_memory"] // 8 // 4) // cell.words,
            _MOST_OPERATIONS // cell.operations(),
        )
        kets = max(1, min(_KETS, sets))
        bras = max(1, int((sets / kets) ** 0.5))
        a, b, c = cell.shells_of(bras, kets)
        bases = native(Basis.from_shells(a + b)), native(Basis.from_shells(c))
        seconds = _core.time_kernels(*bases, bras, self._index, _REPEATS if self.has_clock else 1)
        return bras * bras * kets, seconds if self.has_clock else None

    def time_call(self, work: Callable[[], object], budget: float) -> float | None:
        """The least seconds on the host's clock until the work is done on the default stream."""

        def finished() -> None:
            work()
            _core.wait_for_stream(self.device, 0)

        seconds = best_time(finished, _REPEATS if self.has_clock else 1, budget)
        return seconds if self.has_clock else None
