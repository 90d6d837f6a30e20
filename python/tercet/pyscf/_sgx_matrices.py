"""The `with_df` of an object from `sgx_fit`: PySCF's grids and formulas, with Tercet's sums."""

from functools import cached_property
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import lib
from pyscf.lib import logger
from pyscf.sgx import sgx, sgx_jk

from .._basis import Basis
from .._charges import Charges
from .._grid import Grid
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._df import TercetDF
from ._grid_engines import kept_grid
from ._grid_points import TercetGrids
from ._hooks import follow_part
from ._log import leave_to_pyscf
from ._options import options_for
from ._releases import RELEASE

TOLERANCE = 1e-13  # PySCF's default `direct_scf_tol`
# Tercet's threshold, which is for a loose bound, as a multiple of that tolerance. The errors of
# incremental builds add up, and are multiplied by the whole density.
_WHOLE, _INCREMENTAL = 200, 10

_KEPT = ("_tercet_options", "_quadrature", "_fitted", "_tolerance")


class Quadrature:
    """What follows from a molecule and a grid. Any number of objects can share it."""

    def __init__(self, mol: Any, grid: Grid, options: dict[str, Any]) -> None:
        self.grid, self._options = grid, options
        self._exact_overlap = mol.intor_symmetric("int1e_ovlp")

    @cached_property
    def overlap(self) -> Floats:
        """As the grid has it."""
        return self.grid.matrix(np.ones(len(self.grid.weights)))

    @cached_property
    def _correction(self) -> Floats:
        return np.asarray(scipy.linalg.solve(self.overlap, self._exact_overlap))

    def correction(self, share: float) -> Floats:
        """The matrix that turns the grid's overlap into the exact one, or goes this share of the
        way there."""
        identity = np.eye(self.grid.basis.size)
        return share * self._correction + (1 - share) * identity if share else identity

    @cached_property
    def charges(self) -> Charges:
        """One at each point."""
        return Charges(self.grid.basis, self.grid.points, **options_for(Charges, self._options))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickle or a deep copy of its owner sets up its own


class TercetSGX(sgx.SGX):  # type: ignore[misc]
    """PySCF's `SGX`. Its settings are read at each use."""

    _tercet_options: dict[str, Any] | None = None
    _quadrature: Quadrature | None = None
    _fitted: TercetDF | None = None
    _tolerance = TOLERANCE  # of the last K

    @property
    def _options(self) -> dict[str, Any]:
        return self._tercet_options or {}

    @property
    def _pjs_data(self) -> Any:
        """PySCF's bounds, which its gradients expect its K to have left here."""
        if self.__dict__["_pjs_data"] is None and self._opt is not None:
            self._build_pjs(self._tolerance)
        return self.__dict__["_pjs_data"]

    @_pjs_data.setter
    def _pjs_data(self, data: Any) -> None:
        self.__dict__["_pjs_data"] = data

    def copy(self) -> "TercetSGX":
        """An object with settings of its own, which shares what has been computed."""
        new: TercetSGX = self.view(type(self))
        new._rsh_df = None if self._rsh_df is None else {}
        new._fitted = self._fitted and self._fitted.copy()
        follow_part(new, self)
        return new

    def reset(self, mol: Any = None) -> Any:
        self._quadrature = self._fitted = None
        return super().reset(mol)

    def undo_tercet(self) -> Any:
        """The object as PySCF alone would have made it."""
        plain = lib.view(self.copy(), sgx.SGX)
        for name in _KEPT:
            vars(plain).pop(name, None)
        if isinstance(self.grids, TercetGrids):
            plain.grids = self.grids.undo_tercet()
        if self._opt is not None and self.optk:
            plain._build_pjs(self._tolerance)
        return plain

    def build(self, level: int | None = None) -> Any:
        def new_grids(mol: Any) -> Any:
            return TercetGrids(mol).set(_tercet_options=self._options)

        # PySCF's own choice of points, on a class of grids that it has no argument for.
        choose = _with_names(sgx_jk.get_gridss, gen_grid=SimpleNamespace(Grids=new_grids))
        return _with_names(sgx.SGX.build, sgx_jk=SimpleNamespace(get_gridss=choose))(self, level)

    def obstacle(self) -> str:
        """Why PySCF has to do the work, if it has to."""
        try:
            self.check_settings()
            Grid(Basis.from_pyscf(self.mol), [], [])
        except InputError as refusal:
            return str(refusal)
        return ""

    def check_settings(self) -> None:
        if self.debug:
            raise InputError("debug is set")
        if getattr(sgx_jk.get_jk, "__name__", "") == "get_jk_favork":
            raise InputError("sgx_jk.get_jk is get_jk_favork")

    def quadrature(self) -> Quadrature:
        if self.grids is None:
            self.build()
        grid = kept_grid(self.mol, self.grids, self._options)
        if self._quadrature is None or self._quadrature.grid is not grid:
            self._quadrature = Quadrature(self.mol, grid, self._options)
        return self._quadrature

    def fitted(self) -> TercetDF:
        """For J."""
        if self._fitted is None or self._fitted._options != self._options:
            self._fitted = TercetDF(self.mol, **self._options)
        self._fitted.set(mol=self.mol, max_memory=self.max_memory, _auxbasis=self.auxbasis)
        return self._fitted.set(verbose=self.verbose, stdout=self.stdout)  # type: ignore[no-any-return]

    def screening(self, omega: float | None, tolerance: float) -> dict[str, Any]:
        """The keywords of `Grid.exchange`."""
        energy = self.sgx_tol_energy
        default = min(tolerance, TOLERANCE, TOLERANCE if energy in (None, "auto") else energy)
        if energy is not None or self.sgx_tol_potential is not None:
            default *= _WHOLE if self._full_dm is None else _INCREMENTAL
        return {
            "omega": self.mol.omega if omega is None else omega,
            "threshold": self._options.get("threshold", default),
        }

    def overlap_share(self, optimised: bool) -> float:
        """Of the overlap's correction, on the density. With a half, K gets the other half."""
        if not self.fit_ovlp:
            return 0
        return 0.5 if optimised and self._symm_ovlp_fit else 1

    def get_jk(
        self,
        dm: Any,
        hermi: int = 1,
        vhfopt: Any = None,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = TOLERANCE,
        omega: float | None = None,
    ) -> Any:
        start = logger.process_clock(), logger.perf_counter()
        self._tolerance = direct_scf_tol
        # PySCF 2.14 takes the way of J and K together for every K with an omega.
        together = with_j or (omega is not None and RELEASE < (2, 15))
        optimised = self.optk and (self.dfj or self.direct_j or not together)
        try:
            self.check_settings()
            j = self._coulomb(np.asarray(dm), hermi, vhfopt, omega) if with_j else None
            k = self._exchange(np.asarray(dm), hermi, optimised, omega) if with_k else None
        except InputError as refusal:
            leave_to_pyscf(self, "seminumerical exchange", refusal)
            return super().get_jk(dm, hermi, vhfopt, with_j, with_k, direct_scf_tol, omega)
        logger.timer(self, "Tercet vj and vk", *start)
        return j, k

    def _coulomb(self, dm: Any, hermi: int, vhfopt: Any, omega: float | None) -> Any:
        if self.dfj:
            fitted = self.fitted()
            j = fitted.get_jk(dm, with_k=False, omega=omega)[0]
            self.auxmol = fitted.auxmol
            return j
        if omega or self.mol.omega:
            raise InputError("J has a range-separated operator and is not fitted")
        if self.direct_j:
            return super().get_jk(dm, hermi, vhfopt, with_k=False)[0]
        quadrature = self.quadrature()
        rho = quadrature.grid.density(_stack(dm, quadrature.correction(self.overlap_share(False))))
        return quadrature.charges.potential(rho * quadrature.grid.weights).reshape(dm.shape)

    def _exchange(self, dm: Any, hermi: int, optimised: bool, omega: float | None) -> Any:
        quadrature, share = self.quadrature(), self.overlap_share(optimised)
        correction = quadrature.correction(share)
        screening = self.screening(omega, self._tolerance)
        k = quadrature.grid.exchange(_stack(dm, correction), **screening)
        if 0 < share < 1:
            k = correction.T @ k
        if hermi == 1:
            k = (k + k.conj().transpose(0, 2, 1)) / 2
        return k.reshape(dm.shape)


def _stack(dm: Any, correction: Floats) -> Any:
    if dm.shape[-2:] != correction.shape:
        raise InputError(f"the density has shape {dm.shape}")
    return correction @ dm.reshape(-1, *correction.shape)


def _with_names(function: Any, **names: object) -> Any:
    """A copy of a function, for which some global names mean something else."""
    return FunctionType(
        function.__code__, function.__globals__ | names, None, function.__defaults__
    )
