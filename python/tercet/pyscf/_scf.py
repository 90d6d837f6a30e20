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

from ._copies import independent, sharing_inner, with_independent_copies
from ._df import TercetDF
from ._gradients import TercetGradients

# Under PySCF's density-fitting class, these lose their own term of the gradient without a word.
# An accelerated object gets the first two back.
_LOST_GRADIENT_TERMS = {
    "QMMMSCF": "MM charges; add the charges after density_fit",
    "_Solvation": "solvent; add the solvent after density_fit",
    "RKSpU": "Hubbard U term",
    "UKSpU": "Hubbard U term",
}


def refuse_lost_terms(classes: set[str], kind: str) -> None:
    for name, term in _LOST_GRADIENT_TERMS.items():
        if name in classes:
            raise NotImplementedError(f"PySCF's {kind} gradient omits the {term}")


def with_tercet_class(mf: Any) -> Any:
    if isinstance(mf, _DFHF) and not isinstance(mf, TercetSCF):
        mf.__class__ = lib.replace_class(type(mf), _DFHF, TercetSCF)
    return mf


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


@with_independent_copies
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
        if (inner := sharing_inner(self)) is not None and inner.mol is self.mol:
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

    def _leave(self, with_df: TercetDF) -> TercetDF:
        with_df._holders.discard(self)
        own = self.__dict__["with_df"] = with_df.copy()
        own._lineage = with_df._lineage
        return own

    def reset(self, mol: Any = None) -> Any:
        with_df = self.__dict__.get("with_df")
        if not isinstance(with_df, TercetDF):
            return super().reset(mol)
        if sharing_inner(self) is None:
            with_df = self.with_df
        if sharing_inner(self) is not None or any(mf is not self for mf in with_df._holders):
            with_df = self._leave(with_df)
        with_df.reset(mol)
        return super(_DFHF, self).reset(mol)

    MP2, CCSD = map(_with_own_auxbasis, ("MP2", "CCSD"))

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
        under = {cls.__name__ for cls in classes[classes.index(_DFHF) :]}
        complete = getattr(type(self), "_complete_gradients", None)
        if complete and "_Solvation" in under:
            return self._gradients_with_solvent()
        refuse_lost_terms(under - {"QMMMSCF"} if complete else under, "density-fitted")
        gradients = super().nuc_grad_method()
        lib.set_class(gradients, (TercetGradients, type(gradients)))
        return complete(self, gradients) if complete else gradients

    Gradients = nuc_grad_method
