"""Checks of the keyword options that the computing functions share."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .checks import shown, whole_number
from .errors import InputError
from .limits import MAX_THREADS


def real_number(value: Any, what: str) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a real number, not {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} must be finite, not {shown(value)}")
    return number


def flag(value: object, what: str) -> bool:
    """`value` as a bool. Other truthy things, such as "no", are refused."""
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise InputError(f"{what} must be True or False, not {shown(value)}")
    return bool(value)


def checked_threads(threads: object) -> int:
    """The count as the library takes it, where 0 stands for the default."""
    if threads is None:
        return 0
    count = whole_number(threads, "threads")
    if not 1 <= count <= MAX_THREADS:
        raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {shown(count)}")
    return count


def resolved_device(device: object) -> str:
    """`"cpu"` or `"cuda:N"`. Plain `"cuda"` is the device that is current on this thread now."""
    if not isinstance(device, str) or not (device.isascii() and device.isprintable()):
        raise InputError(f"device must be 'cpu', 'cuda' or 'cuda:N', not {shown(device)}")
    return _core.resolved_device(device)


def checked_options(
    *,
    omega: object = 0.0,
    threshold: object = 0.0,
    threads: object = None,
    device: object = "cpu",
    progress: Callable[[float], object] | None = None,
) -> _core.Options:
    """A user's options as the library takes them."""
    bound = real_number(threshold, "threshold")
    if bound < 0:
        raise InputError(f"threshold must not be negative, but it is {bound:g}")
    return _core.Options(
        omega=real_number(omega, "omega"),
        threshold=bound,
        threads=checked_threads(threads),
        device=resolved_device(device),
        progress=progress,
    )
