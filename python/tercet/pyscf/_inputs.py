"""What the integrals of a PySCF object depend on: its functions and its operator."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from pyscf import gto, scf
from pyscf.x2c import x2c

# For each molecule inside `lent_operator`: the operator that it was given, and its own.
_lent: WeakKeyDictionary[Any, tuple[float, float]] = WeakKeyDictionary()


def fingerprint(mol: Any) -> tuple[bytes | bool, ...]:
    """Changes with the functions of `mol`, but not with its operator or its origins."""
    return (
        mol._bas.tobytes(),
        mol._atm.tobytes(),
        mol._env[gto.PTR_ENV_START :].tobytes(),
        mol.cart,
    )


def is_periodic(mf: Any) -> bool:
    return any(hasattr(type(x), "lattice_vectors") for x in (mf, getattr(mf, "mol", None)))


def has_spinors(mf: Any) -> bool:
    return isinstance(mf, scf.dhf.DHF | x2c.SCF)


def snapshot(auxbasis: Any) -> str | bytes | None:
    """Changes with `auxbasis`, even if that is a dict that is edited in place."""
    return auxbasis if auxbasis is None or isinstance(auxbasis, str) else pickle.dumps(auxbasis)


def own_operator(mol: Any) -> float:
    """`mol.omega`, as it was before any `lent_operator` that is in force."""
    lent, own = _lent.get(mol, (None, 0.0))
    return own if mol.omega == lent else float(mol.omega)


@contextmanager
def lent_operator(mol: Any, omega: float) -> Iterator[None]:
    """Sets `mol.omega` for PySCF's integrals, and for none of the fits that share `mol`."""
    outer = _lent.get(mol)
    _lent[mol] = omega, own_operator(mol)
    try:
        with mol.with_range_coulomb(omega):
            yield
    finally:
        if outer is None:
            del _lent[mol]
        else:
            _lent[mol] = outer
