"""Molecules for benchmarks: files, or geometries constructed from typical bond lengths (Å)."""

import itertools
import math
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._molecule.molecule import Molecule
from .._shared.checks import Floats, shown
from .._shared.errors import InputError

_Atoms = list[tuple[str, Floats]]

_CH = 1.09
_Z = np.array([0.0, 0.0, 1.0])
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def _direction(degrees: float) -> Floats:
    return np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 0.0])


def _methyl(anchor: Floats, outward: Floats) -> _Atoms:
    """On a nitrogen of a ring in the xy plane."""
    carbon, side = anchor + 1.46 * outward, np.cross(_Z, outward)
    around = (x * side + y * _Z for x, y, _ in map(_direction, (0, 120, 240)))
    return [("C", carbon)] + [("H", carbon + _CH * (outward + 8**0.5 * r) / 3) for r in around]


def _nitrogen() -> _Atoms:
    return [("N", 0 * _Z), ("N", 1.098 * _Z)]


def _benzene() -> _Atoms:
    radii = (("C", 1.39), ("H", 1.39 + _CH))
    return [(symbol, r * _direction(60 * k)) for symbol, r in radii for k in range(6)]


def _caffeine() -> _Atoms:
    """A regular hexagon and a regular pentagon that share the bond from C4 to C5."""
    bond = 1.385
    apothem, radius = bond / 2 / math.tan(math.pi / 5), bond / 2 / math.sin(math.pi / 5)
    hexagon = (np.zeros(3), bond)
    pentagon = ((bond * 3**0.5 / 2 + apothem) * _direction(0), radius)
    sites = [
        ("C", hexagon, -30, ""),
        ("C", hexagon, 30, ""),
        ("C", hexagon, 90, "O"),
        ("N", hexagon, 150, "CH3"),
        ("C", hexagon, 210, "O"),
        ("N", hexagon, 270, "CH3"),
        ("N", pentagon, 72, "CH3"),
        ("C", pentagon, 0, "H"),
        ("N", pentagon, -72, ""),
    ]
    atoms: _Atoms = []
    for symbol, (center, distance), degrees, group in sites:
        outward = _direction(degrees)
        place = center + distance * outward
        atoms.append((symbol, place))
        if group == "CH3":
            atoms += _methyl(place, outward)
        elif group:
            atoms.append((group, place + (1.22 if group == "O" else _CH) * outward))
    return atoms


def _diamond_sites(reach: int) -> list[tuple[int, ...]]:
    """Sites of the diamond lattice in quarters of its cell. Those with odd coordinates have the
    bonds of `_TETRAHEDRON` reversed."""
    even = range(-2 * reach, 2 * reach + 1, 2)
    cubic = [site for site in itertools.product(even, repeat=3) if sum(site) % 4 == 0]
    return cubic + [(x + 1, y + 1, z + 1) for x, y, z in cubic]


def _tetramantane() -> _Atoms:
    """C22H28: four cages of the diamond lattice in a zigzag, capped with hydrogen."""
    cages = [(2, 0, 0), (3, 1, 1), (4, 2, 0), (5, 3, 1)]
    carbons = [s for s in _diamond_sites(4) if any(math.dist(s, cage) <= 2 for cage in cages)]
    scale = 1.54 / 3**0.5
    atoms: _Atoms = [("C", scale * np.array(site)) for site in carbons]
    for site in carbons:
        for bond in _TETRAHEDRON * (-1) ** (site[0] % 2):
            if tuple(site + bond) not in carbons:
                atoms.append(("H", scale * np.array(site) + _CH * bond / 3**0.5))
    return atoms


def _water(count: int) -> _Atoms:
    """A ball of cubic ice, each atom shaken a little so that no symmetry is left."""
    sites = _diamond_sites(math.ceil(count ** (1 / 3)) + 1)
    sites.sort(key=lambda site: math.dist(site, (0.31, 0.17, 0.43)))
    shake = np.random.RandomState(0)  # the one generator whose stream NumPy keeps fixed
    atoms: _Atoms = []
    for site in sites[:count]:
        oxygen = 2.76 / 3**0.5 * np.array(site) + shake.uniform(-0.1, 0.1, 3)
        atoms.append(("O", oxygen))
        for bond in -_TETRAHEDRON[2:] if site[0] % 2 else _TETRAHEDRON[:2]:
            atoms.append(("H", oxygen + 0.96 * bond / 3**0.5 + shake.uniform(-0.02, 0.02, 3)))
    return atoms


_BUILDERS: dict[str, Callable[[], _Atoms]] = {
    "benzene": _benzene,
    "caffeine": _caffeine,
    "n2": _nitrogen,
    "tetramantane": _tetramantane,
}

BUILT_IN = ", ".join([*_BUILDERS, "waterN for N molecules"])


def load_molecule(source: str) -> tuple[str, Molecule]:
    """The name and the molecule of a geometry file or, if there is none, a built-in one."""
    if os.path.isfile(source) or not source.isalnum():
        return Path(source).stem, Molecule.from_file(source)
    name = source.lower()
    if cluster := re.fullmatch(r"water([1-9][0-9]{0,4})?", name):
        atoms = _water(int(cluster[1] or 1))
    elif name in _BUILDERS:
        atoms = _BUILDERS[name]()
    else:
        raise InputError(f"{shown(source)} is neither a file nor a built-in molecule ({BUILT_IN})")
    return name, Molecule([symbol for symbol, _ in atoms], [place for _, place in atoms])
