"""Keeps Python's signal handlers out of one module, whose steps must not be cut short."""

import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any

_NUMBERS = sorted(signal.valid_signals())


@dataclass(eq=False)
class _Deferring:
    deferral: "Deferral"
    handler: Callable[[int, FrameType | None], Any]

    def __call__(self, number: int, frame: FrameType | None) -> None:
        caller = frame
        while caller is not None and caller.f_globals is not self.deferral.module:
            caller = caller.f_back
        if caller is None:
            self.handler(number, frame)
        else:
            self.deferral.pending[number] = self.handler


class Deferral:
    """A signal that arrives in a function of the module with these globals waits for `deliver`.

    Python runs handlers on the main thread, so that other threads have nothing to do here.
    """

    def __init__(self, module: dict[str, Any]) -> None:
        self.module = module
        self.pending: dict[int, Callable[[int, FrameType | None], Any]] = {}

    def begin(self, wrapped: list[int]) -> None:
        """Adds to `wrapped` the signals that `end` has to restore."""
        for number in _NUMBERS if _on_main_thread() else ():
            handler = signal.getsignal(number)
            if callable(handler) and not isinstance(handler, _Deferring):
                wrapped.append(number)
                signal.signal(number, _Deferring(self, handler))

    def end(self, wrapped: list[int]) -> None:
        for number in wrapped:
            if isinstance(current := signal.getsignal(number), _Deferring):
                signal.signal(number, current.handler)

    def deliver(self) -> None:
        """Runs the handlers of signals that have waited. If one raises, the rest are dropped."""
        if self.pending and _on_main_thread():
            waiting, self.pending = self.pending, {}
            for number, handler in waiting.items():
                handler(number, None)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
