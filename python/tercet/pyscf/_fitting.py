"""Density fitting, as a part that `accelerate` takes over."""

from collections.abc import Callable
from typing import Any

from pyscf import df
from pyscf.df.df_jk import _DFHF

from .._shared.errors import InputError
from ._df import TercetDF
from ._inputs import fingerprint, snapshot
from ._log import leave_to_pyscf
from ._overrides import replace_mixin
from ._scf import TercetSCF

NAME = "density fitting"
OBJECTS = ("with_df",)


def adopt(mf: Any, options: dict[str, Any]) -> None:
    if not isinstance(mf, _DFHF):
        return
    if type(with_df := mf.with_df) is df.DF:
        LenientDF.adopt(with_df, options)
    if isinstance(with_df, TercetDF):
        replace_mixin(mf, _DFHF, TercetSCF)


def own_copy(with_df: Any, options: dict[str, Any]) -> Any:
    if isinstance(with_df, TercetDF):
        if options:
            return LenientDF.replacing(with_df, with_df._options | options)
        return with_df.copy().view(LenientDF)
    return with_df.copy() if type(with_df) is df.DF else with_df


def obstacle(mf: Any) -> str | None:
    if not isinstance(mf, _DFHF) or not mf.with_df:
        return None
    if not isinstance(mf.with_df, TercetDF):
        return f"with_df is of the class {type(mf.with_df).__name__}"
    if mf.with_df._supplied:
        return "with_df has a tensor already"
    return mf.with_df.refusal() if isinstance(mf.with_df, LenientDF) else ""


def gradients(gradients: Any) -> Any:
    return gradients  # `TercetSCF` makes its own


def undo(mf: Any) -> Any:
    return TercetSCF.undo_tercet(mf) if isinstance(mf, TercetSCF) else mf


def _or_pyscfs(name: str) -> Callable[..., Any]:
    def method(self: "LenientDF", *arguments: Any, **options: Any) -> Any:
        if (plain := self._stand_in()) is None:
            return getattr(TercetDF, name)(self, *arguments, **options)
        result = getattr(plain, name)(*arguments, **options)
        return self if result is plain else result

    method.__name__, method.__doc__ = name, getattr(TercetDF, name).__doc__
    return method


def _read_from_pyscfs(name: str) -> Any:
    ours = getattr(TercetDF, name)

    def read(self: "LenientDF") -> Any:
        plain = self._stand_in()
        return ours.fget(self) if plain is None else getattr(plain, name)

    def write(self: "LenientDF", value: Any) -> None:
        if name == "auxmol" and self._plain and self._plain[1]:
            self._plain[1].auxmol = value
        ours.fset(self, value)

    return property(read, write)


class LenientDF(TercetDF):
    """Hands to one of PySCF's objects the inputs that Tercet refuses, such as too high an l."""

    strict = False

    def refusal(self) -> str:
        """Why Tercet cannot fit these functions, if it cannot."""
        try:
            self._current_fits()[self._operator()]
        except InputError as error:
            return str(error)
        return ""

    def _stand_in(self) -> Any:
        if self._supplied:
            return None
        inputs = fingerprint(self.mol), snapshot(self.auxbasis), self._operator(), id(self.mol)
        if self._plain is None or self._plain[0] != inputs:
            plain = None
            if reason := self.refusal():
                leave_to_pyscf(self, NAME, reason)
                plain = self.undo_tercet()
            self._plain = inputs, plain
        if (plain := self._plain[1]) is not None:
            plain.max_memory = self.max_memory
            plain._cderi_to_save = self._cderi_to_save or plain._cderi_to_save
        return plain

    build, get_jk, get_naoaux = map(_or_pyscfs, ("build", "get_jk", "get_naoaux"))
    loop, ao2mo, range_coulomb = map(_or_pyscfs, ("loop", "ao2mo", "range_coulomb"))
    get_mo_eri = ao2mo

    _cderi, auxmol = map(_read_from_pyscfs, ("_cderi", "auxmol"))
