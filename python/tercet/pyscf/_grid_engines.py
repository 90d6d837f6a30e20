"""A `Grid` for a PySCF molecule and its `Grids`, kept for as long as both stay the same."""

from typing import Any

import numpy as np

from .._basis import Basis
from .._grid import Grid
from ._inputs import fingerprint
from ._options import options_for

KEPT = "_tercet_grid"  # the attribute of a `Grids` object


class _Kept:
    """It is never moved to other inputs, so any number of objects can share it."""

    def __init__(self, mol: Any, grids: Any, options: dict[str, Any]) -> None:
        self._inputs = fingerprint(mol), options
        self.grid = Grid(Basis.from_pyscf(mol), grids.coords, grids.weights, **options)

    def serves(self, mol: Any, grids: Any, options: dict[str, Any]) -> bool:
        return (
            self._inputs == (fingerprint(mol), options)
            and np.array_equal(self.grid.weights, grids.weights)
            and np.array_equal(self.grid.points, grids.coords)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickle or a deep copy of its owner sets up its own


def kept_grid(mol: Any, grids: Any, options: dict[str, Any]) -> Grid:
    """Builds `grids` if PySCF would. Raises `InputError` if PySCF has to do the work."""
    if grids.coords is None:
        grids.build(with_non0tab=True)
    taken = options_for(Grid, options)
    kept: _Kept | None = vars(grids).get(KEPT)
    if kept is None or not kept.serves(mol, grids, taken):
        kept = vars(grids)[KEPT] = None  # its memory is free for the next
        kept = vars(grids)[KEPT] = _Kept(mol, grids, taken)
    return kept.grid
