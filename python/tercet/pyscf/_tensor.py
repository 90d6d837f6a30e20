"""The fitted tensor in the forms in which PySCF's `_cderi` is read."""

from functools import cached_property
from typing import Any

import h5py
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike
from pyscf import lib

from .._fit import DensityFit, FittedTensor
from .._shared.checks import Floats


class LazyTensor(NDArrayOperatorsMixin):
    """Stands for PySCF's (naux, pairs) array, and makes that array only if someone reads it.

    MP2 asks whether `_cderi` is None, and calls libcint if so, but then reads it through `loop`.
    GW and many scripts use it as an array, and `pyscf.df.load` takes it as a file.
    """

    def __init__(self, fit: DensityFit, block_size: int, dataname: str) -> None:
        self._fit = fit
        self._block_size = block_size
        self._dataname = dataname

    @property
    def shape(self) -> tuple[int, int]:
        size = self._fit.basis.size
        return FittedTensor(self._fit).rank(), size * (size + 1) // 2

    @property
    def name(self) -> str:
        """The name of a temporary file that holds the tensor."""
        return str(self._file.name)

    def save(self, path: str) -> None:
        """Writes the tensor as an HDF5 file that PySCF reads."""
        with h5py.File(path, "w") as file:
            self._fill(file.create_dataset(self._dataname, self.shape, "f8"))

    def _fill(self, target: Any) -> None:
        for index, block in enumerate(FittedTensor(self._fit).blocks(self._block_size)):
            start = index * self._block_size
            target[start : start + len(block)] = block

    @cached_property
    def _file(self) -> Any:
        file = lib.NamedTemporaryFile(dir=lib.param.TMPDIR)
        self.save(file.name)
        return file

    @cached_property
    def _array(self) -> Floats:
        array = np.empty(self.shape)
        self._fill(array)
        # J and K do not come from this copy, so that a change to it would be lost.
        array.flags.writeable = False
        return array

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        return np.array(self._array, dtype) if copy else np.asarray(self._array, dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        def plain(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(v._array if isinstance(v, LazyTensor) else v for v in values)

        if "out" in kwargs:
            kwargs["out"] = plain(kwargs["out"])
        return getattr(ufunc, method)(*plain(inputs), **kwargs)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._array[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._array, name)
