"""Tells whether a user has replaced a method, whose work Tercet must then leave to them."""

from collections.abc import Iterable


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


def _is_known(function: object) -> bool:
    # By its globals, since `functools.wraps` copies `__module__`.
    module = getattr(function, "__globals__", {}).get("__name__", "")
    return bool(module.partition(".")[0] in ("pyscf", "tercet"))
