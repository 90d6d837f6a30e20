"""Basis sets that only PySCF has, from its data if it is installed."""

import re
from collections.abc import Collection
from typing import Any

from .._molecule.elements import Atom
from .._shared.checks import shown
from .._shared.errors import InputError
from .catalogue import squeeze
from .library import Entry, Library

# PySCF's families, by which a name is known to be its own even where it is not installed.
_ALL_ELECTRON = re.compile(
    r"(heavy)?(aug)?ccpv[dtq5]zp?(jkfit|ri|fit|f12nz)|ccpcv6z|ccpwcvdzdk|dyall([dtq]z|[234]zp)"
    r"|faegredz|dz|dzpdunning|tzv|crystalccpvdz"
)
_WITH_POTENTIAL = re.compile(r"(ccecp(?:he|reg|28|36)?|bfd)(?:(?:aug)?(?:ccp)?v[dtq56]z|pp)?")
_OTHERS = re.compile(
    r"minao|(demon|ahlrichs)(cfit)?|ccpv[dt]zppnr|pobtzvpp|qavgvszps|ecpqvszp|ecpds\d+m\w+|gth\w+"
)


def load_from_pyscf(name: str, symbols: Collection[str]) -> Library | None:
    """The named set for those of the elements that it has, or None if PySCF has no such name."""
    key = squeeze(name)
    try:
        from pyscf.gto import basis as data
    except ImportError:
        if any(family.fullmatch(key) for family in (_ALL_ELECTRON, _WITH_POTENTIAL, _OTHERS)):
            raise InputError(
                f"the basis set {shown(name)} comes with PySCF, which is not installed; "
                "install PySCF, or give the set as a file"
            ) from None
        return None
    if key not in data.ALIAS and key not in data.GTH_ALIAS:
        return None
    library = Library(f"{' '.join(name.split())} (PySCF's)")
    potential = _WITH_POTENTIAL.fullmatch(key)
    if (potential and not key.endswith("z")) or key.startswith("ecp"):
        return library  # a core potential alone
    for symbol in symbols:
        entry = Entry(Atom(symbol))
        for l, *rows in _load(data, key, symbol):
            # Spinor sets have a quantum number before their rows.
            entry.add([l], [row for row in rows if not isinstance(row, int)], library.name)
        library.entries[entry.atom] = entry.contractions
        if _ALL_ELECTRON.fullmatch(key):
            library.cores[symbol] = 0
        elif potential and entry.contractions and (found := data.load_ecp(potential[1], symbol)):
            library.cores[symbol] = found[0]
    return library


def _load(data: Any, key: str, symbol: str) -> list[Any]:
    try:
        # PySCF would take a file of the same name first, but not if the name has a hyphen more.
        return list(data.load(f"-{key}", symbol))
    except (RuntimeError, KeyError, AttributeError):  # its ways to say that the element is missing
        return []
