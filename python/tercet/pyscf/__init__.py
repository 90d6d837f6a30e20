"""Tercet inside PySCF: `density_fit(mf)` in place of `mf.density_fit()`."""

from importlib.util import find_spec

if find_spec("pyscf") is None:
    raise ModuleNotFoundError(
        "tercet.pyscf needs PySCF; install it with: pip install 'tercet[pyscf]'", name="pyscf"
    )

from . import _releases  # noqa: F401  (refuses an old PySCF before its classes are used)
from ._density_fit import density_fit

__all__ = ["density_fit"]
