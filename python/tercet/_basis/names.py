"""Basis sets by name: the Basis Set Exchange's, those composed from them, and PySCF's."""

from collections.abc import Collection

from .._shared.checks import shown
from .._shared.errors import InputError
from .catalogue import find, load_listed, near_names
from .composed import load_composed
from .library import Library
from .pyscf_names import load_from_pyscf


def load_named(name: str, symbols: Collection[str]) -> Library:
    """The named basis set, for those of the elements that it has."""
    if find(name):
        return load_listed(name, symbols)
    if library := load_composed(name, symbols) or load_from_pyscf(name, symbols):
        return library
    near = " or ".join(near_names(name))
    advice = f"; did you mean {near}?" if near else ""
    raise InputError(f"{shown(name)} is neither a known basis set nor a file{advice}")
