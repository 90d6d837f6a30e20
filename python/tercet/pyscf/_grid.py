"""The exchange-correlation grid, as a part that `accelerate` takes over."""

from typing import Any

from pyscf import lib, scf
from pyscf.dft import gen_grid, numint

from .._basis import Basis
from .._grid import Grid
from .._shared.errors import InputError
from ._grid_numint import TercetNumInt
from ._grid_points import TercetGrids

NAME = "the grid"
OBJECTS = ("_numint", "grids", "nlcgrids", "second_grids")

_OURS: dict[type, type] = {numint.NumInt: TercetNumInt, gen_grid.Grids: TercetGrids}


def adopt(mf: Any, options: dict[str, Any]) -> None:
    for name in OBJECTS:
        part: Any = mf.__dict__.get(name)
        if type(part) in _OURS:
            part.__class__ = _OURS[type(part)]
        if isinstance(part, TercetNumInt | TercetGrids):
            part._tercet_options = options


def own_copy(part: Any, options: dict[str, Any]) -> Any:
    ours = type(part) in _OURS or isinstance(part, TercetNumInt | TercetGrids)
    return part.copy() if ours else part


def obstacle(mf: Any) -> str | None:
    if not isinstance(mf, scf.hf.KohnShamDFT):
        return None
    if not isinstance(mf._numint, TercetNumInt):
        return f"_numint is of the class {type(mf._numint).__name__}"
    try:
        Grid(Basis.from_pyscf(mf.mol), [], [])
    except InputError as refusal:
        return str(refusal)
    return mf._numint.obstacle()


def gradients(gradients: Any) -> Any:
    from pyscf.grad import rks, uks

    from ._grid_gradients import TercetGridGradients

    if (
        isinstance(gradients, rks.Gradients | uks.Gradients)
        and not isinstance(gradients, TercetGridGradients)
        and isinstance(gradients.base._numint, TercetNumInt)
    ):
        name = type(gradients).__name__
        return lib.set_class(gradients, (TercetGridGradients, type(gradients)), name)
    return gradients


def undo(mf: Any) -> Any:
    plain = mf.view(type(mf))
    # An object from `newton()` goes on sharing with the one inside it.
    if isinstance(inner := mf.__dict__.get("_scf"), scf.hf.SCF):
        plain._scf = inner.view(type(inner))
    for name in OBJECTS:
        if isinstance(part := mf.__dict__.get(name), TercetNumInt | TercetGrids):
            plain.__dict__[name] = part.undo_tercet()
            if getattr(inner, "__dict__", {}).get(name) is part:
                plain._scf.__dict__[name] = plain.__dict__[name]
    return plain
