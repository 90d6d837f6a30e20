"""Basis sets by name, from the Basis Set Exchange, in its spellings and PySCF's and Psi4's."""

import difflib
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from .._molecule.elements import SYMBOLS
from .._shared.checks import shown
from .._shared.errors import InputError
from .exchange import library_from_elements
from .library import Library

DEFAULT_AUXILIARY = "def2-universal-JFIT"

_ZETA = {"d": "double", "t": "triple"}

# Rewrites of a squeezed name, tried when the Basis Set Exchange does not know it as it stands.
_REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"weigend(cfit|jfit|\+etb)?|def2/j|def2([stq]z?vp+d?|sv\(p\))?jfit", "def2universaljfit"),
    (r"weigendjkfit|def2/jk|def2([stq]z?vp+d?)?jkfit", "def2universaljkfit"),
    (r"(.+)(ri|mp2fit|/c)", r"\1rifit"),
    (r"(.+)/jk", r"\1jkfit"),
    (r"(.*ccp.*z)dkh", r"\1dk"),
    (r"(.*ccpv)([dtq5])pdz", r"\1(\2+d)z"),
    (r"(.*f12)rev2", r"\1(rev2)"),
    (r"(a?[dtq]zp)(dkh?)?", lambda m: f"jorge{m[1]}{'dkh' if m[2] else ''}"),
    (r"(?:ano)?roos([dt])z", lambda m: f"roosaugmented{_ZETA[m[1]]}zetaano"),
    (r"dgauss(a[12])([cx])fit", lambda m: f"dgauss{m[1]}dft{m[2].replace('c', 'j')}fit"),
    (r"dzvp2?", r"dgauss\g<0>"),
    (r"ano", "anorcc"),
    (r"iglo3?", "igloiii"),
    (r"sarcdkh", "sarcdkh2"),
    (r"sbkjc", "sbkjcvdz"),
    (r"stuttgart(dz)?", "stuttgartrlc"),
    (r"stuttgartrsc", "stuttgartrsc1997"),
    # Pople's sets as file names have them: p for a plus, s for a star.
    (r"(\d+)([p+]*)g(s*)", lambda m: f"{m[1]}{'+' * len(m[2])}g{'*' * len(m[3])}"),
)


def _squeeze(name: str) -> str:
    return re.sub(r"[-_\s]", "", name.lower())


@cache
def _catalogue() -> dict[str, dict[str, Any]]:
    """The entries of the Basis Set Exchange by squeezed name."""
    import basis_set_exchange

    entries = basis_set_exchange.get_metadata().values()
    return {_squeeze(entry["display_name"]): entry for entry in entries}


def _find(name: str) -> dict[str, Any] | None:
    catalogue, key = _catalogue(), _squeeze(name)
    if key in catalogue:
        return catalogue[key]
    for pattern, replacement in _REWRITES:
        if match := re.fullmatch(pattern, key):
            other = (
                match.expand(replacement) if isinstance(replacement, str) else replacement(match)
            )
            if other in catalogue:
                return catalogue[other]
    return catalogue.get(key.replace("(d,p)", "**").replace("(d)", "*"))


def is_basis_name(name: str) -> bool:
    """Whether `load_named` knows this name."""
    return _find(name) is not None


def load_named(name: str, symbols: set[str]) -> Library:
    """The named basis set, for those of the elements that it has."""
    import basis_set_exchange

    entry = _find(name)
    if entry is None:
        catalogue = _catalogue()
        near = difflib.get_close_matches(_squeeze(name)[:100], catalogue, n=3)
        names = " or ".join(catalogue[key]["display_name"] for key in near)
        advice = f"; did you mean {names}?" if near else ""
        raise InputError(f"{shown(name)} is neither a known basis set nor a file{advice}")
    elements = basis_set_exchange.get_basis(entry["display_name"])["elements"]
    wanted = {z: element for z, element in elements.items() if SYMBOLS[int(z) - 1] in symbols}
    return library_from_elements(entry["display_name"], wanted)


def default_auxiliary(name: object, role: str = "jfit") -> str:
    """The fitting basis that the Basis Set Exchange pairs with `name`, or def2-universal-JFIT.

    `role` is the kind to prefer: "jfit", "jkfit" or "rifit".
    """
    preferences = {
        "jfit": ("jfit", "jkfit", "dftjfit", "rifit"),
        "jkfit": ("jkfit", "jfit", "rifit"),
        "rifit": ("rifit", "jkfit", "jfit"),
    }
    if role not in preferences:
        raise InputError(f"role must be 'jfit', 'jkfit' or 'rifit', not {shown(role)}")
    entry = _find(name) if isinstance(name, str) else None
    for kind in preferences[role]:
        if entry and (paired := entry["auxiliaries"].get(kind)):
            found = _find(paired if isinstance(paired, str) else paired[0])
            if found:
                return str(found["display_name"])
    return DEFAULT_AUXILIARY
