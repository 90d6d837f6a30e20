"""`Molecule`, and the readers of geometries."""

from .molecule import Molecule

__all__ = ["Molecule"]
