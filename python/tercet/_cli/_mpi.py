"""A command on the ranks that mpiexec started."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .._shared.errors import DeviceError, InputError
from .._shared.ranks import Ranks
from ._signals import Stopper

_GRACE = 2.0  # seconds for the ranks to stop by themselves


@contextlib.contextmanager
def world(stopper: Stopper) -> Iterator[tuple[Ranks, Callable[[], None]]]:
    """The ranks, which end together on an error or a signal. Only the first says why.

    A rank hears of another's signal when they next exchange data. If that takes long, the job is
    aborted with the same status. All ranks call the function that comes with them before one
    writes a file, since an abort would leave a part of it.
    """
    ranks = Ranks(_start())
    stopper.take_signals()  # some MPI libraries take SIGHUP or SIGUSR1 as they start
    try:
        with _Watchdog(ranks.comm, stopper) as watchdog, ranks.together():

            def never_abort() -> None:
                watchdog.dismiss()
                ranks.gather(None)

            stopper.release()
            yield ranks, never_abort
    except (InputError, DeviceError, MemoryError, KeyboardInterrupt) as error:
        if ranks.leads:
            raise
        interrupted = isinstance(error, KeyboardInterrupt)
        status = 128 + signal.SIGINT if interrupted else 1 if isinstance(error, MemoryError) else 2
        raise SystemExit(status) from None


def _start() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"--mpi needs mpi4py, which the extra 'mpi' installs, and an MPI library: {reason}"
        ) from None
    return MPI.COMM_WORLD


class _Watchdog:
    """A thread, since the main one sees no signal while it waits inside MPI."""

    def __init__(self, comm: Any, stopper: Stopper) -> None:
        self._comm, self._numbers = comm, set(stopper.previous)
        self._dismissed = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> "_Watchdog":
        if self._numbers and self._comm.size > 1:
            self._reader, self._writer = os.pipe()
            os.set_blocking(self._writer, False)
            self._previous = signal.set_wakeup_fd(self._writer, warn_on_full_buffer=False)
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def dismiss(self) -> None:
        self._dismissed.set()
        thread, self._thread = self._thread, None
        if thread:
            signal.set_wakeup_fd(self._previous)
            os.close(self._writer)
            thread.join()
            os.close(self._reader)

    def _watch(self) -> None:
        while number := os.read(self._reader, 1):
            if number[0] in self._numbers and not self._dismissed.wait(_GRACE):
                self._comm.Abort(128 + number[0])
