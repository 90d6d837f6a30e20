"""Signals that end a job unwind the stack, so that no partial file stays."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

# What terminals and batch systems send, and whatever else ends a process without being its fault.
_NAMES = ("INT", "TERM", "HUP", "QUIT", "XCPU", "USR1", "USR2", "ALRM", "VTALRM", "PROF", "PWR")
_NUMBERS = [getattr(signal, f"SIG{name}") for name in _NAMES if hasattr(signal, f"SIG{name}")]


class Stopper:
    """Raises `KeyboardInterrupt` for Ctrl-C, and `SystemExit` with 128 + its number for the rest.

    Signals wait until `release`. One that is ignored, as under nohup, or handled is left alone.
    """

    def __init__(self) -> None:
        self.previous: dict[int, Any] = {}
        self.ignore_afterwards = False
        self._waiting: list[int] | None = []

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        if threading.current_thread() is threading.main_thread():
            handlers = {number: signal.getsignal(number) for number in _NUMBERS}
            defaults = signal.SIG_DFL, signal.default_int_handler
            self.previous = {n: handler for n, handler in handlers.items() if handler in defaults}
        try:
            self.take_signals()
            yield
        finally:
            for number, handler in self.previous.items():
                signal.signal(number, signal.SIG_IGN if self.ignore_afterwards else handler)

    def take_signals(self) -> None:
        for number in self.previous:
            signal.signal(number, self._stop)

    def release(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting:
            self._stop(waiting[0], None)

    def _stop(self, number: int, _: object) -> None:
        if self._waiting is not None:
            self._waiting.append(number)
        elif not _unwinding():  # a second signal must not cut the cleaning short
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


def _unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt | SystemExit):
        error = error.__context__
    return error is not None
