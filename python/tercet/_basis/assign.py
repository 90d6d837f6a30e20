"""Which shells each atom gets, from a name, a path or a dict of those."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._molecule.elements import Atom, parse_atom
from .._shared.checks import shown
from .._shared.errors import InputError
from .._shared.text import located
from .autoaux import autoaux_kind, generate
from .catalogue import find
from .files.basis_file import read_basis_file
from .library import Library
from .names import load_named
from .room import check_memory
from .shell import Shell

_Source = str | os.PathLike[str]
# The name of an atom's set, and the electrons that it leaves to a core potential if that is known.
Origin = tuple[str, int | None]


class Assignment(NamedTuple):
    """The functions of a molecule's atoms, at the origin."""

    shells: list[list[Shell]]  # by atom
    name: str
    origins: dict[str, Origin]  # by label, for the sets that were given by name
    warnings: list[str]


def assign_shells(
    atoms: Sequence[Atom], name: object, select: object, orbital: Sequence[Shell] | None
) -> Assignment:
    """`select` picks a set in each file, and AutoAux starts from the shells of `orbital`."""
    if select is not None and not (isinstance(select, str) and select.strip()):
        raise InputError(f"select must be the name of a set in the file, not {shown(select)}")
    users: dict[_Source | None, list[Atom]] = {}
    for atom, source in _sources(list(dict.fromkeys(atoms)), name).items():
        users.setdefault(source, []).append(atom)
    files = {source for source in users if source is not None and is_file_source(source)}
    if select is not None and not files:
        raise InputError(f"select={shown(select)} picks a set in a file, but no basis is a file")

    shells: dict[Atom, list[Shell]] = {}
    generated: dict[Atom, str] = {}
    origins: dict[str, Origin] = {}
    titles, faults, warnings = [], [], []
    for source, served in users.items():
        if source is None:
            faults.append(f"the dict of basis sets has no entry for {_listing(served)}")
            continue
        if source not in files and (title := autoaux_kind(source)):
            generated |= dict.fromkeys(served, title)
        else:
            if source in files:
                library = read_basis_file(source, served, select)
            else:
                library = load_named(str(source), {atom.symbol for atom in served})
                origins |= {a.label: (library.name, library.cores.get(a.symbol)) for a in served}
            if missing := [atom for atom in served if not library.find(atom)]:
                hint = f" ({library.warnings[0]})" if library.warnings else ""
                faults.append(f"{library.name} has no functions for {_listing(missing)}{hint}")
                continue
            shells |= _built(library, served)
            warnings += library.warnings
            title = library.name + (f" [{select}]" if select and source in files else "")
        titles.append(title + (f" ({_listing(served)})" if len(users) > 1 else ""))
    if faults:
        raise InputError("; ".join(faults))
    by_atom = [shells.get(atom, []) for atom in atoms]
    if generated:
        _generate(by_atom, atoms, generated, orbital)
    return Assignment(by_atom, ", ".join(titles), origins, warnings)


def _built(library: Library, atoms: list[Atom]) -> dict[Atom, list[Shell]]:
    """The shells of each atom, by l and otherwise in their source's order."""
    entries = {atom: library.entries[key] for atom in atoms if (key := library.find(atom))}
    distinct = {id(entry): entry for entry in entries.values()}
    # A short file can ask for large tables, since ranges leave out the zeros.
    numbers = sum(len(c.exponents) * len(c.columns) for e in distinct.values() for c in e)
    check_memory(8 * numbers, f"the {numbers} coefficients in {library.name}")
    built = {
        key: sorted((contraction.shell() for contraction in entry), key=lambda shell: shell.l)
        for key, entry in distinct.items()
    }
    return {atom: built[id(entry)] for atom, entry in entries.items()}


def _generate(
    by_atom: list[list[Shell]],
    atoms: Sequence[Atom],
    kinds: dict[Atom, str],
    orbital: Sequence[Shell] | None,
) -> None:
    """Fills in the atoms that have one of the `kinds` of AutoAux."""
    if orbital is None:
        raise InputError(
            "'autoaux' is an auxiliary basis that is made from an orbital one: "
            "use Basis(mol, 'autoaux', orbital=basis), or --aux autoaux"
        )
    own: list[list[Shell]] = [[] for _ in atoms]
    for shell in orbital:
        own[shell.atom or 0].append(shell)
    made: dict[object, list[Shell]] = {}
    for index, atom in enumerate(atoms):
        if kind := kinds.get(atom):
            numbers = ((s.l, s.exponents.tobytes(), s.coefficients.tobytes()) for s in own[index])
            if (key := (kind, atom.symbol, *numbers)) not in made:
                made[key] = generate(kind, atom.symbol, own[index])
            by_atom[index] = made[key]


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
    return any(mark in source for mark in "./\\") and not find(source)
