"""Keeps the methods that a user has set on an object in step with the copies of that object.

Such a hook mostly calls the object that it was set on. In PySCF that object shares its fit, grids
and solvent with its scanner, and so moves along. Here it stays, and so it borrows the parts of the
copy for as long as the hook runs.
"""

import gc
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from pyscf import scf

_READING_PARTS = (
    *("get_jk", "get_j", "get_k", "get_veff", "get_fock"),
    *("energy_elec", "energy_tot", "gen_response"),
)
_LENT = ("mol", "with_df", "grids", "nlcgrids", "second_grids", "with_solvent", "base")


@dataclass(eq=False)
class _Hook:
    function: Callable[..., Any]
    borrowers: list[Any]
    lender: Any
    whole: bool  # whether all attributes are lent

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        lent = vars(self.lender)
        with ExitStack() as stack:
            for borrower in self.borrowers:
                own = vars(borrower)
                if self.whole:
                    stack.callback(setattr, borrower, "__dict__", own)
                    borrower.__dict__ = lent
                else:
                    names = own.keys() & lent.keys() & set(_LENT)
                    stack.callback(own.update, {name: own[name] for name in names})
                    own.update({name: lent[name] for name in names})
            return self.function(*arguments, **options)


def follow_scf(new: Any, old: Any) -> None:
    """For an SCF object that was copied from `old`.

    The hook may have been set before `old` was made from another object, whose fit it shares.
    """
    fit = vars(old).get("with_df")
    sharing = {
        id(x): x
        for name in _READING_PARTS
        for x in _named_by(vars(new).get(name))
        if fit is not None and isinstance(x, scf.hf.SCF) and vars(x).get("with_df") is fit
    }
    _follow(new, list((sharing | {id(old): old}).values()), _READING_PARTS, whole=False)


def follow_gradients(scanner: Any, old: Any) -> Any:
    """For the scanner of the gradient object `old`. Returns the scanner."""
    _follow(scanner, [old], _READING_PARTS, whole=False)
    return scanner


def follow_part(new: Any, old: Any) -> Any:
    """For a fit or a solvent that was copied from `old`. Returns `new`."""
    methods = [name for name in vars(new) if inspect.isfunction(getattr(type(new), name, None))]
    _follow(new, [old], methods, whole=True)
    return new


def _follow(new: Any, borrowers: list[Any], names: Iterable[str], whole: bool) -> None:
    for name in names:
        if isinstance(hook := vars(new).get(name), _Hook):
            vars(new)[name] = _Hook(hook.function, hook.borrowers, new, whole)
        elif callable(hook):
            vars(new)[name] = _Hook(hook, borrowers, new, whole)


def _named_by(value: object, depth: int = 3) -> Iterator[object]:
    """The value, and what it refers to if it is a method or a function."""
    yield value
    if inspect.ismethod(value):
        yield value.__self__
    elif inspect.isfunction(value) and depth:
        enclosed = gc.get_referents(*value.__closure__ or ())  # a cell may be empty
        named = map(value.__globals__.get, value.__code__.co_names)
        for other in (*enclosed, *named, *(value.__defaults__ or ())):
            yield from _named_by(other, depth - 1)
