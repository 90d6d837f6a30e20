"""The fits of one PySCF molecule and auxiliary basis."""

import os
from typing import Any

from pyscf import lib

from .._basis import Basis
from .._fit import DensityFit, FittedTensor
from .._shared.memory import format_bytes
from ._auxmol import make_auxmol
from ._inputs import fingerprint, snapshot
from ._options import options_for


class Fits:
    """A fit for each operator, made when first asked for.

    They are never moved to other inputs, so any number of objects can share them.
    """

    def __init__(self, mol: Any, auxbasis: Any, max_memory: float, options: dict[str, Any]) -> None:
        self._inputs = fingerprint(mol), snapshot(auxbasis), max_memory
        self._auxmol = make_auxmol(mol, auxbasis)
        self._basis = Basis.from_pyscf(mol)
        self._aux = Basis.from_pyscf(self._auxmol)
        self._max_memory = max_memory
        self._options = options
        self._by_omega: dict[float, FittedTensor] = {}
        self._tried: set[float] = set()

    def serve(self, mol: Any, auxbasis: Any, max_memory: float) -> bool:
        """Whether these are the fits for such inputs, which may have been changed in place."""
        return self._inputs == (fingerprint(mol), snapshot(auxbasis), max_memory)

    def new_auxmol(self) -> Any:
        """The auxiliary functions as a `Mole` whose operator is the caller's to set."""
        auxmol = self._auxmol.copy(deep=False)
        auxmol._env = auxmol._env.copy()
        return auxmol

    def __getitem__(self, omega: float) -> FittedTensor:
        if omega not in self._by_omega:
            options = options_for(DensityFit, self._options)
            tensor = FittedTensor(DensityFit(self._basis, self._aux, omega=omega, **options))
            if options.get("max_memory") is None:
                # PySCF's `max_memory` is in MB, and counts the whole process.
                megabytes = self._max_memory - lib.current_memory()[0]
                tensor.advise_memory(max(1, int(megabytes * 1e6)))
            if "scratch" not in options:
                tensor.offer_scratch(os.path.abspath(lib.param.TMPDIR))
            self._by_omega[omega] = tensor
        return self._by_omega[omega]

    def keep_tensor(self, omega: float, with_df: Any) -> None:
        """Builds a tensor once, or warns once that each use will build it again."""
        if omega in self._tried:
            return
        if not self[omega].keep():
            size = 4 * self._basis.size * (self._basis.size + 1) * self._aux.size
            failure = self[omega].scratch_failure
            lib.logger.warn(
                with_df,
                "The fitted tensor (up to %s) does not fit in max_memory%s, so that Tercet "
                "recomputes it at each use. Raise max_memory, or name a folder on a disk as "
                "scratch, to avoid this.",
                format_bytes(size),
                f" and the scratch folder {failure}" if failure else "",
            )
        self._tried.add(omega)

    def release_tensors(self) -> None:
        for tensor in self._by_omega.values():
            tensor.release()
        self._tried.clear()
