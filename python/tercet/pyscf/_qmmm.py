"""MM charges, be they points or Gaussians: their matrix, and the forces on both sides."""

from typing import Any

import numpy as np
from pyscf import lib
from pyscf.qmmm import itrf

from .._shared.checks import Floats
from .._shared.errors import InputError
from ._log import leave_to_pyscf
from ._overrides import overridden, replace_mixin
from ._sites import Sites, kept_sites

NAME = "MM charges"
OBJECTS = ()  # `mm_mol` is an input, as `mol` is


def adopt(mf: Any, options: dict[str, Any]) -> None:
    replace_mixin(mf, itrf.QMMMSCF, TercetQMMM)


def own_copy(part: Any, options: dict[str, Any]) -> Any:
    return part


def obstacle(mf: Any) -> str | None:
    if not isinstance(mf, itrf.QMMMSCF):
        return None
    if not isinstance(mf, TercetQMMM):
        return "a class of the user's derives from PySCF's"
    return mf._sites(mf.mol).refusal


def gradients(gradients: Any) -> Any:
    """It also restores the term that PySCF drops if the fitting was added after the charges."""
    if isinstance(gradients.base, itrf.QMMMSCF):
        gradients = itrf.qmmm_grad_for_scf(gradients)
    if isinstance(gradients.base, TercetQMMM):
        replace_mixin(gradients, itrf.QMMMGrad, TercetQMMMGrad)
    return gradients


def undo(mf: Any) -> Any:
    return mf.view(lib.replace_class(type(mf), TercetQMMM, itrf.QMMMSCF))


class TercetQMMM(itrf.QMMMSCF):  # type: ignore[misc]
    """PySCF's mixin for MM charges. It reads `mm_mol` at each use, so they may move in place."""

    def _sites(self, mol: Any) -> Sites:
        mm_mol = self.mm_mol
        exponents = mm_mol.get_zetas() if mm_mol.charge_model == "gaussian" else None
        options = self.__dict__.get("_tercet_options", {})
        return kept_sites(self, mol, mm_mol.atom_coords(), exponents, options)

    def get_hcore(self, mol: Any = None) -> Any:
        mol = self.mol if mol is None else mol
        if (sites := self._sites(mol)).refusal:
            return super().get_hcore(mol)
        without = super(itrf.QMMMSCF, self).get_hcore(mol)
        return without - sites.charges.potential(self.mm_mol.atom_charges())

    def nuc_grad_method(self) -> Any:
        return gradients(super().nuc_grad_method())

    Gradients = nuc_grad_method


class TercetQMMMGrad(itrf.QMMMGrad):  # type: ignore[misc]
    """Contracts with the density first, as `TercetGradients` does, where PySCF forms matrices."""

    _leave_out_charges = False

    def _of_charges(self, dm: Any, mol: Any) -> tuple[Floats, Floats] | None:
        """The gradient of the electrons' energy with the charges, by the atoms and by the sites."""
        try:
            if not isinstance(self.base, TercetQMMM):
                raise InputError("the SCF object is not accelerated")
            charges = TercetQMMM._sites(self.base, mol).charges
            return charges.gradient(dm, -self.base.mm_mol.atom_charges())
        except InputError as refusal:
            leave_to_pyscf(self, "the gradient of the MM charges", refusal)
            return None

    def grad_elec(
        self, mo_energy: Any = None, mo_coeff: Any = None, mo_occ: Any = None, atmlst: Any = None
    ) -> Any:
        mf, parts = self.base, None
        if not overridden(self, ("get_hcore", "hcore_generator", "extra_force")):
            dm = mf.make_rdm1(
                mf.mo_coeff if mo_coeff is None else mo_coeff,
                mf.mo_occ if mo_occ is None else mo_occ,
            )
            parts = self._of_charges(np.reshape(dm, (-1, *dm.shape[-2:])).sum(axis=0), self.mol)
        with lib.temporary_env(self, _leave_out_charges=parts is not None):
            rest = super().grad_elec(mo_energy, mo_coeff, mo_occ, atmlst)
        if parts is None:
            return rest
        return rest + (parts[0] if atmlst is None else parts[0][list(atmlst)])

    def get_hcore(self, mol: Any = None) -> Any:
        if self._leave_out_charges:
            return super(itrf.QMMMGrad, self).get_hcore(mol)
        return super().get_hcore(mol)

    def grad_hcore_mm(self, dm: Any, mol: Any = None) -> Any:
        parts = self._of_charges(dm, self.mol if mol is None else mol) if np.ndim(dm) == 2 else None
        return super().grad_hcore_mm(dm, mol) if parts is None else parts[1]

    contract_hcore_mm = grad_hcore_mm

    def grad_nuc(self, mol: Any = None, atmlst: Any = None) -> Any:
        # PySCF adds uninitialised memory to the rows of ghost atoms.
        mol = self.mol if mol is None else mol
        atoms = slice(None) if atmlst is None else list(atmlst)
        ghosts = mol.atom_charges()[atoms, None] == 0
        with np.errstate(all="ignore"):
            gradient = super().grad_nuc(mol, atmlst)
        return np.where(ghosts, super(itrf.QMMMGrad, self).grad_nuc(mol, atmlst), gradient)
