"""Picking one set from a file that has several."""

import re
from collections.abc import Iterable

from ..._molecule.elements import Atom
from ..._shared.checks import shown
from ..._shared.errors import InputError
from .layout import Piece

_MOST_LISTED = 40
_HOW = "choose one with select=, which the commands call --select and --aux-select"


def _key(name: str) -> str:
    return re.sub(r"""[-_\s$"']""", "", name.lower())


def is_selected(piece: Piece, select: str) -> bool:
    """Whether `select` is the role of the piece's set, one of its names, or both in turn."""
    names = [*piece.names, " ".join(piece.names)]
    spellings = [piece.role, *names, *(piece.role + name for name in names)]
    return _key(select) in map(_key, filter(None, spellings))


def _listing(names: Iterable[str]) -> str:
    distinct = list({_key(name): name for name in names}.values())
    listed = ", ".join(map(shown, distinct[:_MOST_LISTED]))
    return listed + (", ..." if len(distinct) > _MOST_LISTED else "")


def _titles(pieces: list[Piece], *, with_role: bool) -> list[str]:
    """What to select each of these sets by."""
    named = (piece for piece in pieces if piece.names or piece.role)
    return [" ".join([p.role] * (with_role or not p.names) + [*p.names]).strip() for p in named]


def not_found(file: str, atom: Atom, select: str, others: list[Piece]) -> InputError:
    """The refusal of a `select` that names none of the sets of `atom`, which are `others`."""
    roles = [piece.role for piece in others]
    titles = roles if len(set(roles)) > 1 else _titles(others, with_role=False)
    advice = f"it has {_listing(titles)}" if titles else "its sets have no names"
    return InputError(f"{file} has no set {shown(select)} for {atom.label}; {advice}")


def check_one_role(file: str, pieces: Iterable[Piece]) -> None:
    """Refuses sets for different purposes, even if no element is in more than one."""
    roles = [piece.role for piece in pieces]
    if len(set(map(_key, set(roles)))) > 1:
        raise InputError(f"{file} has several basis sets: {_listing(roles)}; {_HOW}")


def several_names(file: str, atom: Atom, pieces: list[Piece], selected: bool) -> InputError | None:
    """The refusal of an element's sets, if their names tell them apart."""
    titles = _titles([piece for piece in pieces if piece.names], with_role=selected)
    if len(set(map(_key, titles))) < 2:
        return None
    second = next(piece for piece in pieces if piece.names != pieces[0].names)
    return InputError(
        f"{file}, line {second.number}: a second basis set for {atom.label} starts here; "
        f"the file has {_listing(titles)}; {_HOW}"
    )
