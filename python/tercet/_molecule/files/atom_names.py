"""The atom names of proteins and force fields, some of which spell another element: CA, NE, HG."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..._shared.checks import Floats, shown
from ..._shared.text import Line
from ..elements import NUMBERS, Atom, find_atom, is_dummy
from .distances import RADII, lengths, radii_of
from .source import Geometry, Source, atom_on

# The elements whose names go on with a letter for their place or type.
ORGANIC = frozenset("HCNOSP")
# CHARMM's names of ions.
IONS = {"LIT": "Li", "SOD": "Na", "POT": "K", "RUB": "Rb", "CES": "Cs", "CAL": "Ca", "CLA": "Cl"}

_NAME = re.compile(r"[0-9]?([HCNOSP])[A-Z0-9'*\"]{1,4}", re.IGNORECASE | re.ASCII)
_IN_PROTEINS = frozenset(("Ca", "Cd", "Ce", "Nd", "Ne", "Nh", "Og", "Sg", "He", "Hg"))
_PROBES = 200  # atoms whose neighbours are looked for


def is_two_faced(label: str) -> bool:
    """Whether a label can be an atom name as well as an element: `CA` and `ca`, but not `Ca`."""
    if len(label) < 2 or label[0].upper() not in ORGANIC or label[:2].istitle():
        return False
    atom = find_atom(label)
    return atom is not None and len(atom.symbol) == 2 and not atom.ghost


def fits_first_letter(symbol: str, distances: Floats, radii: Floats) -> NDArray[np.bool_]:
    """Which neighbours are bonded as to the first letter, and too near for `symbol`."""
    first = RADII[symbol[0]] + radii
    fits = (distances > 0.7 * first) & (distances < (1.15 if symbol[0] == "H" else 1.05) * first)
    if symbol in ("He", "Ne"):
        fits &= radii > RADII["H"]  # HeH+ and NeH+ exist
    elif symbol == "Sc":
        fits &= distances < 1.6  # ScO is as short as a bond of sulfur
    elif NUMBERS[symbol] < NUMBERS["Rf"]:
        fits &= distances < 0.77 * (RADII[symbol] + radii)
    return fits


def atoms_of(rows: list[Line], labels: list[str]) -> list[Atom]:
    """The atoms of labels that must be elements."""
    atoms = []
    for line, label in zip(rows, labels, strict=True):
        atom = find_atom(label)
        name = None if atom or is_dummy(label) or label[:2].istitle() else _NAME.fullmatch(label)
        if name:
            element = IONS.get(label.upper(), name[1].upper())
            others = [other for other in dict.fromkeys(labels[:1000]) if is_two_faced(other)][:5]
            raise line.error(
                f"{shown(label)} is not an element symbol; if it is an atom name of a protein or a "
                f"force field, write {element}"
                + "".join(f", and {other[0].upper()} for {shown(other)}" for other in others)
            )
        atoms.append(atom or atom_on(line, label))
    return atoms


def check_names(source: Source, rows: list[Line], labels: list[str], geometry: Geometry) -> None:
    """Refuses, or warns of, a label whose element the distances or the other labels contradict."""
    suspects = {label for label in set(labels) if is_two_faced(label)}
    if not suspects:
        return
    atoms, points, scale = geometry
    by_element = defaultdict(list)
    symbols = [atom.symbol for atom in atoms]
    for i, label in enumerate(labels):
        if label in suspects:
            by_element[symbols[i]].append(i)
            symbols[i] = symbols[i][0]

    def advice(i: int) -> str:
        return (
            f"it looks like an atom name of a protein or a force field, so write {symbols[i]}, or "
            f"{atoms[i].symbol} in that letter case if that element is meant"
        )

    radii = radii_of(symbols)
    organic = np.array([s in ORGANIC and not a.ghost for s, a in zip(symbols, atoms, strict=True)])
    share = max(_PROBES // len(by_element), 1)
    probes = (i for same in by_element.values() for i in same[:: -(-len(same) // share)])
    contacts = []
    for i in sorted(probes):
        distances = lengths(points - points[i], scale)
        near = np.flatnonzero(organic & (distances < 2.5))
        near = near[fits_first_letter(atoms[i].symbol, distances[near], radii[near])]
        # A noble gas is not given away by another one.
        bonded = (j for j in near[:20] if not {atoms[i].symbol, atoms[j].symbol} <= {"He", "Ne"})
        contacts += [(i, j, distances[j]) for j in bonded]
    if contacts:
        i, j, distance = contacts[0]
        cause = (
            f"{shown(labels[i])} reads as {atoms[i].symbol}, but is only {distance:.2f} angstrom "
            f"from {shown(labels[j])} on line {rows[j].number}; {advice(i)}"
        )
        if others := sorted({labels[k] for k, _, _ in contacts} - {labels[i]})[:8]:
            cause += f"; the same holds for {', '.join(map(shown, others))}"
        # One short distance may be a point on a potential curve.
        if len({frozenset(contact[:2]) for contact in contacts}) > 1:
            raise rows[i].error(cause)
        source.warn(rows[i], cause)
    elif (named := _among_protein_names(labels, by_element)) is not None:
        cause = f"{shown(labels[named])} reads as {atoms[named].symbol}, but among these labels"
        source.warn(rows[named], f"{cause} {advice(named)}")


def _among_protein_names(labels: list[str], by_element: dict[str, list[int]]) -> int | None:
    """An atom in the order of a backbone, or one of three elements that no chemist combines."""
    for i in by_element.get("Ca", []):
        if i and [label.upper() for label in labels[i - 1 : i + 2]] == ["N", "CA", "C"]:
            return i
    found = _IN_PROTEINS & by_element.keys()
    if len(found) >= 3 and not {"C", "N", "c", "n"}.isdisjoint(labels):
        return min(by_element[symbol][0] for symbol in found)
    return None
