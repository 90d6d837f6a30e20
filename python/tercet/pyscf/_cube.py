"""The molecular electrostatic potential in a cube file."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.tools import cubegen

from ._log import leave_to_pyscf
from ._sites import Sites


def accelerated_mep(theirs: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A function to take the place of `cubegen.mep`."""

    @functools.wraps(theirs)
    def mep(*arguments: Any, **keywords: Any) -> Any:
        given = inspect.signature(theirs).bind(*arguments, **keywords)
        given.apply_defaults()
        mol, path, dm, *box = given.arguments.values()
        cube = cubegen.Cube(mol, *box)
        points = cube.get_coords()
        sites = Sites(mol, points, None, options)
        if sites.refusal or np.shape(dm) != (mol.nao,) * 2:
            leave_to_pyscf(mol, "the potential", sites.refusal or "the density is not one matrix")
            return theirs(*arguments, **keywords)
        potential = -sites.charges.project(np.real(dm))
        for charge, position in zip(mol.atom_charges(), mol.atom_coords(), strict=True):
            if charge:
                potential += charge / np.linalg.norm(points - position, axis=1)
        potential = potential.reshape(cube.nx, cube.ny, cube.nz)
        cube.write(potential, path, "Molecular electrostatic potential in real space")
        return potential

    return mep
