"""As much of CuPy as the tests and the example use, on the emulator. It is for the worker.

As in CuPy, work goes on the current stream, and an array exports that stream.
"""

import ctypes
import math
import threading
import types
from ctypes import byref, c_int, c_size_t, c_void_p
from functools import cache

import numpy as np

_UP, _DOWN, _ACROSS = 1, 2, 3
_local = threading.local()


@cache
def _function(name):
    from tercet import _core

    find = ctypes.CDLL(_core.__file__).emulated_dlsym
    find.restype = c_void_p
    return ctypes.CFUNCTYPE(c_int)(find(None, name.encode()))


def call(name, *arguments):
    status = _function(name)(*arguments)
    assert status == 0, f"{name} gave {status}"


def context():
    found = c_void_p()
    call("cuCtxGetCurrent", byref(found))
    return found.value


class Device:
    def __init__(self, index):
        self.id = index

    def __enter__(self):
        self._former = context()
        call("cudaSetDevice", self.id)
        return self

    def __exit__(self, *error):
        call("cuCtxSetCurrent", c_void_p(self._former))


class Stream:
    """It lasts until its `with` ends, or until `close`."""

    def __init__(self, non_blocking=True):
        handle = c_void_p()
        call("cudaStreamCreateWithFlags", byref(handle), int(non_blocking))
        self.ptr = handle.value

    def synchronize(self):
        call("cudaStreamSynchronize", c_void_p(self.ptr))

    def close(self):
        call("cudaStreamDestroy", c_void_p(self.ptr))

    def __enter__(self):
        self._former, _local.stream = _current_stream(), self.ptr
        return self

    def __exit__(self, *error):
        _local.stream = self._former
        self.close()


def _current_stream():
    return getattr(_local, "stream", 1)


class Array:
    """`exported` replaces entries of the interface; one that is `...` is left out."""

    def __init__(self, shape, **exported):
        self.shape, self.exported, self.nbytes = tuple(shape), exported, 8 * math.prod(shape)
        self.pointer = c_void_p()
        if self.nbytes:
            call("cudaMalloc", byref(self.pointer), c_size_t(self.nbytes))

    def __del__(self):
        _function("cudaFree")(self.pointer)

    @property
    def __cuda_array_interface__(self):
        usual = {
            "version": 3,
            "shape": self.shape,
            "typestr": "<f8",
            "data": (self.pointer.value or 0, False),
            "strides": None,
            "stream": _current_stream(),
        }
        return {key: value for key, value in (usual | self.exported).items() if value is not ...}

    def _copy(self, to, source, kind, stream):
        if self.nbytes:
            call("cudaMemcpyAsync", to, source, c_size_t(self.nbytes), kind, c_void_p(stream))

    def clear(self, stream=None):
        """It does not wait."""
        handle = c_void_p(stream or _current_stream())
        call("cudaMemsetAsync", self.pointer, 0, c_size_t(self.nbytes), handle)

    def copy(self, stream=None):
        """It does not wait."""
        made = Array(self.shape)
        self._copy(made.pointer, self.pointer, _ACROSS, stream or _current_stream())
        return made

    def get(self, stream=None):
        """It waits for that stream alone."""
        out, stream = np.empty(self.shape), stream or _current_stream()
        self._copy(c_void_p(out.ctypes.data), self.pointer, _DOWN, stream)
        call("cudaStreamSynchronize", c_void_p(stream))
        return out


def empty(shape, **exported):
    return Array(shape, **exported)


def asarray(values, **exported):
    """A copy of host values, or of a device array that is read on the stream that it exports."""
    if interface := getattr(values, "__cuda_array_interface__", None):
        made, stream = Array(interface["shape"], **exported), interface.get("stream") or 1
        made._copy(made.pointer, c_void_p(interface["data"][0]), _ACROSS, stream)
    else:
        values = np.array(values, dtype=float, order="C")
        made, stream = Array(values.shape, **exported), _current_stream()
        made._copy(made.pointer, c_void_p(values.ctypes.data), _UP, stream)
    call("cudaStreamSynchronize", c_void_p(stream))
    return made


def asnumpy(array):
    return array.get()


def tensordot(first, second):
    """The sum is the host's, of what the current stream sees."""
    return asarray(np.tensordot(first.get(), second.get()))


cuda = types.SimpleNamespace(Device=Device, Stream=Stream)
