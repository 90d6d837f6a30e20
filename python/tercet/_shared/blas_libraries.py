"""The BLAS libraries of NumPy and SciPy: their threads, and the address space that they map."""

import sys
import threading
from functools import cache
from typing import Any

import numpy as np

from . import blas
from .memory import stack_size

_SCIPY_CODE = 96 * 2**20  # mapped by importing scipy.linalg, with one BLAS thread


def _loaded() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be found)

    return _loaded()


def hold_to_one_thread() -> list[tuple[Any, int]]:
    """Returns the libraries that had more, each with its number."""
    changed = [(lib, count) for lib in _libraries() if (count := lib.get_num_threads() or 1) > 1]
    for library, _ in changed:
        library.set_num_threads(1)
    return changed


class _SerialBlas:
    """The limit belongs to the whole process, so the last thread to leave lifts it."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._users = 0
        self._changed: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._guard:
            if not self._users:
                self._changed = hold_to_one_thread()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._guard:
            self._users -= 1
            if not self._users:
                for library, count in self._changed:
                    library.set_num_threads(count)


serial_blas = _SerialBlas()


@cache
def _buffer() -> int:
    """Bytes that a library maps for a thread that is inside it. Wheels build OpenBLAS with less."""
    own_builds = (
        lib.internal_api == "openblas"
        and ".libs" not in lib.filepath
        and "pyscf" not in lib.filepath
        for lib in _loaded()
    )
    return (129 if any(own_builds) else 33) * 2**20


def thread_buffers() -> int:
    """Bytes that NumPy's and SciPy's BLAS map for each thread that calls them."""
    return 2 * _buffer()


def bytes_to_start() -> int:
    """What `start` would map. OpenBLAS hangs or aborts where it cannot."""
    if start.cache_info().currsize:
        return 0
    if "scipy.linalg" in sys.modules:
        return thread_buffers()
    threads: int = max((lib.get_num_threads() or 1 for lib in _loaded()), default=1)
    return thread_buffers() + _SCIPY_CODE + (threads - 1) * (stack_size() + _buffer())


@cache
def start() -> None:
    """Makes both libraries map their first buffer, so that the system counts it as taken."""
    square = np.ones((128, 128))  # smaller products do without a buffer
    with serial_blas:
        blas.add_square(square @ square.T, 1.0, square)
