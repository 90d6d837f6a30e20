"""Runs calls in another process, whose `tercet` has another build of the compiled module."""

import ctypes
import gc
import importlib.util
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

FORWARD, REVERSE = -1, -2  # orders of threads; from 0 up, the seed of a random one
FIRST_SHELL, MIDPOINT = 1, 2  # origins that a bra can be forced to be built on
_SETTINGS = {
    "order": FORWARD,
    "devices": 2,
    "architecture": 80,
    "memory": 1 << 30,
    "failing_call": 0,
    "origin": 0,
}
_COUNTS = (
    *("calls", "launches", "live", "peak_memory", "busy_streams", "used_devices"),
    *("entered_devices", "allocations", "uploaded", "downloaded", "accesses", "waiting", "misuses"),
)
_LEVELS = ("live", "waiting")  # of the present state, so never reset


class Controls(ctypes.Structure):
    """As in emulator/emulator.hpp."""

    _fields_ = tuple((name, ctypes.c_int64) for name in (*_SETTINGS, *_COUNTS))


class _Finder:
    def __init__(self, module):
        self.module = module

    def find_spec(self, name, path=None, target=None):
        if name != "tercet._core":
            return None
        return importlib.util.spec_from_file_location(name, self.module)


def _start(module):
    assert "tercet._core" not in sys.modules
    sys.meta_path.insert(0, _Finder(module))


def _controls():
    from tercet import _core

    return Controls.in_dll(ctypes.CDLL(_core.__file__), "emulator_controls")


def restart_counts():
    controls = _controls()
    for name in set(_COUNTS) - set(_LEVELS):
        setattr(controls, name, 0)


def configure(settings):
    from tercet import release_device_memory

    release_device_memory()
    restart_counts()
    controls = _controls()
    for name, value in (_SETTINGS | settings).items():
        setattr(controls, name, value)


def counts():
    return {name: getattr(_controls(), name) for name in _COUNTS}


def _leaks():
    from tercet import release_device_memory

    gc.collect()
    release_device_memory()
    return counts()["live"]


class Worker:
    """`worker(function, ...)` is `function(...)` with the module of `build`."""

    def __init__(self, build):
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(1, context, _start, (str(build.module),))

    def __call__(self, function, *arguments, **keywords):
        return self._pool.submit(function, *arguments, **keywords).result()

    def close(self):
        self._pool.shutdown()


class Emulated(Worker):
    def configure(self, **settings):
        """Starts afresh: nothing is kept or counted, and other settings are at their defaults."""
        self(configure, settings)

    def restart_counts(self):
        self(restart_counts)

    def leaks(self):
        """How many allocations, streams and events outlive the release of what is kept."""
        return self(_leaks)

    def counts(self):
        return self(counts)


class RealDevice:
    """The installed module. A GPU picks its own order of threads, and the host the origin."""

    def __call__(self, function, *arguments, **keywords):
        return function(*arguments, **keywords)

    def configure(self, **settings):
        pass


def fitted(basis, aux, options, **calls):
    """The results of methods of one `DensityFit`, which stays in the process that made it."""
    from tercet import DensityFit

    fit = DensityFit(basis, aux, **options)
    return [getattr(fit, method)(argument) for method, argument in calls.items()]
