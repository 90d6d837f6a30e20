"""`python -m tercet.pyscf script.py [arguments]` runs an unchanged script with `enable()`."""

import builtins
import os
import pkgutil
import runpy
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_USAGE = "usage: python -m tercet.pyscf script.py [arguments]"
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


class _AfterPyscf:
    """Calls `enable` once PySCF is imported. Scripts set its threads and memory before that."""

    def __init__(self) -> None:
        self._threads = _asked_threads()

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name != "pyscf" or self not in sys.meta_path:
            return None
        sys.meta_path.remove(self)
        try:
            spec: Any = find_spec(name)
        finally:
            sys.meta_path.insert(0, self)  # a script may ask for the spec and not import it
        if spec is not None:
            load = spec.loader.exec_module
            spec.loader.exec_module = partial(self._load_and_enable, load)
        return spec  # type: ignore[no-any-return]

    def _load_and_enable(self, load: Callable[[ModuleType], None], module: ModuleType) -> None:
        load(module)
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        if (threads := _asked_threads()) and threads != self._threads:
            # NumPy was loaded with Tercet, before the script could set this.
            import_module("threadpoolctl").threadpool_limits(threads, "blas")
        import_module("tercet.pyscf").enable()


def _asked_threads() -> int | None:
    values = (os.environ.get(name, "") for name in _THREAD_VARIABLES)
    return next((int(value) for value in values if value.isdecimal()), None)


def _run(path: str) -> None:
    """As Python runs it. The script stays `__main__` to the end, for `atexit` and for pickles."""
    whole = os.path.join(os.getcwd(), path)
    if not sys.flags.safe_path:
        del sys.path[0]
    module = sys.modules["__main__"] = ModuleType("__main__")
    vars(module).update(__builtins__=builtins, __annotations__={})
    if pkgutil.get_importer(whole) is not None:  # a folder or an archive with a __main__.py
        sys.path.insert(0, whole)
        runpy._run_module_as_main("__main__", alter_argv=False)  # type: ignore[attr-defined]
        return
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        cause = f"[Errno {error.errno}] {error.strerror}"
        print(f"{sys.executable}: can't open file {whole!r}: {cause}", file=sys.stderr)
        sys.exit(2)
    if not sys.flags.safe_path:
        sys.path.insert(0, os.path.dirname(os.path.realpath(path)))
    loader = SourceFileLoader("__main__", whole)
    vars(module).update(__file__=whole, __cached__=None, __loader__=loader)
    try:
        exec(compile(source, whole, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
        sys.excepthook(type(error), error, error.__traceback__)
        sys.exit(1)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] in ("-h", "--help"):
        print(_USAGE, file=sys.stdout if sys.argv[1:] else sys.stderr)
        sys.exit(0 if sys.argv[1:] else 2)
    del sys.argv[0]
    if "pyscf" in sys.modules:
        import_module("tercet.pyscf").enable()
    else:
        sys.meta_path.insert(0, _AfterPyscf())
    _run(sys.argv[0])


if __name__ == "__main__":
    main()
