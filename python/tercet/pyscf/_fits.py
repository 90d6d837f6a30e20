"""The `DensityFit` objects of one PySCF molecule."""

from typing import Any

from pyscf import df, gto, lib

from .._basis.basis import Basis
from .._fit import DensityFit, FittedTensor
from .._shared.memory import format_bytes


def fingerprint(mol: Any) -> tuple[bytes | bool, ...]:
    """Changes with the functions of `mol`, but not with its operator or its origins."""
    return (
        mol._bas.tobytes(),
        mol._atm.tobytes(),
        mol._env[gto.PTR_ENV_START :].tobytes(),
        mol.cart,
    )


def free_bytes(max_memory: float) -> float:
    """What is left of PySCF's `max_memory`, which is in MB and counts the whole process."""
    return float(max_memory - lib.current_memory()[0]) * 1e6


class Fits:
    """A fit for each operator, made when first asked for."""

    def __init__(self, mol: Any, auxbasis: Any, max_memory: float, options: dict[str, Any]) -> None:
        self.auxmol = df.make_auxmol(mol, auxbasis)
        self._basis = Basis.from_pyscf(mol)
        self._aux = Basis.from_pyscf(self.auxmol)
        self._fingerprint = fingerprint(mol)
        self._max_memory = max_memory
        self._options = options
        self._by_omega: dict[float, DensityFit] = {}
        self._tried: set[float] = set()

    def serve(self, mol: Any, max_memory: float) -> bool:
        """Whether these are still the fits for `mol`, which may have been changed in place."""
        return max_memory == self._max_memory and fingerprint(mol) == self._fingerprint

    def __getitem__(self, omega: float) -> DensityFit:
        if omega not in self._by_omega:
            options = dict(self._options)
            # MPI ranks share their cores, which DensityFit allows for and PySCF does not.
            if options.get("threads") is None and options.get("comm") is None:
                options["threads"] = lib.num_threads()
            fit = self._by_omega[omega] = DensityFit(self._basis, self._aux, omega=omega, **options)
            if options.get("max_memory") is None:
                FittedTensor(fit).advise_memory(max(1, int(free_bytes(self._max_memory))))
        return self._by_omega[omega]

    def keep_tensor(self, fit: DensityFit, log: Any) -> None:
        """Builds the tensor of `fit` once, or warns once that each use will build it again."""
        if fit.omega in self._tried:
            return
        if not FittedTensor(fit).keep():
            size = 4 * self._basis.size * (self._basis.size + 1) * self._aux.size
            log.warn(
                "The fitted tensor (up to %s) does not fit in max_memory, so that Tercet "
                "recomputes it at each use. Raise max_memory to avoid this.",
                format_bytes(size),
            )
        self._tried.add(fit.omega)
