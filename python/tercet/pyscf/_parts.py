"""The parts of an SCF object that Tercet can take over. Each is a module with these names."""

from functools import cache
from importlib import import_module
from typing import Any, Protocol, cast

from ._releases import CHECKED, RELEASE

# The modules, and for each the attribute that tells that an object has such a part.
_ANY_RELEASE = ("_fitting",)
_CHECKED_RELEASES = {
    "_sgx": "rebuild_nsteps",
    "_grid": "_numint",
    "_solvent": "with_solvent",
    "_qmmm": "mm_mol",
}


class Part(Protocol):
    NAME: str  # as the log calls it
    OBJECTS: tuple[str, ...]  # the attributes of an SCF object that `adopt` changes in place

    def own_copy(self, part: Any, options: dict[str, Any]) -> Any:
        """One of `OBJECTS` for a new SCF object, such that the old object stays as it is."""

    def adopt(self, mf: Any, options: dict[str, Any]) -> None:
        """Takes the part over in place, if `mf` has it and it is not ours yet."""

    def obstacle(self, mf: Any) -> str | None:
        """None if `mf` has no such part, empty if Tercet does it, and else why PySCF does."""

    def gradients(self, gradients: Any) -> Any:
        """The gradient object with Tercet's share of this part. It may have that already."""

    def undo(self, mf: Any) -> Any:
        """`mf` with PySCF's own part, as a new object if anything changes."""


def parts_of(mf: Any) -> list[Part]:
    """Only those that `mf` may have, since importing the others takes time."""
    names = [name for name, sign in _CHECKED_RELEASES.items() if sign in mf.__dict__]
    return [_part(name) for name in (*_ANY_RELEASE, *(names if RELEASE in CHECKED else ()))]


def has_unchecked_parts(mf: Any) -> bool:
    return RELEASE not in CHECKED and any(x in mf.__dict__ for x in _CHECKED_RELEASES.values())


@cache
def _part(name: str) -> Part:
    return cast(Part, import_module(f".{name}", __package__))
