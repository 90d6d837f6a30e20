"""Nuclear gradients of SCF energies, with the fitted J and K terms from Tercet.

PySCF forms derivative matrices and contracts them with the density afterwards. Tercet contracts
first, so that it has no such matrices to offer. `grad_elec` therefore lets PySCF add up all other
terms with zeros for those matrices, and adds the fitted terms itself. Any other caller of `get_jk`
or `get_veff` (the coupled-cluster gradient, say) gets PySCF's true matrices, and so
does a user's override of any method that would see the zeros.
"""

from typing import Any

import numpy as np
from pyscf import lib, scf
from pyscf.grad import rhf
from pyscf.lib import logger

from .._fit import Factors
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._df import TercetDF
from ._hooks import follow_gradients
from ._log import leave_to_pyscf
from ._overrides import overridden
from ._releases import RELEASE

_SEEING_ZEROS = ("get_jk", "get_j", "get_k", "get_veff", "extra_force")


def exchange_terms(mf: Any) -> list[tuple[float, float | None]]:
    """The weight and operator of each fitted K, split as `pyscf.dft.rks.get_veff` splits them.

    Fitted long-range and short-range parts do not add up to the fitted whole, so that any other
    split would give the gradient of another energy.
    """
    if mf.only_dfj:
        return []
    if not isinstance(mf, scf.hf.KohnShamDFT):
        return [(1.0, None)]
    functionals = mf._numint if RELEASE >= (2, 15) else mf._numint.libxc
    if not functionals.is_hybrid_xc(mf.xc):
        return []
    omega, long_range, short_range = mf._numint.rsh_and_hybrid_coeff(mf.xc, spin=mf.mol.spin)
    if omega == 0:
        return [(short_range, None)]
    if long_range == 0 and RELEASE >= (2, 8):
        return [(short_range, -omega)]
    if short_range == 0:
        return [(long_range, omega)]
    return [(short_range, None), (long_range - short_range, omega)]


def fitted_gradient(mf: Any, dm: Any) -> Floats:
    """The gradient of the fitted two-electron energy at a total density, or at one for each spin.

    Its shape is (2, natoms, 3): the parts from moving the orbital and the auxiliary functions.
    """
    if np.iscomplexobj(dm):
        raise InputError("PySCF's gradients take real orbitals only, and these are complex")
    spins = np.asarray(dm).reshape(-1, *dm.shape[-2:])
    total = spins.sum(axis=0)
    parts = mf.with_df.tensor().coulomb_gradient([(0.5, total, total)])
    if terms := exchange_terms(mf):
        factors = [Factors.of(spin) for spin in spins]
        scale = -0.25 if len(spins) == 1 else -0.5
        for weight, omega in terms:
            squares = [(scale * weight, factor, factor) for factor in factors]
            parts = parts + mf.with_df.tensor(omega).exchange_gradient(squares)
    return np.asarray(parts)


class TercetGradients:
    """A mixin for PySCF's density-fitted gradient classes."""

    __name_mixin__ = "Tercet"

    base: Any
    mol: Any
    auxbasis_response: bool
    _leave_out_fitted = False

    @property
    def _pyscf(self) -> Any:
        return super()

    def as_scanner(self) -> Any:
        return follow_gradients(self._pyscf.as_scanner(), self)

    def grad_elec(
        self, mo_energy: Any = None, mo_coeff: Any = None, mo_occ: Any = None, atmlst: Any = None
    ) -> Any:
        mf = self.base
        if not isinstance(mf.with_df, TercetDF) or overridden(self, _SEEING_ZEROS):
            return self._pyscf.grad_elec(mo_energy, mo_coeff, mo_occ, atmlst)
        start = logger.process_clock(), logger.perf_counter()
        dm = mf.make_rdm1(
            mf.mo_coeff if mo_coeff is None else mo_coeff, mf.mo_occ if mo_occ is None else mo_occ
        )
        try:
            orbital, auxiliary = fitted_gradient(mf, dm)
        except InputError as refusal:
            if mf.with_df.strict:
                raise
            leave_to_pyscf(self, "the gradient of the fit", refusal)
            return self._pyscf.grad_elec(mo_energy, mo_coeff, mo_occ, atmlst)
        fitted = orbital + auxiliary if self.auxbasis_response else orbital
        logger.timer(self, "Tercet gradients of vj and vk", *start)
        with lib.temporary_env(self, _leave_out_fitted=True):
            rest = self._pyscf.grad_elec(mo_energy, mo_coeff, mo_occ, atmlst)
        return rest + (fitted if atmlst is None else fitted[list(atmlst)])

    def to_gpu(self, *arguments: Any, **options: Any) -> Any:
        plain = lib.view(self, lib.drop_class(type(self), TercetGradients))
        return plain.to_gpu(*arguments, **options)

    def get_jk(
        self,
        mol: Any = None,
        dm: Any = None,
        hermi: int = 0,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> Any:
        if not self._leave_out_fitted:
            return self._pyscf.get_jk(mol, dm, hermi, with_j, with_k, omega)
        j, k = self._zeros(dm), self._zeros(dm)
        if with_k and self.base.only_dfj:
            with mol.with_range_coulomb(omega):
                k[:] = rhf.get_k(mol, dm) if hasattr(rhf, "get_k") else rhf.get_jk(mol, dm)[1]
        return j, k

    def get_j(
        self, mol: Any = None, dm: Any = None, hermi: int = 0, omega: float | None = None
    ) -> Any:
        if not self._leave_out_fitted:
            return self._pyscf.get_j(mol, dm, hermi, omega)
        return self._zeros(dm)

    def _zeros(self, dm: Any) -> Any:
        """Derivative matrices of zeros, with the tag that holds the auxiliary response."""
        matrices = np.zeros((*dm.shape[:-2], 3, *dm.shape[-2:]))
        return lib.tag_array(matrices, aux=np.zeros((1, 1, self.mol.natm, 3)))
