"""A progress bar for long work, on a terminal only."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_DELAY = 1.0  # seconds before the bar appears


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the fraction done. The bar is erased at the end."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda fraction: None
        return

    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
    with tqdm(desc=label, total=1.0, bar_format=layout, delay=_DELAY, leave=False) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
