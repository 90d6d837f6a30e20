"""Tells whether a user has replaced a method, whose work Tercet must then leave to them."""

import inspect
from collections.abc import Iterable
from typing import Any

from pyscf import lib


def overridden(instance: object, names: Iterable[str]) -> bool:
    """Whether one of these methods is set on the instance, or anywhere in its classes to code
    that is neither PySCF's nor ours."""
    for name in names:
        if name in vars(instance):
            return True
        for cls in type(instance).__mro__:
            if name in vars(cls) and not _is_known(vars(cls)[name]):
                return True
    return False


def replace_mixin(instance: Any, theirs: type, ours: type) -> None:
    """Puts a subclass in the place of one of PySCF's mixins, unless a written class derives from
    that. PySCF would make such a class anew, and its `super()` would fail."""
    if isinstance(instance, theirs) and not isinstance(instance, ours):
        above = (cls for cls in type(instance).__mro__ if theirs in cls.__mro__[1:])
        if not any(map(_has_methods, above)):
            instance.__class__ = lib.replace_class(type(instance), theirs, ours)


def _has_methods(cls: type) -> bool:
    return any(inspect.isroutine(x) or isinstance(x, property) for x in vars(cls).values())


def _is_known(function: object) -> bool:
    # By its globals, since `functools.wraps` copies `__module__`.
    module = getattr(function, "__globals__", {}).get("__name__", "")
    return bool(module.partition(".")[0] in ("pyscf", "tercet"))
