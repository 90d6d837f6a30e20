"""Arrays for the library's vector code."""

import math

import numpy as np

from .checks import Floats

LINE = 8  # words in a line of the cache, and in the longest vector


def aligned(*shape: int) -> Floats:
    """An uninitialised array that starts a line of the cache."""
    size = math.prod(shape)
    if size < 512 * LINE:  # finding the address would take longer than it saves
        return np.empty(shape)
    space = np.empty(size + LINE)
    return space[-space.ctypes.data // 8 % LINE :][:size].reshape(shape)
