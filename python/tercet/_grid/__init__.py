"""Pairs of functions against the points of a quadrature grid."""

from .exchange import ExchangeGradient
from .grid import Grid
from .integrals import Functional, GridIntegrals

__all__ = ["ExchangeGradient", "Functional", "Grid", "GridIntegrals"]
