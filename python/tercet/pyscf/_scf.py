"""The SCF object's side: which `with_df` is its own, and what it hands on.

PySCF makes copies, scanners and conversions that share one `with_df`, and moves that object when
any of them moves. Here two rules keep each object's numbers its own:

- A copy, a scanner or a conversion gets its own `with_df` at once. What has been computed is
  shared all the same, for as long as the inputs agree.
- An object that moves while another uses its `with_df` takes a copy along and leaves the original.
"""

from collections.abc import Callable
from typing import Any

from pyscf import lib
from pyscf.df.df_jk import _DFHF

from ._df import TercetDF
from ._gradients import TercetGradients

# Under PySCF's density-fitting class, these lose their own term of the gradient without a word.
_LOST_GRADIENT_TERMS = {
    "QMMMSCF": "MM charges; add the charges after density_fit",
    "_Solvation": "solvent; add the solvent after density_fit",
    "RKSpU": "Hubbard U term",
    "UKSpU": "Hubbard U term",
}
# What else PySCF's `reset` moves in place.
_MOVING_PARTS = ("grids", "nlcgrids", "with_x2c")


def with_tercet_class(mf: Any) -> Any:
    if isinstance(mf, _DFHF) and not isinstance(mf, TercetSCF):
        mf.__class__ = lib.replace_class(type(mf), _DFHF, TercetSCF)
    return mf


def independent(new: Any, old: Any) -> Any:
    """Gives `new` copies of the parts that it shares with `old`, from which PySCF made it."""
    if new is old or not isinstance(new, TercetSCF):
        return new
    parts = new.__dict__
    for name in _MOVING_PARTS:
        if parts.get(name) is not None and parts[name] is old.__dict__.get(name):
            parts[name] = parts[name].copy()
    if (inner := new._sharing_inner()) is not None:
        parts["_scf"] = inner.copy()
        parts["with_df"] = parts["_scf"].with_df
        for name in _MOVING_PARTS:  # only the inner object moves them
            if name in parts and old.__dict__.get(name) is inner.__dict__.get(name):
                parts[name] = parts["_scf"].__dict__.get(name)
    elif isinstance(with_df := parts.get("with_df"), TercetDF):
        parts["with_df"] = with_df.copy()
    return new


def _making_independent(name: str) -> Callable[..., Any]:
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return independent(getattr(super(TercetSCF, self), name)(*arguments, **options), self)

    method.__name__ = name
    method.__doc__ = f"PySCF's `{name}`. The result has a `with_df` and grids of its own."
    return method


def _with_own_auxbasis(name: str) -> Callable[..., Any]:
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        make = getattr(super(TercetSCF, self), name)
        auxbasis = options.get("auxbasis", arguments[1] if len(arguments) > 1 else None)
        if auxbasis is None or not isinstance(self.with_df, TercetDF):
            return make(*arguments, **options)
        with lib.temporary_env(self, with_df=self.with_df.copy()):
            return make(*arguments, **options)

    method.__name__ = name
    method.__doc__ = f"PySCF's `{name}`, whose `auxbasis` does not become this object's."
    return method


class TercetSCF(_DFHF):  # type: ignore[misc]
    """PySCF's density-fitting mixin, with Tercet's gradients.

    `with_df` may be replaced by one of PySCF's own at any time, and all then goes as in PySCF.
    """

    @property
    def max_memory(self) -> Any:
        return self.__dict__["max_memory"]

    @max_memory.setter
    def max_memory(self, megabytes: Any) -> None:
        self.__dict__["max_memory"] = megabytes
        if isinstance(with_df := self.with_df, TercetDF):
            with_df.max_memory = megabytes

    @property
    def with_df(self) -> Any:
        if (inner := self._sharing_inner()) is not None and inner.mol is self.mol:
            return inner.with_df
        with_df = self.__dict__.get("with_df")
        if isinstance(with_df, TercetDF):
            # Someone else may have moved it, as the scanner of an MP2 object does.
            if with_df.mol is not self.mol:
                with_df = self._leave(with_df).set(mol=self.mol)
            with_df._holders.add(self)
        return with_df

    @with_df.setter
    def with_df(self, with_df: Any) -> None:
        self.__dict__["with_df"] = with_df
        if isinstance(with_df, TercetDF):
            with_df._holders.add(self)

    def _sharing_inner(self) -> Any:
        """The object inside one from `newton()`, if both have one fit."""
        inner = self.__dict__.get("_scf")
        if not isinstance(inner, TercetSCF):
            return None
        ours, its = (getattr(mf.__dict__.get("with_df"), "_lineage", None) for mf in (self, inner))
        return inner if ours is not None and ours is its else None

    def _leave(self, with_df: TercetDF) -> TercetDF:
        with_df._holders.discard(self)
        own = self.__dict__["with_df"] = with_df.copy()
        own._lineage = with_df._lineage
        return own

    def reset(self, mol: Any = None) -> Any:
        with_df = self.__dict__.get("with_df")
        if not isinstance(with_df, TercetDF):
            return super().reset(mol)
        if self._sharing_inner() is None:
            with_df = self.with_df
        if self._sharing_inner() is not None or any(mf is not self for mf in with_df._holders):
            with_df = self._leave(with_df)
        with_df.reset(mol)
        return super(_DFHF, self).reset(mol)

    copy = _making_independent("copy")
    as_scanner = _making_independent("as_scanner")
    to_rhf, to_uhf, to_ghf = map(_making_independent, ("to_rhf", "to_uhf", "to_ghf"))
    to_rks, to_uks, to_gks = map(_making_independent, ("to_rks", "to_uks", "to_gks"))
    x2c, x2c1e, sfx2c1e = map(_making_independent, ("x2c", "x2c1e", "sfx2c1e"))
    smearing = _making_independent("smearing")
    MP2, CCSD = map(_with_own_auxbasis, ("MP2", "CCSD"))

    def __copy__(self) -> Any:
        return self.copy()

    def _transfer_attrs_(self, dst: Any) -> Any:
        # to_ks and to_hf carry `with_df` over, but to an object of PySCF's class.
        return independent(with_tercet_class(super()._transfer_attrs_(dst)), self)

    def undo_tercet(self) -> Any:
        """The object that PySCF's own `density_fit` would have made."""
        plain = lib.view(self, lib.replace_class(type(self), TercetSCF, _DFHF))
        if isinstance(with_df := self.with_df, TercetDF):
            plain.with_df = with_df.undo_tercet()
        return plain

    def to_gpu(self) -> Any:
        return self.undo_tercet().to_gpu()

    def dump_flags(self, verbose: Any = None) -> Any:
        super().dump_flags(verbose)
        if isinstance(self.with_df, TercetDF):
            log = lib.logger.new_logger(self, verbose)
            log.info("Density fitting by Tercet, auxbasis = %s", self.auxbasis or "default")
        return self

    def nuc_grad_method(self) -> Any:
        classes = type(self).__mro__
        for wrapped in classes[classes.index(_DFHF) :]:
            if term := _LOST_GRADIENT_TERMS.get(wrapped.__name__):
                raise NotImplementedError(f"PySCF's density-fitted gradient omits the {term}")
        gradients = super().nuc_grad_method()
        return lib.set_class(gradients, (TercetGradients, type(gradients)))

    Gradients = nuc_grad_method
