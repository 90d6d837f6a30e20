"""Threads for matrix products.

BLAS is held to one thread while Tercet uses it, and Tercet's own threads each take a tile. No two
pools then compete for the cores, and since the tiles and the order of every sum do not depend on
the number of threads, neither does the result.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_guard = threading.Lock()
_users = 0
_limit: Any = None


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit belongs to the whole process, so the last thread to leave lifts it."""
    global _users, _limit
    with _guard:
        if not _users:
            _limit = _libraries().limit(limits=1)
        _users += 1
    try:
        yield
    finally:
        with _guard:
            _users -= 1
            if not _users:
                _limit.restore_original_limits()


def _start_worker() -> None:
    # A BLAS that is built on OpenMP keeps its limit for each thread.
    _libraries().limit(limits=1)


def run(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    threads: int,
    consume: Callable[[Result], object] = lambda result: None,
) -> None:
    """Hands the results to `consume` on this thread, in order. Two for each thread may wait."""
    threads = min(threads, len(tasks))
    with serial_blas():
        if threads <= 1:
            for task in tasks:
                consume(work(task))
            return
        with ThreadPoolExecutor(threads, "tercet", _start_worker) as pool:
            pending: deque[Future[Result]] = deque()
            for task in tasks:
                if len(pending) == 2 * threads:
                    consume(pending.popleft().result())
                pending.append(pool.submit(work, task))
            while pending:
                consume(pending.popleft().result())


def spans(start: int, stop: int, step: int) -> list[slice]:
    """The range from `start` to `stop` in pieces of `step`, and then the rest."""
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def even_spans(size: int, most: int) -> list[slice]:
    """The range up to `size` in the fewest pieces of `most` or less, all of about one length."""
    count = -(-size // most)
    return [slice(size * i // count, size * (i + 1) // count) for i in range(count)]


def groups(sizes: Iterable[int], most: int) -> list[slice]:
    """Runs of consecutive items whose sizes add up to `most` or less, or single items."""
    found, first, total, count = [], 0, 0, 0
    for count, size in enumerate(sizes, 1):
        if total + size > most and count - 1 > first:
            found.append(slice(first, count - 1))
            first, total = count - 1, 0
        total += size
    return [*found, slice(first, count)] if count else []
