"""Gives the copies, scanners and conversions of an SCF object parts of their own."""

from collections.abc import Callable
from typing import Any, TypeVar

from pyscf import lib

from ._hooks import follow_scf
from ._inputs import fingerprint

_Class = TypeVar("_Class", bound=type)

# Beside `with_df`, what PySCF's `reset` moves in place and users change in place.
_PARTS = ("grids", "nlcgrids", "second_grids", "with_x2c", "with_solvent")
_MAKERS = (
    *("copy", "as_scanner", "x2c", "x2c1e", "sfx2c1e", "smearing"),
    *("to_rhf", "to_uhf", "to_ghf", "to_rks", "to_uks", "to_gks"),
)


def with_independent_copies(cls: _Class) -> _Class:
    """For a mixin. It is no base class, since PySCF's `undo_` methods would leave that behind."""
    for name in _MAKERS:
        setattr(cls, name, _maker(cls, name))
    cls.__copy__ = lambda self: self.copy()  # type: ignore[attr-defined]
    return cls


def _maker(cls: Any, name: str) -> Callable[..., Any]:
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        new = getattr(super(cls, self), name)(*arguments, **options)
        if name != "as_scanner":
            return independent(new, self)
        if "with_solvent" in new.__dict__ and not isinstance(new, SolventScanner):
            lib.set_class(new, (SolventScanner, type(new)), type(new).__name__)
        return independent(new, self, but="with_solvent")

    method.__name__ = name
    method.__doc__ = f"PySCF's `{name}`. The result has a `with_df` and grids of its own."
    return method


class SolventScanner:
    """A scanner shares its parent's solvent until it moves.

    PySCF's correlated methods steer the solvent of a scanner through that of its parent. They move
    it beforehand, and so it stays shared for them.
    """

    __name_mixin__ = ""

    def reset(self, mol: Any = None) -> Any:
        if mol is not None:
            take_solvent_to(self, mol)
        return super().reset(mol)  # type: ignore[misc]


def take_solvent_to(mf: Any, mol: Any) -> None:
    """Gives `mf` a copy of its solvent at `mol`, if that is elsewhere."""
    solvent: Any = mf.__dict__.get("with_solvent")
    if _is_ours_to_copy("with_solvent", solvent) and fingerprint(solvent.mol) != fingerprint(mol):
        moved = solvent.copy().reset(mol)
        for holder in (mf, mf.__dict__.get("_scf")):
            if getattr(holder, "__dict__", {}).get("with_solvent") is solvent:
                holder.with_solvent = moved


def sharing_inner(mf: Any) -> Any:
    """The object inside one from `newton()`, if both have one fit of ours."""
    inner = mf.__dict__.get("_scf")
    if inner is None:
        return None
    ours, its = (getattr(x.__dict__.get("with_df"), "_lineage", None) for x in (mf, inner))
    return inner if ours is not None and ours is its else None


def independent(new: Any, old: Any, but: str | None = None) -> Any:
    """Gives `new` copies of the parts that it shares with `old`, from which PySCF made it."""
    if new is old:
        return new
    objects = [new]
    if (inner := new.__dict__.get("_scf")) is not None and inner is old.__dict__.get("_scf"):
        # One from `newton()` shares parts with the object inside it, and must go on doing so.
        if sharing_inner(new) is not None:
            new.__dict__["with_df"] = inner.with_df
        new._scf = inner.view(type(inner))
        objects.append(new._scf)
    olds = [old, inner] if len(objects) > 1 else [old]
    copies: dict[int, Any] = {}
    for mf, source in zip(objects, olds, strict=True):
        follow_scf(mf, source)
        for name in ("with_df", *_PARTS):
            part = mf.__dict__.get(name)
            if name != but and _is_ours_to_copy(name, part) and _shares(source, name, part):
                if id(part) not in copies:
                    copies[id(part)] = part.copy()
                mf.__dict__[name] = copies[id(part)]
    return new


def _is_ours_to_copy(name: str, part: Any) -> bool:
    if name in ("with_df", "with_solvent"):
        return hasattr(type(part), "undo_tercet")
    return part is not None


def _shares(mf: Any, name: str, part: Any) -> bool:
    return part is mf.__dict__.get(name) or (name == "with_df" and part is getattr(mf, name, None))
