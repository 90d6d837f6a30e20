"""A progress bar for long work, on a terminal only."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any

Progress = Callable[[float], object]

NO_BAR: contextlib.AbstractContextManager[Progress] = contextlib.nullcontext(lambda fraction: None)

_DELAY = 1.0  # seconds before the bar appears


class progress_bar:
    """Gives a function that takes the fraction done. The bar is erased at the end.

    Short work does not pay for it, since nothing is looked at or imported before the bar is due.
    """

    def __init__(self, label: str) -> None:
        self._label, self._began = label, time.time()
        self._bar: Any = None

    def __enter__(self) -> Progress:
        return self._update

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _update(self, fraction: float) -> None:
        if self._bar is None:
            if time.time() < self._began + _DELAY or not _on_terminal():
                return
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
            done = min(fraction, 1.0)
            self._bar = tqdm(None, self._label, 1.0, leave=False, bar_format=layout, initial=done)
            self._bar.start_t = self._began
        self._bar.update(min(fraction, 1.0) - self._bar.n)


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False
