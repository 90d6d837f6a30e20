"""Makes `help` show public names and signatures as a person would write them.

NumPy's aliases expand to several lines when they are printed, so only type checkers get those.
"""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

__all__ = ["ArrayLike", "NDArray", "public"]

_Public = TypeVar("_Public")

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
else:

    class ArrayLike:
        __module__ = "numpy.typing"

    class NDArray:
        def __class_getitem__(cls, dtype):
            return np.ndarray


def public(value: _Public) -> _Public:
    """For a class or function that the package offers. New pickles name it by that place too."""
    value.__module__ = "tercet.pyscf" if value.__module__.startswith("tercet.pyscf") else "tercet"
    return value
