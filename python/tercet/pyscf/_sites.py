"""`Charges` for a PySCF molecule and some sites, kept for as long as both stay the same."""

from typing import Any

import numpy as np

from .._basis import Basis
from .._charges import Charges
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._inputs import fingerprint
from ._options import options_for


class Sites:
    """It is never moved to other inputs, so any number of objects can share it."""

    def __init__(
        self, mol: Any, positions: Floats, exponents: Floats | None, options: dict[str, Any]
    ) -> None:
        self._inputs = _inputs(mol, positions, exponents)
        self._charges: Charges | None = None
        self.refusal = ""
        try:
            if mol.omega:
                raise InputError("the molecule has a range-separated operator")
            basis = Basis.from_pyscf(mol)
            taken = options_for(Charges, options)
            self._charges = Charges(basis, positions, exponents=exponents, **taken)
        except InputError as error:
            self.refusal = str(error)

    @property
    def charges(self) -> Charges:
        """Raises `InputError` if PySCF has to do the work."""
        if self._charges is None:
            raise InputError(self.refusal)
        return self._charges

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickle or a deep copy of its owner sets up its own


def kept_sites(
    owner: Any, mol: Any, positions: Floats, exponents: Floats | None, options: dict[str, Any]
) -> Sites:
    """Those that `owner` had last time if they still serve, and else new ones for it to keep."""
    sites: Sites | None = owner.__dict__.get("_tercet_sites")
    if sites is None or sites._inputs != _inputs(mol, positions, exponents):
        sites = owner.__dict__["_tercet_sites"] = Sites(mol, positions, exponents, options)
    return sites


def _inputs(mol: Any, positions: Floats, exponents: Floats | None) -> tuple[object, ...]:
    widths = None if exponents is None else np.asarray(exponents).tobytes()
    return fingerprint(mol), mol.omega, np.asarray(positions).tobytes(), widths
