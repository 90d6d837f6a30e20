"""The `with_df` object: PySCF's interface to a fitted tensor, served by `DensityFit`.

It holds settings, and caches of what follows from them. Each cache is checked against its inputs
at each use, so that nothing depends on who has called `reset` or on what was read before.
"""

import copy
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from weakref import WeakSet

import numpy as np
from pyscf import df
from pyscf.ao2mo.incore import iden_coeffs
from pyscf.lib import logger

from .._fit import FittedTensor
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._fits import Fits
from ._hints import hints_for
from ._hooks import follow_part
from ._inputs import fingerprint, lent_operator, own_operator
from ._tensor import LazyTensor

# What a pickle leaves out: of PySCF's attributes, and of those that `_start` makes again.
_NOT_PICKLED = ("stdout", "_cderi_to_save", "_cderi", "_vjopt", "_rsh_df")
_OURS = ("_fits", "_lazy", "_auxmol_fits", "_supplied_for", "_holders", "_lineage", "_plain")


class TercetDF(df.DF):  # type: ignore[misc]
    """A `pyscf.df.DF` with Tercet's integrals.

    A tensor that the user assigns to `_cderi` takes their place, as in PySCF.
    """

    strict = True  # whether what Tercet cannot do is an error

    def __init__(self, mol: Any, auxbasis: Any = None, **options: Any) -> None:
        self._start()
        super().__init__(mol, auxbasis)
        self._options = options
        # The operator of an object from `range_coulomb`. Any other has that of `mol`.
        self._omega: float | None = None

    def _start(self) -> None:
        self._forget()
        self._supplied_for: object = None
        # For `TercetSCF`: the objects that use this one, and a token that its moved copies share.
        self._holders: WeakSet[Any] = WeakSet()
        self._lineage = object()

    def _forget(self) -> None:
        self._fits: Fits | None = None
        self._lazy: LazyTensor | None = None
        self._auxmol_fits: Fits | None = None
        self._plain: tuple[object, Any] | None = None  # for `LenientDF`

    def __getstate__(self) -> dict[str, Any]:
        return {key: x for key, x in self.__dict__.items() if key not in (*_NOT_PICKLED, *_OURS)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(dict.fromkeys(_NOT_PICKLED), **state)
        self.__dict__.update(stdout=sys.stdout, _rsh_df={})
        self._start()

    @classmethod
    def replacing(cls, with_df: Any, options: dict[str, Any]) -> "TercetDF":
        """A new object with the settings of one of PySCF's or ours, and with its given tensor."""
        new = cls(with_df.mol, copy.deepcopy(with_df.auxbasis), **options)
        _copy_settings(with_df, new)
        return new

    @classmethod
    def adopt(cls, with_df: Any, options: dict[str, Any]) -> None:
        """Makes one of PySCF's objects ours, in place. A tensor that it has stays in use."""
        with_df.__class__ = cls
        with_df._start()
        with_df.set(_options=options, _omega=None, _supplied_for=fingerprint(with_df.mol))

    def undo_tercet(self) -> Any:
        """PySCF's own object with these settings."""
        plain = df.DF(self.mol, self.auxbasis)
        _copy_settings(self, plain)
        return plain

    def to_gpu(self, *arguments: Any, **options: Any) -> Any:
        return self.undo_tercet().to_gpu(*arguments, **options)

    def copy(self) -> "TercetDF":
        """An object with settings of its own, which shares what has been computed."""
        new: TercetDF = self.view(type(self))
        new._auxbasis = copy.deepcopy(self._auxbasis)
        new._auxmol_fits, new._holders, new._lineage = None, WeakSet(), object()
        follow_part(new, self)
        return new

    def reset(self, mol: Any = None) -> Any:
        self._forget()
        return super().reset(mol)

    # What follows from the settings.

    def _current_fits(self) -> Fits:
        if self._fits is None or not self._fits.serve(self.mol, self.auxbasis, self.max_memory):
            self._forget()  # first, so that two tensors are never held
            self._fits = Fits(self.mol, self.auxbasis, self.max_memory, self._options)
        return self._fits

    def _operator(self, omega: float | None = None) -> float:
        if omega is None:
            omega = own_operator(self.mol) if self._omega is None else self._omega
        return float(omega)

    def tensor(self, omega: float | None = None) -> FittedTensor:
        """The fit to compute with, for the operator `omega` or by default this object's."""
        fits = self._current_fits()
        self._set_auxmol(fits)
        return fits[self._operator(omega)]

    def _built_tensor(self, omega: float | None = None) -> FittedTensor:
        """For the uses in which PySCF would build its tensor, and save it if asked."""
        tensor = self.tensor(omega)
        assert self._fits is not None
        self._fits.keep_tensor(tensor.fit.omega, self)
        path = self._cderi_to_save if _is_path(self._cderi_to_save) else None
        # A rank that names no file takes part in writing those of the others.
        if omega is None and (path is not None or self._options.get("comm") is not None):
            self._lazy_tensor().save(None if path is None else os.fspath(path))
        return tensor

    def _lazy_tensor(self) -> LazyTensor:
        tensor = self._current_fits()[self._operator()]
        lazy = self._lazy
        if lazy is None or lazy.tensor is not tensor or lazy.dataname != self._dataname:
            comm = self._options.get("comm")
            lazy = self._lazy = LazyTensor(tensor, self.blockdim, self._dataname, comm)
        return lazy

    def _set_auxmol(self, fits: Fits) -> None:
        if self._auxmol_fits is not fits:
            self.__dict__["auxmol"], self._auxmol_fits = fits.new_auxmol(), fits

    @property
    def auxmol(self) -> Any:
        """As in PySCF, None until something is computed. Its derivative code reads the metric."""
        if self.__dict__["auxmol"] is not None and not self._supplied:
            self._set_auxmol(self._current_fits())
            self.__dict__["auxmol"].omega = self.mol.omega if self._omega is None else self._omega
        return self.__dict__["auxmol"]

    @auxmol.setter
    def auxmol(self, auxmol: Any) -> None:
        self.__dict__["auxmol"], self._auxmol_fits = auxmol, None

    @property
    def _supplied(self) -> bool:
        """Whether the user has assigned a tensor, and the molecule is still the same."""
        return self.__dict__["_cderi"] is not None and self._supplied_for == fingerprint(self.mol)

    @property
    def _cderi(self) -> Any:
        return self.__dict__["_cderi"] if self._supplied else self._lazy_tensor()

    @_cderi.setter
    def _cderi(self, tensor: Any) -> None:
        if tensor is None:
            if self._fits is not None:
                self._fits.release_tensors()
            self._forget()
        else:
            self._supplied_for = fingerprint(self.mol)
        self.__dict__["_cderi"] = np.asarray(tensor) if isinstance(tensor, LazyTensor) else tensor

    # PySCF's methods.

    def build(self) -> Any:
        self.check_sanity()
        self.dump_flags()
        # PySCF's rule: an assigned tensor stays only in an object that has computed nothing.
        if not self._supplied or self.auxmol is not None:
            self.reset()._built_tensor()
        return self

    def dump_flags(self, verbose: Any = None) -> Any:
        self.undo_tercet().dump_flags(verbose)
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
        """J and K. `hermi` and orbitals tagged to `dm` may be wrong, so its elements decide."""
        if omega is None and self._supplied:
            return super().get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
        start = logger.process_clock(), logger.perf_counter()
        tensor = self._built_tensor(omega) if with_k else self.tensor(omega)
        if with_k:
            hints = partial(hints_for, dm, self._holders, tensor.fit.basis.size)
            j, k = tensor.coulomb_and_exchange(dm, hints, with_j=with_j)
        else:
            j, k = tensor.coulomb(dm) if with_j else None, None
        logger.timer(self, "Tercet vj and vk", *start)
        return j, k

    def get_naoaux(self) -> int:
        return int(super().get_naoaux()) if self._supplied else self._built_tensor().rank()

    def loop(self, blksize: int | None = None) -> Iterator[Floats]:
        if self._supplied:
            yield from super().loop(blksize)
        else:
            yield from self._built_tensor().blocks(int(blksize or self.blockdim))

    def ao2mo(self, mo_coeffs: Any, compact: bool = True) -> Any:
        if isinstance(mo_coeffs, np.ndarray) and mo_coeffs.ndim == 2:
            mo_coeffs = (mo_coeffs,) * 4
        if any(np.iscomplexobj(orbitals) for orbitals in mo_coeffs):
            raise InputError("ao2mo takes real orbitals only")
        i, j, k, l = mo_coeffs
        pairs = i.shape[1] * j.shape[1] + k.shape[1] * l.shape[1]
        # PySCF's way is slower, but holds only one block of the transformed tensor at a time.
        if self._supplied or 16 * pairs * self.get_naoaux() > self.tensor().spare():
            return super().ao2mo(mo_coeffs, compact)
        bra = self._transformed(i, j, compact)
        ket = bra if iden_coeffs(i, k) and iden_coeffs(j, l) else self._transformed(k, l, compact)
        return bra.T @ ket

    get_mo_eri = ao2mo

    def _transformed(self, left: Floats, right: Floats, compact: bool) -> Any:
        tensor = self.tensor().transformed(np.asarray(left), np.asarray(right))
        if compact and iden_coeffs(left, right):
            return tensor[:, *np.tril_indices(left.shape[1])]
        return tensor.reshape(len(tensor), left.shape[1] * right.shape[1])

    @contextmanager
    def range_coulomb(self, omega: float | None) -> Iterator["TercetDF"]:
        """An object for another operator. This one keeps its own.

        PySCF's derivative code counts on `mol` and `auxmol` to have that operator meanwhile.
        """
        omega = float(omega or 0)
        self._set_auxmol(self._current_fits())
        other = self.copy().set(_omega=omega, _cderi_to_save=None)
        other.__dict__["_cderi"] = None
        with self.auxmol.with_range_coulomb(omega), lent_operator(self.mol, omega):
            yield other


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _copy_settings(source: Any, target: Any) -> None:
    for name in ("max_memory", "stdout", "verbose", "blockdim", "_dataname", "_cderi_to_save"):
        if getattr(source, name) is not getattr(target, name):
            setattr(target, name, getattr(source, name))
    if source._supplied if isinstance(source, TercetDF) else source._cderi is not None:
        target._cderi = source._cderi
