"""PCM in all its variants, and SMD. The cavity and its matrices stay PySCF's."""

import pickle
from typing import Any

import numpy as np
from pyscf.solvent import pcm, smd
from pyscf.solvent.grad import pcm as pcm_gradients
from pyscf.solvent.grad import smd as smd_gradients
from scipy.linalg import lu_factor, lu_solve

from .._shared.checks import Floats
from .._shared.errors import InputError
from ._hooks import follow_part
from ._inputs import fingerprint
from ._log import leave_to_pyscf
from ._sites import Sites, kept_sites

NAME = "the solvent"
OBJECTS = ("with_solvent",)

# Finite differences of the solvent's terms, with steps of 1e-5 bohr, see any more screening.
_THRESHOLD = 1e-15

# What `build` reads, beside the molecule.
_SETTINGS = (
    *("method", "eps", "solvent", "solvent_descriptors", "vdw_scale", "r_probe", "radii_table"),
    *("lebedev_order", "sasa_ng", "surface_discretization_method"),
)


def adopt(mf: Any, options: dict[str, Any]) -> None:
    solvent = mf.__dict__.get("with_solvent")
    if ours := {pcm.PCM: PCM, smd.SMD: SMD}.get(type(solvent)):
        solvent.__class__, solvent._tercet_options = ours, options


def own_copy(solvent: Any, options: dict[str, Any]) -> Any:
    if isinstance(solvent, _Continuum):
        solvent = solvent.copy()
        if options:
            solvent.set(_tercet_options=solvent._tercet_options | options, _tercet_sites=None)
        return solvent
    return solvent.copy().reset() if type(solvent) in (pcm.PCM, smd.SMD) else solvent


def obstacle(mf: Any) -> str | None:
    solvent = mf.__dict__.get("with_solvent")
    if solvent is None:
        return None
    if not isinstance(solvent, _Continuum):
        return f"it is of the class {type(solvent).__name__}"
    return Sites(mf.mol, np.empty((0, 3)), None, {}).refusal


def gradients(gradients: Any) -> Any:
    return gradients  # PySCF asks the solvent for its term


def undo(mf: Any) -> Any:
    if isinstance(solvent := mf.__dict__.get("with_solvent"), _Continuum):
        mf = mf.view(type(mf))
        mf.__dict__["with_solvent"] = solvent.undo_tercet()
    return mf


class _Factors:
    """The LU factors of the cavity's matrix K."""

    def __init__(self, matrix: Floats) -> None:
        self._probe = np.cos(np.arange(len(matrix)) ** 2)
        self._answer = matrix @ self._probe
        self._factors = lu_factor(matrix)

    def are_of(self, matrix: Floats) -> bool:
        """It notices a change in place, at the cost of one product with a vector."""
        if len(matrix) != len(self._probe):
            return False
        scale = np.abs(self._answer)
        return bool(np.all(np.abs(matrix @ self._probe - self._answer) <= 1e-12 * (1 + scale)))

    def solve(self, columns: Floats, transposed: bool = False) -> Any:
        return lu_solve(self._factors, columns, int(transposed), check_finite=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickle or a deep copy of the solvent makes its own


class _Continuum:
    """What PCM and SMD share. The cavity follows the molecule and the settings without `reset`."""

    mol: Any
    surface: dict[str, Any]
    v_grids_n: Floats
    _intermediates: dict[str, Any]
    _tercet_options: dict[str, Any]
    _built_for: object = None
    _factors: _Factors | None = None

    @property
    def _pyscf(self) -> Any:
        return super()

    def _inputs(self) -> tuple[object, ...]:
        return fingerprint(self.mol), pickle.dumps([self.__dict__.get(x) for x in _SETTINGS])

    def build(self, ng: int | None = None) -> Any:
        self._pyscf.reset()  # for SMD's own term
        result = self._pyscf.build(ng)
        self._built_for = self._inputs()
        return result

    def _follow_inputs(self) -> None:
        if not self._intermediates or self._built_for != self._inputs():
            self.build()

    def copy(self) -> Any:
        new = self._pyscf.copy()
        new._intermediates = self._intermediates and dict(self._intermediates)
        return follow_part(new, self)

    def undo_tercet(self) -> Any:
        """PySCF's own object with these settings."""
        return self.copy().view(type(self).__bases__[1]).reset()

    def to_gpu(self) -> Any:
        return self.undo_tercet().to_gpu()

    def _sites(self) -> Sites:
        positions, widths = self.surface["grid_coords"], self.surface["charge_exp"]
        options = {"threshold": _THRESHOLD} | self._tercet_options
        return kept_sites(self, self.mol, positions, widths**2, options)

    def _get_v(self, dms: Floats) -> Any:
        sites = self._sites()
        return self._pyscf._get_v(dms) if sites.refusal else sites.charges.project(np.real(dms))

    def _get_vmat(self, q: Floats) -> Any:
        if (sites := self._sites()).refusal:
            return self._pyscf._get_vmat(q)
        return sites.charges.potential(-q.reshape(-1, len(self.surface["grid_coords"])))

    def _surface_charges(self, potentials: Floats) -> tuple[Floats, Floats]:
        """For each row v: K⁻¹ R v, and its mean with the same for the transposed operator."""
        matrix, response = self._intermediates["K"], self._intermediates["R"]
        if self._factors is None or not self._factors.are_of(matrix):
            self._factors = None  # first, so that two are never held
            self._factors = _Factors(matrix)
        charges = self._factors.solve(response @ potentials.T).T
        return charges, (charges + self._factors.solve(potentials.T, True).T @ response) / 2

    def _get_vind(self, dms: Floats) -> tuple[float, Floats]:
        self._follow_inputs()
        dms = np.reshape(dms, (-1, *np.shape(dms)[-2:]))
        if len(dms) == 2:  # the two spins
            dms = dms.sum(axis=0, keepdims=True)
        potentials = self.v_grids_n - self._get_v(dms)
        charges, symmetric = self._surface_charges(potentials)
        # PySCF's derivatives read these, if the density is still the same.
        self._intermediates.update(
            q=charges[0], q_sym=symmetric[0], v_grids=potentials[0], dm=dms.copy()
        )
        return 0.5 * np.dot(symmetric[0], potentials[0]), self._get_vmat(symmetric)[0]

    def _B_dot_x(self, dms: Floats) -> Any:
        self._follow_inputs()
        potentials = -self._get_v(dms.reshape(-1, *dms.shape[-2:]))
        return self._get_vmat(self._surface_charges(potentials)[1]).reshape(dms.shape)

    def hess(self, dm: Floats) -> Any:
        self._follow_inputs()
        return self._pyscf.hess(dm)

    def _electronic_gradient(self, dm: Floats) -> Any:
        """Of the electrons' energy with fixed surface charges, which move with their atoms."""
        self._follow_inputs()
        if not np.array_equal(self._intermediates.get("dm", ()), [dm]):
            self._get_vind(dm)
        try:
            charges = self._sites().charges
            by_atom, by_site = charges.gradient(np.real(dm), -self._intermediates["q_sym"])
        except InputError as refusal:
            leave_to_pyscf(self, "the gradient of the solvent", refusal)
            return pcm_gradients.grad_qv(self, dm)
        owned = self.surface["gslice_by_atom"]
        return by_atom + [by_site[start:stop].sum(axis=0) for start, stop in owned]


# PySCF tells a solvent model by the name of its class.


class PCM(_Continuum, pcm.PCM):  # type: ignore[misc]
    """PySCF's PCM, with Tercet's integrals."""

    def grad(self, dm: Floats) -> Any:
        gradient = self._electronic_gradient(dm)
        return gradient + pcm_gradients.grad_nuc(self, dm) + pcm_gradients.grad_solver(self, dm)


class SMD(_Continuum, smd.SMD):  # type: ignore[misc]
    """PySCF's SMD, with Tercet's integrals."""

    def get_cds(self) -> Any:
        self._follow_inputs()
        return super().get_cds()

    def grad(self, dm: Floats, verbose: Any = None) -> Any:
        gradient = self._electronic_gradient(dm) + smd.get_cds_legacy(self)[1]
        return gradient + pcm_gradients.grad_nuc(self, dm) + smd_gradients.grad_solver(self, dm)
