"""Refusing a basis that is too large, before its memory is taken."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .._shared.errors import InputError
from .._shared.limits import MAX_SHELLS
from .._shared.memory import ALWAYS_FITS, available_memory, format_bytes
from .shell import Shell


def check_count(shells: int) -> None:
    if not shells:
        raise InputError("a basis needs at least one shell")
    if shells > MAX_SHELLS:
        raise InputError(f"the basis has {shells} shells, over the limit of {MAX_SHELLS}")


def check_memory(size: int, what: str) -> None:
    """Refuses `what`, a plural, if `size` bytes are not to be had."""
    if size > ALWAYS_FITS and size > (available := available_memory()):
        raise InputError(
            f"{what} need {format_bytes(size)} of memory, "
            f"and {format_bytes(available)} is available"
        )


@contextmanager
def room_for_shells(count: int) -> Iterator[None]:
    """Guards the making of `count` shells that share their arrays."""
    check_count(count)
    what = f"the {count} shells of the basis"
    if count > 10_000:
        sample = Shell(0, (0, 0, 0), [1.0], [1.0])._replace()
        # Each also has a place in the tuple, a size and an offset.
        check_memory(count * (sys.getsizeof(sample) + sys.getsizeof(vars(sample)) + 32), what)
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} need more memory than is available") from None
