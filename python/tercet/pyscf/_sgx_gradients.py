"""The nuclear gradient of an object from `sgx_fit`, term for term as PySCF defines it.

PySCF adds to its derivative matrices of J and K a tag with the terms that it has contracted
already. Tercet contracts all terms first, so `grad_elec` gets zeros with a tag that has them all.
"""

from typing import Any

import numpy as np
from pyscf import lib
from pyscf.dft import gen_grid
from pyscf.grad import rks
from pyscf.lib import logger

from .._grid import Grid
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._grid_engines import kept_grid
from ._grid_points import mended_slopes
from ._hooks import follow_gradients
from ._log import leave_to_pyscf
from ._overrides import overridden
from ._sgx_matrices import TOLERANCE, Quadrature, TercetSGX

_SEEING_ZEROS = ("grad_elec", "get_jk", "get_j", "get_k", "get_veff", "extra_force")
_CHUNK = 1 << 21  # points times atoms or functions, in one step


class _Terms:
    """The gradients of half of D·J and of half of D·K, on one grid."""

    def __init__(self, sgx: TercetSGX, optimised: bool, response: bool) -> None:
        self._sgx, self._mol, self._optimised, self._response = sgx, sgx.mol, optimised, response
        self._share = sgx.overlap_share(optimised)
        self._quadrature, self._grids = sgx.quadrature(), sgx.grids
        if optimised and response and self._share == 1:
            raise InputError("the overlap is fitted on one side only")
        if not optimised:
            if self._grids.becke_scheme not in (gen_grid.becke_lko, gen_grid.original_becke):
                raise InputError("the grid has a scheme that PySCF does not differentiate")
            # Here PySCF takes all points, atom by atom.
            self._grids = self._grids.copy().build(sort_grids=False)
            grid = kept_grid(self._mol, self._grids, sgx._options)
            self._quadrature = Quadrature(self._mol, grid, sgx._options)
            if response and self._share:
                logger.warn(
                    sgx,
                    "As in PySCF, this gradient lacks the response of the overlap fitting. "
                    "It is exact with fit_ovlp=False, or with dfj and optk.",
                )
        self._grid = self._quadrature.grid
        self._correction = self._quadrature.correction(self._share)

    def exchange(self, spins: Floats, screening: dict[str, Any]) -> Floats:
        fitted = self._correction @ spins
        if not self._response:
            found = self._grid.exchange_gradient(fitted, spins, moving="a", **screening)
            return np.asarray(2 * found.atoms.sum(axis=0))
        other = None if self._optimised or not self._share else spins
        found = self._grid.exchange_gradient(fitted, other, moving="ad", **screening)
        atoms, points, weights = (part.sum(axis=0) for part in found[:3])
        weights /= 2
        if self._optimised and self._share:
            by_exact, by_grid = self._by_overlaps((found.matrix @ spins).sum(axis=0))
            rho = self._grid.density(by_grid, "gga")
            atoms += self._of_exact_overlap(by_exact)
            atoms += self._grid.gradient(by_grid, np.ones(len(weights)))
            points += (rho[1:] * self._grid.weights).T
            weights += rho[0]
        return np.asarray(atoms + self._of_grid(points, weights))

    def coulomb(self, total: Floats) -> Floats:
        if self._mol.omega:
            raise InputError("J has a range-separated operator and is not fitted")
        charges = self._quadrature.charges
        potential = charges.project(total)
        atoms = self._grid.gradient(total, potential)
        if not self._response:
            return atoms
        rho = self._one_sided_density(self._correction @ total) * self._grid.weights
        by_pairs, by_sites = charges.gradient(total, rho[0])
        points = by_sites / 2 + (rho[1:] * potential).T
        weights = potential * self._grid.density(self._correction @ total) / 2
        return np.asarray((atoms + by_pairs) / 2 + self._of_grid(points, weights))

    def _by_overlaps(self, product: Floats) -> tuple[Floats, Floats]:
        """The energy's derivatives by the exact overlap and by the grid's, from K times D."""
        by_exact = np.linalg.solve(self._quadrature.overlap, product) / 2
        return by_exact, -by_exact @ self._quadrature.correction(1).T

    def _of_exact_overlap(self, factors: Floats) -> Floats:
        rows = -np.einsum("xab,ab->ax", self._mol.intor("int1e_ipovlp"), factors + factors.T)
        return np.array([rows[a:b].sum(axis=0) for *_, a, b in self._mol.aoslice_by_atom()])

    def _one_sided_density(self, dm: Floats) -> Floats:
        """The sum of a D_ab b, and of the same with the slopes of b."""
        grid, parts = self._grid, []
        for first, last in lib.prange(0, len(grid.weights), max(1, _CHUNK // len(dm))):
            some = Grid(grid.basis, grid.points[first:last], grid.weights[first:last], threads=1)
            values = some.values(1)
            parts.append(np.einsum("kgb,gb->kg", values, values[0] @ dm))
        return np.hstack(parts)

    def _of_grid(self, by_points: Floats, by_weights: Floats) -> Floats:
        """The response of the grid, whose points move with their atoms."""
        mol, grids = self._mol, self._grids
        real = np.flatnonzero(grids.atm_idx >= 0)  # the rest is padding
        atoms = np.zeros((mol.natm, 3))
        np.add.at(atoms, grids.atm_idx[real], by_points[real])
        if not self._optimised:
            for atom, found in enumerate(rks.grids_response_cc(grids)):
                atoms += mended_slopes(grids, atom, *found) @ by_weights[grids.atm_idx == atom]
            return atoms
        for first, last in lib.prange(0, len(real), max(1, _CHUNK // mol.natm)):
            some = real[first:last]
            points = grids.atm_idx[some], grids.coords[some], grids.weights[some]
            slopes = rks.get_dw_partition_sorted(
                mol, *points, grids.radii_adjust, grids.atomic_radii
            )
            atoms += mended_slopes(grids, *points, slopes.swapaxes(0, 1)) @ by_weights[some]
        return atoms


class TercetSGXGradients:
    """A mixin for PySCF's gradient classes of SGX."""

    __name_mixin__ = ""

    base: Any
    mol: Any
    auxbasis_response: bool
    sgx_grid_response: bool
    _in_tags = False

    @property
    def _without_sgx(self) -> Any:
        return super()

    def as_scanner(self) -> Any:
        return follow_gradients(self._without_sgx.as_scanner(), self)

    def grad_elec(self, *arguments: Any, **options: Any) -> Any:
        # PySCF reads the tags only with the response of the auxiliary basis.
        ours = self.auxbasis_response and not overridden(self, _SEEING_ZEROS)
        with lib.temporary_env(self, _in_tags=ours and isinstance(self.base.with_df, TercetSGX)):
            return self._without_sgx.grad_elec(*arguments, **options)

    def get_jk(
        self,
        mol: Any = None,
        dm: Any = None,
        hermi: int = 1,
        vhfopt: Any = None,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = TOLERANCE,
        omega: float | None = None,
    ) -> Any:
        if self._in_tags:
            try:
                return self._tagged(np.asarray(dm), with_j, with_k, direct_scf_tol, omega)
            except InputError as refusal:
                leave_to_pyscf(self, "the gradient of seminumerical exchange", refusal)
        # PySCF's method calls itself without end on an object of any derived class.
        plain = next(filter(_is_pyscfs, type(self).__mro__))
        return lib.view(self, plain).get_jk(
            mol, dm, hermi, vhfopt, with_j, with_k, direct_scf_tol, omega
        )

    def _tagged(
        self, dm: Any, with_j: bool, with_k: bool, tolerance: float, omega: float | None
    ) -> tuple[Any, Any]:
        sgx, start = self.base.with_df, (logger.process_clock(), logger.perf_counter())
        sgx.check_settings()
        if np.iscomplexobj(dm) or (with_j and omega):
            raise InputError("the orbitals are complex, or J has a range-separated operator")
        spins = dm.reshape(-1, *dm.shape[-2:])
        total, on_grid = spins.sum(axis=0), with_j and not sgx.dfj
        j = k = None
        if with_j and sgx.dfj:
            j = sum(sgx.fitted().tensor().coulomb_gradient([(0.5, total, total)]))
        if with_k or on_grid:
            sgx.quadrature()
            optimised = sgx.optk and sgx.grids.becke_scheme is gen_grid.becke_lko and not on_grid
            terms = _Terms(sgx, optimised, self.sgx_grid_response)
            j = terms.coulomb(total) if on_grid else j
            k = terms.exchange(spins, sgx.screening(omega, tolerance)) if with_k else None
        logger.timer(self, "Tercet gradients of vj and vk", *start)
        return _tagged_zeros(dm, j), _tagged_zeros(dm, k)


def _is_pyscfs(cls: type) -> bool:
    return cls.__module__.startswith("pyscf.sgx.grad.") and "get_jk" in vars(cls)


def _tagged_zeros(dm: Any, gradient: Any) -> Any:
    if gradient is None:
        return None
    return lib.tag_array(np.zeros((*dm.shape[:-2], 3, *dm.shape[-2:])), aux=gradient[None, None])
