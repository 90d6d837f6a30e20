"""The readers of geometry files: one module for each format, and those that they share."""

from .formats import read_geometry

__all__ = ["read_geometry"]
