"""Tercet inside PySCF: `accelerate(mf)` for one object, and `enable()` for all."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if find_spec("pyscf") is None:
    raise ModuleNotFoundError(
        "tercet.pyscf needs PySCF; install it with: pip install 'tercet[pyscf]'", name="pyscf"
    )

__all__ = ["accelerate", "density_fit", "disable", "enable"]

if TYPE_CHECKING:
    from ._accelerate import accelerate
    from ._density_fit import density_fit
    from ._enable import disable, enable
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import_module("pyscf")
        import_module("._releases", __name__)
        return getattr(
            import_module("._enable" if name == "disable" else f"._{name}", __name__), name
        )

    # Under `python -m tercet.pyscf` it is the script that imports PySCF, after its own settings.
    if sys.argv[:1] != ["-m"]:
        import_module("._releases", __name__)  # refuses an old PySCF


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
