"""The releases of PySCF that the adapter works with."""

import re

import pyscf

OLDEST = (2, 7)
# Fitting uses PySCF's documented interface. The other parts replace its private methods.
CHECKED = ((2, 14), (2, 15))
RELEASE = tuple(map(int, re.findall(r"\d+", pyscf.__version__)[:2]))

if RELEASE < OLDEST:
    raise ImportError(
        f"tercet.pyscf needs PySCF {OLDEST[0]}.{OLDEST[1]} or later, and this is PySCF "
        f"{pyscf.__version__}; upgrade it with: pip install --upgrade pyscf",
        name="pyscf",
    )
