"""The `with_df` object: PySCF's interface to a fitted tensor, served by `DensityFit`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscf import df, lib
from pyscf.ao2mo.incore import iden_coeffs
from pyscf.lib import logger

from .._fit import DensityFit, FittedTensor
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._fits import Fits, free_bytes
from ._tensor import LazyTensor


class TercetDF(df.DF):  # type: ignore[misc]
    """A `pyscf.df.DF` with Tercet's integrals.

    A tensor that the user assigns to `_cderi` takes their place, as in PySCF.
    """

    __getstate__, __setstate__ = lib.generate_pickle_methods(
        excludes=("_cderi_to_save", "_cderi", "_vjopt", "_rsh_df", "_fits", "_tensor", "_saved"),
        reset_state=True,
    )

    def __init__(self, mol: Any, auxbasis: Any = None, **options: Any) -> None:
        super().__init__(mol, auxbasis)
        self._options = options
        # The operator inside `range_coulomb`; elsewhere it is that of `mol`.
        self._omega: float | None = None
        self._forget()

    @classmethod
    def replacing(cls, with_df: Any, options: dict[str, Any]) -> "TercetDF":
        """A new object with the settings of one of PySCF's."""
        new = cls(with_df.mol, with_df.auxbasis, **options)
        new.set(max_memory=with_df.max_memory, stdout=with_df.stdout, verbose=with_df.verbose)
        return new

    def _forget(self) -> None:
        self._fits: Fits | None = None
        self._tensor: LazyTensor | None = None
        self._saved: str | None = None

    def reset(self, mol: Any = None) -> Any:
        self._forget()
        return super().reset(mol)

    def _current_fits(self) -> Fits:
        if self._fits is None or not self._fits.serve(self.mol, self.max_memory):
            self._forget()
            self._fits = Fits(self.mol, self.auxbasis, self.max_memory, self._options)
        # PySCF's own derivative code takes the metric from `auxmol`.
        self.auxmol = self._fits.auxmol
        self.auxmol.omega = self.mol.omega
        return self._fits

    def _fit(self, omega: float | None = None) -> DensityFit:
        """The fit for the operator `omega`, by default that of the molecule."""
        if omega is None:
            omega = self.mol.omega if self._omega is None else self._omega
        return self._current_fits()[float(omega)]

    def _lazy_tensor(self) -> LazyTensor:
        fit = self._fit()
        if self._tensor is None or self._tensor._fit is not fit:
            self._tensor = LazyTensor(fit, self.blockdim, self._dataname)
        return self._tensor

    def _tensor_fit(self, omega: float | None = None) -> DensityFit:
        """`_fit`, for the uses in which PySCF would build its tensor, and save it if asked."""
        fit, path = self._fit(omega), self._cderi_to_save
        self._current_fits().keep_tensor(fit, logger.new_logger(self))
        if omega is None and isinstance(path, str) and path != self._saved:
            logger.info(self, "_cderi_to_save = %s", path)
            self._lazy_tensor().save(path)
            self._saved = path
        return fit

    @property
    def _supplied(self) -> bool:
        return self.__dict__["_cderi"] is not None

    @property
    def _cderi(self) -> Any:
        return self.__dict__["_cderi"] if self._supplied else self._lazy_tensor()

    @_cderi.setter
    def _cderi(self, tensor: Any) -> None:
        self.__dict__["_cderi"] = np.asarray(tensor) if isinstance(tensor, LazyTensor) else tensor

    def build(self) -> Any:
        self.check_sanity()
        self.dump_flags()
        if not self._supplied:
            self._tensor_fit()
        return self

    def get_jk(
        self,
        dm: Any,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = 1e-13,
        omega: float | None = None,
    ) -> Any:
        """J and K. `hermi` and orbitals tagged to `dm` may be wrong, so only its elements count."""
        if omega is None and self._supplied:
            return super().get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
        start = logger.process_clock(), logger.perf_counter()
        fit = self._tensor_fit(omega) if with_k else self._fit(omega)
        dm = np.asarray(dm)
        stack = dm.reshape(-1, *dm.shape[-2:]) if dm.ndim > 3 else dm
        # K first: J is then read from the tensor that K has made.
        k = fit.k(stack).reshape(dm.shape) if with_k else None
        j = FittedTensor(fit).coulomb(stack).reshape(dm.shape) if with_j else None
        logger.timer(self, "Tercet vj and vk", *start)
        return j, k

    def get_naoaux(self) -> int:
        return (
            int(super().get_naoaux()) if self._supplied else FittedTensor(self._tensor_fit()).rank()
        )

    def loop(self, blksize: int | None = None) -> Iterator[Floats]:
        if self._supplied:
            yield from super().loop(blksize)
        else:
            yield from FittedTensor(self._tensor_fit()).blocks(int(blksize or self.blockdim))

    def ao2mo(self, mo_coeffs: Any, compact: bool = True) -> Any:
        if isinstance(mo_coeffs, np.ndarray) and mo_coeffs.ndim == 2:
            mo_coeffs = (mo_coeffs,) * 4
        if any(np.iscomplexobj(orbitals) for orbitals in mo_coeffs):
            raise InputError("ao2mo takes real orbitals only")
        i, j, k, l = mo_coeffs
        pairs = i.shape[1] * j.shape[1] + k.shape[1] * l.shape[1]
        # PySCF's way is slower, but holds only one block of the transformed tensor at a time.
        # MPI ranks must all go the same way, whatever memory each has left.
        too_large = 16 * pairs * self.get_naoaux() > free_bytes(self.max_memory)
        if too_large or self._supplied or self._options.get("comm") is not None:
            return super().ao2mo(mo_coeffs, compact)
        bra = self._transformed(i, j, compact)
        ket = bra if iden_coeffs(i, k) and iden_coeffs(j, l) else self._transformed(k, l, compact)
        return bra.T @ ket

    get_mo_eri = ao2mo

    def _transformed(self, left: Floats, right: Floats, compact: bool) -> Any:
        tensor = FittedTensor(self._fit()).transformed(np.asarray(left), np.asarray(right))
        if compact and iden_coeffs(left, right):
            return tensor[:, *np.tril_indices(left.shape[1])]
        return tensor.reshape(len(tensor), left.shape[1] * right.shape[1])

    @contextmanager
    def range_coulomb(self, omega: float | None) -> Iterator["TercetDF"]:
        """This object for another operator, which `mol` and `auxmol` also have meanwhile."""
        omega = float(omega or 0)
        auxmol = self._current_fits().auxmol
        other = self.copy().set(_omega=omega, _cderi=None, _cderi_to_save=None)
        with self.mol.with_range_coulomb(omega), auxmol.with_range_coulomb(omega):
            yield other
