"""What distances tell of a file that can be read in two ways. They never change a coordinate."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._shared.checks import Floats
from ..elements import SYMBOLS, Atom
from ..units import IN_ANGSTROM

# Covalent radii in picometres, from H to Cm: Cordero et al., Dalton Trans. 2008, 2832.
_TABLE = """
31 28 128 96 84 76 71 66 57 58 166 141 121 111 107 105 102 106 203 176 170 160 153 139 139 132 126
124 132 122 122 120 119 120 120 116 220 195 190 175 164 154 147 146 142 139 145 144 142 139 139 138
139 140 244 215 207 204 203 201 199 198 198 196 194 192 192 189 190 187 187 175 170 162 151 144 141
136 136 132 145 146 148 140 150 150 260 221 215 206 200 196 190 187 180 169
"""
RADII = dict.fromkeys(SYMBOLS, 1.7)  # in angstrom
RADII |= {symbol: int(pm) / 100 for symbol, pm in zip(SYMBOLS, _TABLE.split(), strict=False)}

# Distances in units of the sum of two radii. The shortest bond, in Cr2, has 0.6.
_OVERLAP = 0.58
LONGEST_BOND = 1.25

# A sample of atoms is enough to tell two readings apart, and bounds the work.
_PROBES, _NEIGHBOURS = 100, 10_000


class Faults(NamedTuple):
    """What speaks against a geometry; the less, the better."""

    overlap: bool
    unbonded: float  # the share of atoms that have no bond

    @property
    def none(self) -> bool:
        return not self.overlap and not self.unbonded


def radii_of(symbols: Iterable[str]) -> Floats:
    return np.array([RADII[symbol] for symbol in symbols])


def lengths(vectors: Floats, scale: float) -> Floats:
    """In angstrom."""
    with np.errstate(over="ignore"):
        result: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors)) * (scale / IN_ANGSTROM)
    return result


def faults_of(atoms: Sequence[Atom], points: Floats, scale: float) -> Faults:
    real = [i for i, atom in enumerate(atoms[:_NEIGHBOURS]) if not atom.ghost]
    if len(real) < 2:
        return Faults(False, 0.0)
    radii = radii_of(atoms[i].symbol for i in real)
    points = points[real].clip(-1e100, 1e100)
    nearest = np.empty(min(len(real), _PROBES))
    for i in range(len(nearest)):
        ratios = lengths(points - points[i], scale) / (radii + radii[i])
        nearest[i] = np.delete(ratios, i).min()
    return Faults(bool(nearest.min() < _OVERLAP), float((nearest > LONGEST_BOND).mean()))
