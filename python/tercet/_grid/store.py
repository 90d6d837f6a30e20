"""What a `Grid` keeps between calls, and the memory that its tasks may take beside it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .. import _core
from .._basis.basis import Basis
from .._basis.native import native
from .._shared import blas
from .._shared.blas_libraries import hold_to_one_thread, serial_blas
from .._shared.budget import Part
from .._shared.checks import Floats
from .._shared.progress import Progress
from .._shared.runtime import Runtime


class Store:
    def __init__(self, basis: Basis, points: Floats, weights: Floats, runtime: Runtime) -> None:
        self.runtime = runtime
        given = points.size + weights.size
        self._blocks: Part[_core.Grid] = Part("the grid", lasting=True)
        runtime.budget.parts.append(self._blocks)
        setup = _words(_core.Grid.setup_memory(native(basis), len(points)))
        runtime.budget.reserve("setting up the grid", given + setup)
        ranks = runtime.ranks
        with runtime.progress("grid") as progress:
            options, (dgemm, wide) = runtime.options(progress=progress), blas.entry("dgemm")
            share = ranks.rank, ranks.size
            self._engine = _core.Grid(
                native(basis), points, weights, options, dgemm, wide, hold_to_one_thread, *share
            )
        self._blocks.value = self._engine
        self._blocks.words = given + _words(self._engine.kept_memory())

    def reserve(
        self,
        task: str,
        words: Callable[[int], int],
        reals: int,
        most: int = 1,
        working: Callable[[_core.Grid, int], int] = _core.Grid.working_memory,
    ) -> int:
        """Refuses a task that does not fit. It takes `most` items at a time if it can, and else
        fewer: returns how many. Each is `reals` matrices, and `words` gives its own arrays."""
        budget, alone = self.runtime.budget, self._engine.with_threads(1)

        def need(engine: _core.Grid, count: int) -> int:
            return words(count) + _words(working(engine, count * reals))

        least, wanted = need(alone, 1), need(self._engine, most)
        room = least + budget.reserve(task, least, [self._blocks], most=wanted - least)
        # Threads come before a long stack, and neither changes a result.
        while budget.threads > 1 and need(self._engine.with_threads(budget.threads), 1) > room:
            budget.threads -= -(-budget.threads // 4)
        engine, count = self._engine.with_threads(budget.threads), most
        while count > 1 and need(engine, count) > room:
            count = -(-count // 2)
        return min(self.runtime.ranks.gather(count))

    @contextmanager
    def running(self, label: str) -> Iterator[tuple[_core.Grid, Progress]]:
        """The engine, on the threads of the task that was reserved last."""
        with serial_blas, self.runtime.progress(label) as progress:
            yield self._engine.with_threads(self.runtime.threads), progress


def _words(size: int) -> int:
    return -(-size // 8)
