"""`Basis` and `Shell`, and the sources of basis sets."""

from .basis import Basis
from .shell import Shell

__all__ = ["Basis", "Shell"]
