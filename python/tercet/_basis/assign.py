"""Which shells each atom gets, from a name, a path or a dict of those."""

import os
from collections.abc import Mapping, Sequence

from .._molecule.elements import Atom, parse_atom
from .._shared.checks import shown
from .._shared.errors import InputError
from .._shared.text import located
from .files.basis_file import read_basis_file
from .library import Library
from .names import is_basis_name, load_named
from .shell import Shell

_Source = str | os.PathLike[str]


def assign_shells(atoms: Sequence[Atom], name: object) -> tuple[list[list[Shell]], str]:
    """The shells of each atom, at the origin, and a readable name for the whole."""
    sources = _sources(list(dict.fromkeys(atoms)), name)
    users: dict[_Source | None, list[Atom]] = {}
    for atom, source in sources.items():
        users.setdefault(source, []).append(atom)

    shells: dict[Atom, list[Shell]] = {}
    titles, faults = [], []
    for source, served in users.items():
        if source is None:
            faults.append(f"the dict of basis sets has no entry for {_listing(served)}")
            continue
        library = _load(source, {atom.symbol for atom in served})
        keys = {atom: key for atom in served if (key := library.find(atom))}
        if missing := [atom for atom in served if atom not in keys]:
            faults.append(f"{library.name} has no functions for {_listing(missing)}")
            continue
        built = {key: library.shells(key) for key in dict.fromkeys(keys.values())}
        shells |= {atom: built[key] for atom, key in keys.items()}
        titles.append(library.name + (f" ({_listing(served)})" if len(users) > 1 else ""))
    if faults:
        raise InputError("; ".join(faults))
    return [shells[atom] for atom in atoms], ", ".join(titles)


def _listing(atoms: list[Atom]) -> str:
    return ", ".join(dict.fromkeys(atom.symbol for atom in atoms))


def _sources(atoms: list[Atom], name: object) -> dict[Atom, _Source | None]:
    if not isinstance(name, Mapping):
        return dict.fromkeys(atoms, _checked_source(name))
    table: dict[Atom | None, _Source] = {}
    for key, value in name.items():
        with located(f"key {shown(key)} of the dict of basis sets"):
            atom = None if isinstance(key, str) and key.lower() == "default" else parse_atom(key)
            if table.setdefault(atom, _checked_source(value)) != value:
                raise InputError("another key gives the same atoms a different basis")
    return {
        atom: next((table[key] for key in (*atom.fallbacks(), None) if key in table), None)
        for atom in atoms
    }


def _checked_source(source: object) -> _Source:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a basis is given by a name, a path or a dict of those, not {shown(source)}"
        )
    return source


def is_file_source(source: _Source) -> bool:
    """Whether `source` means a file. A string does if the file exists or it looks like a path."""
    if not isinstance(source, str):
        return True
    path = os.path.expanduser(source) if source.isprintable() else ""
    if os.path.exists(path) and not os.path.isdir(path):
        return True
    return any(mark in source for mark in "./\\") and not is_basis_name(source)


def _load(source: _Source, symbols: set[str]) -> Library:
    return read_basis_file(source) if is_file_source(source) else load_named(str(source), symbols)
