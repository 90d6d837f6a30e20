"""Seminumerical exchange from `sgx_fit`, as a part that `accelerate` takes over."""

from typing import Any

from pyscf import lib
from pyscf.sgx import sgx

from ._overrides import replace_mixin
from ._scf import refuse_lost_terms
from ._sgx_matrices import TercetSGX

NAME = "seminumerical exchange"
OBJECTS = ("with_df",)


def adopt(mf: Any, options: dict[str, Any]) -> None:
    if not isinstance(mf, sgx._SGXHF):
        return
    if type(mf.with_df) is sgx.SGX:
        mf.with_df.__class__ = TercetSGX
    if isinstance(mf.with_df, TercetSGX):
        mf.with_df._tercet_options = options
    replace_mixin(mf, sgx._SGXHF, TercetSGXHF)


def own_copy(with_df: Any, options: dict[str, Any]) -> Any:
    if type(with_df) is sgx.SGX:
        return with_df.view(TercetSGX).copy()
    return with_df.copy() if isinstance(with_df, TercetSGX) else with_df


def obstacle(mf: Any) -> str | None:
    if not isinstance(mf, sgx._SGXHF) or not mf.with_df:
        return None
    if not isinstance(mf.with_df, TercetSGX):
        return f"with_df is of the class {type(mf.with_df).__name__}"
    return mf.with_df.obstacle()


def gradients(gradients: Any) -> Any:
    from pyscf.sgx.grad.rhf import _GradientsMixin

    from ._sgx_gradients import TercetSGXGradients

    if not isinstance(gradients, _GradientsMixin) or isinstance(gradients, TercetSGXGradients):
        return gradients
    name = type(gradients).__name__
    return lib.set_class(gradients, (TercetSGXGradients, type(gradients)), name)


def undo(mf: Any) -> Any:
    plain = mf.view(lib.replace_class(type(mf), TercetSGXHF, sgx._SGXHF))
    if isinstance(with_df := mf.__dict__.get("with_df"), TercetSGX):
        plain.with_df = with_df.undo_tercet()
    return plain


class TercetSGXHF(sgx._SGXHF):  # type: ignore[misc]
    """PySCF's mixin, whose gradient knows nothing of what was added to the object before it."""

    def nuc_grad_method(self) -> Any:
        classes = type(self._adopting(self)).__mro__
        under = {cls.__name__ for cls in classes[classes.index(sgx._SGXHF) :]}
        if "_Solvation" in under:
            return self._gradients_with_solvent()
        refuse_lost_terms(under - {"QMMMSCF"}, "SGX")
        return self._complete_gradients(super().nuc_grad_method())

    Gradients = nuc_grad_method

    def undo_sgx(self) -> Any:
        plain = lib.view(self, lib.drop_class(type(self), TercetSGXHF))
        for name in (*sgx._SGXHF._keys, "_in_scf"):
            del plain.__dict__[name]
        return plain
