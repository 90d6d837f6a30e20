"""The cells of the class table: their shells, their operation counts and the published ratios."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._basis.shell import Shell
from .._compiler import classes

# By class, the speed of the paper's CPU kernels relative to Libint at K = 1, 5 and 25. From
# Asadchev and Valeev, "Memory-Efficient Recursive Evaluation of 3-Center Gaussian Integrals".
PAPER = {
    "ss|s": (2.00, 1.90, 1.73),
    "ps|s": (5.29, 2.41, 1.94),
    "ds|s": (2.76, 1.89, 1.51),
    "fs|s": (2.10, 1.31, 1.06),
    "gs|s": (1.63, 1.30, 1.14),
    "hs|s": (1.43, 1.22, 1.11),
    "is|s": (1.33, 1.19, 1.11),
    "ps|p": (2.12, 1.69, 1.39),
    "ds|d": (1.45, 1.23, 1.09),
    "fs|f": (1.07, 1.41, 1.46),
    "gs|g": (1.68, 3.01, 3.87),
    "hs|h": (1.48, 4.12, 6.42),
    "is|i": (1.57, 5.21, 10.04),
    "pp|s": (2.12, 1.80, 1.50),
    "dd|s": (1.39, 1.03, 0.88),
    "ff|s": (1.04, 0.82, 0.75),
    "gg|s": (1.79, 1.59, 1.41),
    "hh|s": (2.07, 2.06, 2.04),
    "ii|s": (2.08, 2.06, 2.04),
    "pp|p": (1.71, 1.46, 1.26),
    "dd|d": (1.46, 2.00, 2.48),
    "ff|f": (1.75, 3.10, 5.15),
    "gg|g": (2.17, 5.24, 10.74),
    "hh|h": (2.26, 6.21, 14.09),
    "ii|i": (2.67, 7.03, 17.24),
}

# Primitives in a, b and C. K is their product.
CONTRACTIONS = {"1": (1, 1, 1), "5": (5, 1, 1), "25-bra": (5, 5, 1), "25-ket": (5, 1, 5)}
EXTRA = "25-ket"  # the column that is set beside the paper's three

_SEED_OPERATIONS = 30  # the distance, rho and the highest order of the Boys function
_ORDER_OPERATIONS = 5  # each further order, with its factor

_MOST_WORDS = 2**20  # of one block of integrals
_MOST_OPERATIONS = 10**8  # for one block, so that the peer's run stays short


@dataclass(frozen=True)
class Cell:
    cls: classes.ShellClass
    contraction: str

    @property
    def momenta(self) -> tuple[int, int, int]:
        return self.cls.la, self.cls.lb, self.cls.lc

    @property
    def words(self) -> int:
        """Of one shell-set."""
        return int(np.prod([2 * l + 1 for l in self.momenta]))

    @property
    def paper_ratio(self) -> float | None:
        ratios = PAPER.get(str(self.cls))
        return ratios and ratios[(1, 5, 25).index(int(np.prod(CONTRACTIONS[self.contraction])))]

    def operations(self) -> int:
        """Arithmetic instructions for one shell-set, with a multiply-add as one.

        The generator counts the recurrences. The seeds are written code, and their share is an
        estimate for each triple of primitives.
        """
        ka, kb, kc = CONTRACTIONS[self.contraction]
        for_each_pair, once = _recurrence_operations(self.cls)
        seeds = _SEED_OPERATIONS + _ORDER_OPERATIONS * self.cls.bra_l
        return ka * kb * (kc * seeds + for_each_pair) + once

    def shells(self) -> list[list[Shell]]:
        """As many as suit one core."""
        sets = min(_MOST_WORDS // self.words, _MOST_OPERATIONS // self.operations())
        kets = 256 if sets >= 4 * 256 else 64
        return self.shells_of(int(np.clip((sets / kets) ** 0.5, 2, 12)), kets)

    def shells_of(self, bras: int, kets: int) -> list[list[Shell]]:
        """Shells a, b and C, all within 2 bohr of each other and with exponents near 1."""
        random = np.random.RandomState(0)

        def shell(l: int, primitives: int) -> Shell:
            direction = random.normal(size=3)
            center = random.uniform() ** (1 / 3) * direction / np.linalg.norm(direction)
            return Shell(l, center, *random.uniform(0.8, 1.25, (2, primitives)))

        parts = zip(self.momenta, CONTRACTIONS[self.contraction], (bras, bras, kets), strict=True)
        return [[shell(l, primitives) for _ in range(count)] for l, primitives, count in parts]


@cache
def _recurrence_operations(cls: classes.ShellClass) -> tuple[int, int]:
    """For each pair of bra primitives, and after their sum. Exact for straight-line kernels."""
    if TYPE_CHECKING:
        from generator.ir import schedule, unrolled
        from generator.plan import cpu
    else:
        from ..generator.ir import schedule, unrolled
        from ..generator.plan import cpu

    vrr, hrr = cpu.plan_vrr(cls, cpu.Overrides()), cpu.plan_hrr(cls.la, cls.lb, cpu.Overrides())
    count = schedule.operation_count
    each = count(unrolled.vrr_graph(vrr)) if vrr.unrolled else vrr.operations
    transfer = count(unrolled.hrr_graph(hrr)) if hrr.unrolled else hrr.operations
    return each, vrr.contracted_operations + (2 * cls.lc + 1) * transfer
