"""The options of `density_fit`, `accelerate` and `enable`, and how they reach each engine."""

import inspect
from functools import cache
from typing import Any

from pyscf import lib

from .._basis import Basis, Shell
from .._fit import DensityFit
from .._shared.errors import InputError


def check_options(options: dict[str, Any]) -> None:
    if not options:
        return
    if "omega" in options:
        raise InputError(
            "omega is not an option here: PySCF takes it from the functional, mf.omega or mol.omega"
        )
    known = sorted(_keywords(DensityFit) - {"basis", "aux", "omega"})
    for name in options:
        if name not in known:
            raise InputError(f"unknown option {name!r}; the options are {', '.join(known)}")
    # The real fits are made on first use. A bad value should be refused by the call that gave it.
    trial = Basis.from_shells([Shell(0, (0, 0, 0), [1.0], [1.0])])
    DensityFit(trial, trial, **options)


def options_for(engine: type, options: dict[str, Any]) -> dict[str, Any]:
    """Those of the options that this class takes, with PySCF's threads by default."""
    taken = {name: value for name, value in options.items() if name in _keywords(engine)}
    # MPI ranks share their cores, which the engines allow for and PySCF does not.
    if taken.get("threads") is None and taken.get("comm") is None:
        taken["threads"] = lib.num_threads()
    return taken


@cache
def _keywords(engine: type) -> frozenset[str]:
    return frozenset(inspect.signature(engine).parameters)
