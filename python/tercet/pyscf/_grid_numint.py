"""PySCF's numerical integration, by `Grid`. The functionals stay PySCF's."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf import lib
from pyscf.dft import libxc, numint

from .._grid import Grid, GridIntegrals
from .._grid.arguments import variables_of
from .._shared.checks import Floats, nearly_equal
from .._shared.errors import InputError
from .._shared.workers import even_spans
from ._grid_engines import kept_grid
from ._grid_points import without_tercet
from ._log import leave_to_pyscf
from ._overrides import overridden

# What PySCF's own loops call, and Tercet does not.
_BYPASSED = (
    *("eval_ao", "block_loop", "_gen_rho_evaluator"),
    *("eval_rho", "eval_rho1", "eval_rho2"),
)
_FUNCTIONAL = ("eval_xc", "eval_xc1", "eval_xc_eff")
_RESPONSES = 16  # densities in one pass: enough to share the functions' values


def _or_pyscfs(method: Callable[..., Any]) -> Any:
    """What Tercet refuses goes to PySCF's method of the same name."""

    @functools.wraps(method)
    def guarded(self: "TercetNumInt", *arguments: Any, **options: Any) -> Any:
        try:
            if reason := self.obstacle():
                raise InputError(reason)
            return method(self, *arguments, **options)
        except InputError as refusal:
            leave_to_pyscf(arguments[0] if arguments else options["mol"], "the grid", refusal)
        return getattr(numint.NumInt, method.__name__)(self, *arguments, **options)

    guarded.__doc__ = getattr(numint.NumInt, method.__name__).__doc__
    return guarded


class TercetNumInt(numint.NumInt):  # type: ignore[misc]
    """The arguments and results are PySCF's."""

    _tercet_options: dict[str, Any] | None = None

    def obstacle(self) -> str:
        """Why PySCF's own loops must run, if they must."""
        for cls in type(self).__mro__[: type(self).__mro__.index(TercetNumInt)]:
            if not vars(cls).keys().isdisjoint(_BYPASSED):
                return f"{cls.__name__} has its own values or densities"
        if not vars(self).keys().isdisjoint(_BYPASSED):
            return "the user has replaced its values or densities"
        return "the density has a Laplacian" if numint.MGGA_DENSITY_LAPL else ""

    @_or_pyscfs
    def nr_rks(
        self,
        mol: Any,
        grids: Any,
        xc_code: str,
        dms: Any,
        relativity: int = 0,
        hermi: int = 1,
        max_memory: float = 2000,
        verbose: Any = None,
    ) -> Any:
        stack, dtype = _real_stack(dms, hermi)
        found = [self.integrate(mol, grids, xc_code, dm) for dm in stack]
        energies, electrons, matrices = (np.array(column) for column in zip(*found, strict=True))
        results = electrons, energies, matrices.astype(dtype, copy=False)
        return tuple(result[0] for result in results) if len(stack) == 1 else results

    @_or_pyscfs
    def nr_uks(
        self,
        mol: Any,
        grids: Any,
        xc_code: str,
        dms: Any,
        relativity: int = 0,
        hermi: int = 1,
        max_memory: float = 2000,
        verbose: Any = None,
    ) -> Any:
        pairs, dtype, single = _spin_pairs(dms, hermi)
        found = [self.integrate(mol, grids, xc_code, pair) for pair in pairs]
        energies, electrons, matrices = (np.array(column) for column in zip(*found, strict=True))
        if single:
            return electrons[0], energies[0], matrices[0].astype(dtype, copy=False)
        return electrons.T, energies, np.array(matrices.swapaxes(0, 1), dtype, order="C")

    @_or_pyscfs
    def nr_rks_fxc(
        self,
        mol: Any,
        grids: Any,
        xc_code: str,
        dm0: Any,
        dms: Any,
        relativity: int = 0,
        hermi: int = 0,
        rho0: Any = None,
        vxc: Any = None,
        fxc: Any = None,
        max_memory: float = 2000,
        verbose: Any = None,
    ) -> Any:
        kind, (stack, dtype) = self._kind(xc_code), _real_stack(dms, hermi)
        if fxc is None:
            fxc = self.cache_xc_kernel1(mol, grids, xc_code, dm0, 0, max_memory)[2]
        matrices = _responses(self._grid(mol, grids), kind, fxc, stack).astype(dtype, copy=False)
        return matrices[0] if isinstance(dms, np.ndarray) and dms.ndim == 2 else matrices

    @_or_pyscfs
    def nr_uks_fxc(
        self,
        mol: Any,
        grids: Any,
        xc_code: str,
        dm0: Any,
        dms: Any,
        relativity: int = 0,
        hermi: int = 0,
        rho0: Any = None,
        vxc: Any = None,
        fxc: Any = None,
        max_memory: float = 2000,
        verbose: Any = None,
    ) -> Any:
        kind, (pairs, dtype, single) = self._kind(xc_code), _spin_pairs(dms, hermi)
        if fxc is None:
            fxc = self.cache_xc_kernel1(mol, grids, xc_code, dm0, 1, max_memory)[2]
        matrices = _responses(self._grid(mol, grids), kind, fxc, pairs)
        return np.array(matrices[0] if single else matrices.swapaxes(0, 1), dtype, order="C")

    @_or_pyscfs
    def cache_xc_kernel(
        self,
        mol: Any,
        grids: Any,
        xc_code: str,
        mo_coeff: Any,
        mo_occ: Any,
        spin: int = 0,
        max_memory: float = 2000,
    ) -> Any:
        def density(orbitals: Any, occupations: Any) -> Any:
            return (orbitals * occupations) @ orbitals.conj().T

        if mo_coeff[0].ndim == 1:
            return self._kernel(mol, grids, xc_code, density(mo_coeff, mo_occ), spin)
        spins = [density(mo_coeff[i], mo_occ[i]) for i in range(2)]
        return self._kernel(mol, grids, xc_code, spins, spin)

    @_or_pyscfs
    def cache_xc_kernel1(
        self, mol: Any, grids: Any, xc_code: str, dm: Any, spin: int = 0, max_memory: float = 2000
    ) -> Any:
        return self._kernel(mol, grids, xc_code, dm, spin)

    @_or_pyscfs
    def get_rho(self, mol: Any, dm: Any, grids: Any, max_memory: float = 2000) -> Any:
        if len(stack := _real_stack(dm, 1)[0]) != 1:
            raise InputError("there is more than one density")
        return self._grid(mol, grids).density(stack[0])

    def integrate(
        self, mol: Any, grids: Any, xc_code: str, dm: Floats, *, gradient: bool = False
    ) -> GridIntegrals:
        """For a total density, or for one of each spin."""
        kind, spin = self._kind(xc_code), dm.ndim - 2

        def functional(variables: Floats, _: object) -> tuple[Floats, Floats]:
            # Tercet's threads are at work already.
            with lib.with_omp_threads(1 if lib.num_threads() > 1 else None):
                found = self.eval_xc_eff(xc_code, variables, deriv=1, xctype=kind, spin=spin)
            rho = variables if kind == "LDA" else variables[..., 0, :]
            return found[0] * (rho.sum(axis=0) if spin else rho), found[1].reshape(variables.shape)

        grid = self._grid(mol, grids)
        integrate = grid.integrate_gradient if gradient else grid.integrate
        concurrent = self.libxc is libxc and not overridden(self, _FUNCTIONAL)
        return integrate(dm, functional, kind, concurrent=concurrent)

    def undo_tercet(self) -> Any:
        """The object as PySCF alone would have made it."""
        return without_tercet(self, numint.NumInt, {})

    def _grid(self, mol: Any, grids: Any) -> Grid:
        return kept_grid(mol, grids, self._tercet_options or {})

    def _kind(self, xc_code: str) -> str:
        if (kind := self._xc_type(xc_code)) not in ("LDA", "GGA", "MGGA"):
            raise InputError(f"the functional is of the type {kind}")
        return str(kind)

    def _kernel(self, mol: Any, grids: Any, xc_code: str, dm: Any, spin: int) -> Any:
        kind, stack = self._kind(xc_code), _real_stack(dm, 1)[0]
        if np.ndim(dm) != 2 and (len(stack), spin) != (2, 1):
            raise InputError("the densities are not those of two spins")
        variables = self._grid(mol, grids).density(stack, kind)
        rho: Any = tuple(variables)
        if len(stack) == 1:
            rho = np.repeat(variables / 2, 2, axis=0) if spin == 1 else variables[0]
        return rho, *self.eval_xc_eff(xc_code, rho, deriv=2, xctype=kind, spin=spin)[1:3]


def _real_stack(dms: Any, hermi: int) -> tuple[Floats, Any]:
    """The real parts of one matrix or of several, and the type of the results.

    It refuses those for which PySCF's numbers depend on more than the symmetric real part.
    """
    array = np.asarray(dms)
    if array.dtype not in (np.float64, np.complex128) or array.ndim not in (2, 3) or not array.size:
        raise InputError(f"the densities are {array.dtype}, and of shape {array.shape}")
    stack = array.reshape(-1, *array.shape[-2:])
    if array.dtype == np.complex128 and hermi != 1:
        raise InputError("the density is complex, and not said to be Hermitian")
    if stack.shape[1] != stack.shape[2] or (
        hermi == 1 and not all(nearly_equal(dm, dm.conj().T, 1e-9) for dm in stack)
    ):
        raise InputError("the density is said to be Hermitian, and is not")
    return stack.real, array.dtype


def _spin_pairs(dms: Any, hermi: int) -> tuple[Floats, Any, bool]:
    """As `_real_stack`, with shape (n, 2, nao, nao); and whether that was a single pair."""
    spins = numint._format_uks_dm(dms)
    (alpha, first), (beta, second) = (_real_stack(spin, hermi) for spin in spins)
    single = isinstance(spins[0], np.ndarray) and spins[0].ndim == 2
    return np.stack([alpha, beta], axis=1), np.result_type(first, second), single


def _responses(grid: Grid, kind: str, fxc: Any, stack: Floats) -> Floats:
    """The first-order matrices of total densities, or of pairs for the two spins."""
    size = len(grid.weights)
    width = math.prod(variables_of(kind)) * (stack.ndim - 2)
    if np.size(fxc) != width * width * size or np.iscomplexobj(fxc):
        raise InputError(f"the kernel is of shape {np.shape(fxc)}, or complex")
    kernel = np.reshape(fxc, (width, width, size))

    def functional(variables: Floats, points: Any) -> tuple[None, Floats]:
        flat = variables.reshape(-1, width, len(points))
        potentials = np.einsum("sxg,xyg->syg", flat, kernel.take(points, axis=2))
        return None, potentials.reshape(variables.shape)

    results = np.empty(stack.shape)
    for part in even_spans(len(stack), _RESPONSES // (stack.ndim - 2)):
        results[part] = grid.integrate(stack[part], functional, kind, concurrent=True).derivative
    return results
