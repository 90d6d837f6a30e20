"""Which auxiliary basis goes with an orbital basis."""

import warnings
from typing import Any

from .._molecule.elements import SYMBOLS
from .._molecule.molecule import Molecule
from .._shared.checks import shown
from .._shared.errors import InputError
from .autoaux import WIDE
from .basis import Basis
from .catalogue import find, load_listed

DEFAULT_AUXILIARY = "def2-universal-JFIT"
# The one J set for all electrons up to radon. It fits relativistic contractions too, on which the
# def2 sets err by up to 4e-2 hartree an atom.
_ALL_ELECTRON = "x2c-JFIT"
_WITH_POTENTIAL = "def2-universal-JKFIT"
# A set resolves the 1s shell if its tightest s exponent is at least this times Z². STO-3G has 2,
# 3-21G has 5, def2-SVP has 34, and a set for a core potential has less than any of them.
_RESOLVED = 10
# Beyond argon, the density of an unresolved core is too unlike those that fitting sets were made
# for: zinc in STO-3G errs by 2e-3 hartree or more in each.
_LAST_COARSE = 18


def coulomb_fitting_basis(
    mol: Molecule, basis: Basis, *, cartesian: bool = False, convention: str = "pyscf"
) -> Basis:
    """The auxiliary basis for J that suits `basis`, a basis on `mol`. Its name says what it is.

    Each element gets a J or JK set that has the element and the same core, or else AutoAux.
    """
    tightest: dict[str, float] = {}
    labels = mol.labels
    for shell in basis.shells:
        if shell.l == 0 and shell.atom is not None:
            label = labels[shell.atom]
            tightest[label] = max(tightest.get(label, 0.0), *shell.exponents.tolist())
    choices: dict[tuple[Any, ...], str] = {}
    table = {}
    for atom in dict.fromkeys(mol._atoms):
        z = SYMBOLS.index(atom.symbol) + 1
        name, core = basis._origins.get(atom.label, (None, None))
        case = (atom.symbol, name, core, tightest.get(atom.label, 0.0) >= _RESOLVED * z * z)
        if case not in choices:
            choices[case] = _choose(*case)
        table[atom.label] = choices[case]
    return Basis(mol, table, cartesian=cartesian, convention=convention, orbital=basis)


def _choose(symbol: str, name: str | None, core: int | None, resolved: bool) -> str:
    candidates = _made_for(name) if name else []
    if core:
        candidates.append(_WITH_POTENTIAL)
    elif resolved or (core == 0 and SYMBOLS.index(symbol) < _LAST_COARSE):
        candidates.append(_ALL_ELECTRON)
        core = 0
    for candidate in candidates:
        if core is not None and load_listed(candidate, [symbol]).cores.get(symbol) == core:
            return candidate
    return WIDE


def _made_for(name: str) -> list[str]:
    """The J and JK sets that were optimised for the named orbital set."""
    if name.removeprefix("ma-").startswith("def2-"):
        return [DEFAULT_AUXILIARY]
    return _paired(name, ("jfit", "jkfit"))


def _paired(name: object, kinds: tuple[str, ...]) -> list[str]:
    """The sets of these kinds that the Basis Set Exchange pairs with `name`."""
    entry = find(name) if isinstance(name, str) else None
    listed = (entry["auxiliaries"].get(kind) for kind in kinds) if entry else ()
    found = (find(paired if isinstance(paired, str) else paired[0]) for paired in listed if paired)
    return [other["display_name"] for other in found if other]


def default_auxiliary(name: object, role: str = "jfit") -> str:
    """The fitting basis that the Basis Set Exchange pairs with `name`, or def2-universal-JFIT.

    `role` is the kind to prefer: "jfit", "jkfit" or "rifit". The result may be of another kind,
    so that it is no choice for a Coulomb matrix; `coulomb_fitting_basis` is.
    """
    preferences = {
        "jfit": ("jfit", "jkfit", "dftjfit", "rifit"),
        "jkfit": ("jkfit", "jfit", "rifit"),
        "rifit": ("rifit", "jkfit", "jfit"),
    }
    if role not in preferences:
        raise InputError(f"role must be 'jfit', 'jkfit' or 'rifit', not {shown(role)}")
    return next(iter(_paired(name, preferences[role])), DEFAULT_AUXILIARY)


def warn_if_cores_differ(basis: object, aux: object, stacklevel: int = 1) -> None:
    """Warns if two sets, both known by name, leave different cores of an atom to a potential.

    `stacklevel` is as if the caller called `warnings.warn`.
    """
    if not isinstance(basis, Basis) or not isinstance(aux, Basis):
        return
    faults: dict[str, str] = {}
    for label, (name, core) in basis._origins.items():
        aux_name, aux_core = aux._origins.get(label, (None, None))
        if None not in (core, aux_core) and core != aux_core and not label.startswith("ghost-"):
            fault = f"{name} leaves {core} electrons to a core potential and {aux_name} {aux_core}"
            faults.setdefault(fault, label)
    if faults:
        listed = "; ".join(f"for {label}, {fault}" for fault, label in faults.items())
        warnings.warn(
            f"the orbital and auxiliary sets were made for different cores: {listed}. The fit can "
            "be wrong by whole hartrees; 'autoaux' suits any core",
            stacklevel=stacklevel + 1,
        )
