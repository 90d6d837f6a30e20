"""Element symbols, atom labels and the ways that programs mark ghost atoms."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._shared.checks import shown
from .._shared.errors import InputError

_TABLE = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf
Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og Uue Ubn
"""
SYMBOLS = tuple(_TABLE.split())
NUMBERS = {symbol: z for z, symbol in enumerate(SYMBOLS, 1)}

_ELEMENTS = {symbol.lower(): symbol for symbol in SYMBOLS}
_ELEMENTS |= {str(z): symbol for z, symbol in enumerate(SYMBOLS, 1)}
_ELEMENTS |= {"d": "H", "t": "H"}
_PROVISIONAL = ("uun", "uuu", "uub", "uut", "uuq", "uup", "uuh", "uus", "uuo")  # in older files
_ELEMENTS |= dict(zip(_PROVISIONAL, SYMBOLS[109:], strict=False))

# In turn: PySCF's two forms, Psi4's two, Gaussian's and ORCA's.
_GHOST = re.compile(r"ghost[-_:]?(.+)|x[-_:](.+)|@(.+)|gh\((.+)\)|(.+)-bq|(.+):")
_LABEL = re.compile(r"([a-z]+)((?:[0-9_]|[-:@][0-9]|\([0-9])[a-z0-9_'\"*)]*)?")
_DUMMY = re.compile(r"(x|xx|bq|gh|ghost|du)[0-9]*|0")
_MAX_LABEL = 64


class Atom(NamedTuple):
    """What a label says: `ghost-C12` is ("C", "12", True)."""

    symbol: str
    suffix: str = ""
    ghost: bool = False

    @property
    def label(self) -> str:
        return ("ghost-" if self.ghost else "") + self.symbol + self.suffix

    def fallbacks(self) -> tuple["Atom", ...]:
        """The entries of a table that can serve this atom, the most specific first."""
        return (
            self,
            self._replace(ghost=False),
            self._replace(suffix=""),
            Atom(self.symbol),
        )


@lru_cache(maxsize=1024)
def _parse(text: str) -> Atom | None:
    ghost = _GHOST.fullmatch(text)
    if ghost:
        text = next(filter(None, ghost.groups()))
    if number := re.fullmatch(r"0*([0-9]+)(?:\.0*)?", text):
        name, suffix = number[1], ""
    elif label := _LABEL.fullmatch(text):
        name, suffix = label[1], label[2] or ""
    else:
        return None
    return Atom(_ELEMENTS[name], suffix, bool(ghost)) if name in _ELEMENTS else None


def find_atom(text: str) -> Atom | None:
    """The atom that `text` names, in any letter case, or None."""
    return _parse(text.strip().lower()) if len(text) <= _MAX_LABEL else None


def is_dummy(text: str) -> bool:
    """Whether `text` names a point that has no element, such as `X` or `Bq`."""
    return _DUMMY.fullmatch(text.strip().lower()) is not None


def parse_atom(value: object) -> Atom:
    """The atom that a symbol, a label or an atomic number names."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        if not 1 <= value <= len(SYMBOLS):
            raise InputError(f"{shown(int(value))} is not the atomic number of an element")
        return Atom(SYMBOLS[value - 1])
    if isinstance(value, str):
        if atom := find_atom(value):
            return atom
        if is_dummy(value):
            raise InputError(
                f"{shown(value)} is a dummy atom, which has no element to take functions from: "
                "remove it, or name a ghost atom as in 'ghost-O'"
            )
    raise InputError(f"{shown(value)} is not an element symbol, an atomic number or an atom label")
