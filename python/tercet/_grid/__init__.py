"""Pairs of functions against the points of a quadrature grid."""

from .grid import Grid
from .integrals import Functional, GridIntegrals

__all__ = ["Functional", "Grid", "GridIntegrals"]
