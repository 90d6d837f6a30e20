"""ASE and QCSchema objects, told by their attributes so that none need be installed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._shared.checks import shown
from .._shared.errors import InputError
from .elements import find_atom, parse_atom


def unpack_molecule(source: Any) -> tuple[Any, Any, str]:
    """The symbols, coordinates and unit of an ASE `Atoms` or a QCSchema molecule."""
    if hasattr(type(source), "get_chemical_symbols"):
        if np.any(source.pbc):
            raise InputError(
                "periodic systems are not supported; set atoms.pbc = False to take the atoms of "
                "one cell as a molecule"
            )
        return source.get_chemical_symbols(), source.get_positions(), "angstrom"
    if hasattr(type(source), "intor"):
        raise InputError("for a PySCF molecule use Basis.from_pyscf")
    # A QCSchema input or result holds its molecule in a field.
    if (inner := _field(source, "molecule")) is not None:
        source = inner
    symbols, geometry = _field(source, "symbols"), _field(source, "geometry")
    if symbols is None or geometry is None:
        raise InputError(
            "Molecule takes symbols and coordinates, an ASE Atoms, or a QCSchema molecule with "
            f"'symbols' and 'geometry', not {shown(source)} alone; for a file use "
            "Molecule.from_file or from_xyz"
        )
    return _qcschema_labels(source, _listed(symbols, "symbols")), geometry, "bohr"


def _field(source: Any, name: str) -> Any:
    return source.get(name) if isinstance(source, Mapping) else getattr(source, name, None)


def _listed(value: Any, name: str) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        raise InputError(f"the QCSchema field {name!r} must be a list, not {shown(value)}")
    return list(value)


def _qcschema_labels(source: Any, symbols: list[Any]) -> list[str]:
    def per_atom(name: str, default: object) -> list[Any]:
        value = _field(source, name)
        values = [default] * len(symbols) if value is None else _listed(value, name)
        if len(values) != len(symbols):
            raise InputError(
                f"the QCSchema field {name!r} has {len(values)} entries for {len(symbols)} atoms"
            )
        return values

    labels = []
    fields = zip(symbols, per_atom("real", True), per_atom("atom_labels", ""), strict=True)
    for symbol, real, suffix in fields:
        atom = parse_atom(symbol)
        # A label is free text there; only one that extends the symbol, as "_a" does, is kept.
        labelled = find_atom(f"{atom.label}{suffix}")
        if labelled and labelled.symbol == atom.symbol:
            atom = labelled
        labels.append(atom._replace(ghost=atom.ghost or not real).label)
    return labels
