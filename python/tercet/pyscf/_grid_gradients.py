"""The exchange-correlation term of nuclear gradients, contracted with the density first."""

from typing import Any

import numpy as np
from pyscf import lib
from pyscf.grad import rks

from .._shared.checks import Floats
from .._shared.errors import InputError
from ._grid_numint import TercetNumInt
from ._hooks import follow_gradients
from ._log import leave_to_pyscf
from ._overrides import overridden


def _new_gradients(cls: type) -> Any:
    return object.__new__(lib.make_class((TercetGridGradients, cls), cls.__name__))


class TercetGridGradients:
    """A mixin for PySCF's gradient classes of RKS, UKS and ROKS."""

    __name_mixin__ = ""

    base: Any
    mol: Any
    grid_response: bool
    _leave_out_xc = False

    @property
    def _without_grid(self) -> Any:
        return super()

    def as_scanner(self) -> Any:
        return follow_gradients(self._without_grid.as_scanner(), self)

    def _of_functional(self, mo_coeff: Any, mo_occ: Any) -> Floats | None:
        mf = self.base
        try:
            if not isinstance(mf._numint, TercetNumInt):
                raise InputError("the SCF object is not accelerated")
            if self.grid_response:
                raise InputError("it has the response of the grid")
            if overridden(self, ("grad_elec", "get_veff", "extra_force")):
                raise InputError("the user has replaced a method that would miss it")
            if reason := mf._numint.obstacle():
                raise InputError(reason)
            dm = np.asarray(
                mf.make_rdm1(
                    mf.mo_coeff if mo_coeff is None else mo_coeff,
                    mf.mo_occ if mo_occ is None else mo_occ,
                )
            )
            grids = rks._initialize_grids(self)[0]
            return mf._numint.integrate(self.mol, grids, mf.xc, dm, gradient=True).derivative
        except InputError as refusal:
            leave_to_pyscf(self, "the gradient of the functional", refusal)
            return None

    def grad_elec(
        self, mo_energy: Any = None, mo_coeff: Any = None, mo_occ: Any = None, atmlst: Any = None
    ) -> Any:
        part = self._of_functional(mo_coeff, mo_occ)
        with lib.temporary_env(self, _leave_out_xc=part is not None):
            rest = self._without_grid.grad_elec(mo_energy, mo_coeff, mo_occ, atmlst)
        if part is None:
            return rest
        return rest + (part if atmlst is None else part[list(atmlst)])

    def get_veff(self, *arguments: Any, **options: Any) -> Any:
        if not self._leave_out_xc:
            return self._without_grid.get_veff(*arguments, **options)
        # PySCF skips the grid for a functional that it takes for pure exchange.
        without = lib.view(self.base._numint, type(self.base._numint))
        without._xc_type = lambda xc_code: "HF"
        with lib.temporary_env(self.base, _numint=without):
            return self._without_grid.get_veff(*arguments, **options)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # The class is made at run time, so that a pickle cannot name it.
        if type(self).__bases__[0] is not TercetGridGradients:
            return super().__reduce_ex__(protocol)
        return _new_gradients, (type(self).__bases__[1],), self.__getstate__()

    def to_gpu(self, *arguments: Any, **options: Any) -> Any:
        plain = lib.view(self, lib.drop_class(type(self), TercetGridGradients))
        return plain.to_gpu(*arguments, **options)
