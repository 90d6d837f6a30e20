"""Puts Tercet into an SCF object."""

import inspect
from typing import Any

from pyscf import lib, scf
from pyscf.df.df_jk import _DFHF
from pyscf.x2c import x2c

from .._basis.basis import Basis
from .._basis.shell import Shell
from .._fit import DensityFit
from .._shared.errors import InputError
from ._df import TercetDF
from ._gradients import TercetGradients

# Under PySCF's density-fitting class, these lose their own term of the gradient without a word.
_LOST_GRADIENT_TERMS = {
    "QMMMSCF": "MM charges; add the charges after density_fit",
    "RKSpU": "Hubbard U term",
    "UKSpU": "Hubbard U term",
}


def density_fit(mf: Any, auxbasis: Any = None, *, only_dfj: bool = False, **options: Any) -> Any:
    """`mf.density_fit(auxbasis, only_dfj=only_dfj)`, with Tercet's integrals.

    Returns a new SCF object and leaves `mf` as it was. `auxbasis` is anything that PySCF accepts,
    and by default PySCF's own choice. With `only_dfj`, exchange is not fitted.

    `options` go to `tercet.DensityFit`. Unless they say otherwise, `max_memory` (bytes) is what is
    left of `mf.max_memory` (MB), and `threads` is `pyscf.lib.num_threads()`.
    """
    _check_method(mf)
    _check_options(options)
    # PySCF chooses the auxiliary basis and the place of its own class, and ours takes that place.
    fitted = mf.density_fit(auxbasis, only_dfj=only_dfj)
    fitted.with_df = TercetDF.replacing(fitted.with_df, options)
    return _with_tercet_class(fitted)


def _check_method(mf: Any) -> None:
    if any(hasattr(type(cell), "lattice_vectors") for cell in (mf, getattr(mf, "mol", None))):
        raise InputError("periodic cells are not supported; use PySCF's own mf.density_fit()")
    if not isinstance(mf, scf.hf.SCF):
        raise InputError(
            f"density_fit takes a PySCF SCF object such as scf.RHF(mol), not {type(mf).__name__}; "
            "a method built on the fitted SCF object (MP2, CASSCF, TDDFT) inherits the fitting"
        )
    if isinstance(mf, scf.dhf.DHF | x2c.SCF):
        raise InputError(
            f"{type(mf).__name__} works in a spinor basis, which is not supported; "
            "for relativistic effects use mf.sfx2c1e() or scf.GHF(mol).x2c1e()"
        )


def _check_options(options: dict[str, Any]) -> None:
    if "omega" in options:
        raise InputError(
            "omega is not an option here: PySCF takes it from the functional, mf.omega or mol.omega"
        )
    known = sorted(inspect.signature(DensityFit).parameters.keys() - {"basis", "aux", "omega"})
    for name in options:
        if name not in known:
            raise InputError(f"unknown option {name!r}; the options are {', '.join(known)}")
    # The real fits are made on first use. A bad value should be refused by the call that gave it.
    trial = Basis.from_shells([Shell(0, (0, 0, 0), [1.0], [1.0])])
    DensityFit(trial, trial, **options)


def _with_tercet_class(mf: Any) -> Any:
    if isinstance(mf, _DFHF) and not isinstance(mf, TercetSCF):
        mf.__class__ = lib.replace_class(type(mf), _DFHF, TercetSCF)
    return mf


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
        if isinstance(with_df := self.__dict__.get("with_df"), TercetDF):
            with_df.max_memory = megabytes

    @property
    def with_df(self) -> Any:
        with_df = self.__dict__.get("with_df")
        if isinstance(with_df, TercetDF):
            # A scanner shares it with the object that made it, and leaves it at another geometry.
            with_df.mol = self.mol
        return with_df

    @with_df.setter
    def with_df(self, with_df: Any) -> None:
        self.__dict__["with_df"] = with_df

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

    def _transfer_attrs_(self, dst: Any) -> Any:
        # to_ks and to_hf carry `with_df` over, but to an object of PySCF's class.
        return _with_tercet_class(super()._transfer_attrs_(dst))
