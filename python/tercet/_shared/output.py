"""Files that are written whole or not at all."""

import contextlib
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import InputError
from .memory import format_bytes

_Path = str | os.PathLike[str]


def check_output(path: _Path, size: int = 0) -> None:
    """Refuses, before any work, a place where `size` bytes cannot go."""
    with writing(path):
        target = Path(os.path.realpath(path))
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise OSError("it is a folder")
        if not target.parent.is_dir():
            raise OSError(f"there is no folder {target.parent}")
        if os.path.lexists(target) and not target.is_file():
            raise OSError("it is not a regular file")
        if not all(os.access(p, os.W_OK) for p in (target, target.parent) if p.exists()):
            raise OSError("permission denied")
        disk = shutil.disk_usage(target.parent)
        if disk.total and size > disk.free:  # some network file systems report no size at all
            raise OSError(
                f"it needs {format_bytes(size)}, and the disk has {format_bytes(disk.free)} free"
            )


@contextlib.contextmanager
def whole_file(path: _Path, size: int = 0) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only if the block ends well, and is removed otherwise."""
    check_output(path, size)
    target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    with writing(path):
        try:
            with open(partial, "xb") as file:
                if target.exists():
                    with contextlib.suppress(OSError):  # not every file system has modes
                        shutil.copymode(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


class NpyFile:
    """The C-ordered array of a `.npy` file, written piece by piece in any order."""

    def __init__(self, file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        self._file, self._dtype, self._start = file, dtype, file.tell()

    def write(self, offset: int, values: NDArray[Any]) -> None:
        """Puts `values` at this index of the flattened array."""
        self._file.seek(self._start + offset * self._dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self._dtype).reshape(-1).data)


@contextlib.contextmanager
def whole_npy(path: _Path, shape: tuple[int, ...], dtype: DTypeLike = float) -> Iterator[NpyFile]:
    """As `whole_file`, for an array that need not fit in memory."""
    kind = np.dtype(dtype)
    with whole_file(path, math.prod(shape) * kind.itemsize) as file:
        yield NpyFile(file, shape, kind)


def save_npy(path: _Path, array: NDArray[Any]) -> None:
    """Writes `array` to exactly this name, whole or not at all."""
    with whole_npy(path, array.shape, array.dtype) as file:
        file.write(0, array)


@contextlib.contextmanager
def writing(path: _Path) -> Iterator[None]:
    """Turns an `OSError` into a refusal that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error
