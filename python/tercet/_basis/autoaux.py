"""Fitting sets made from an orbital basis, by the Basis Set Exchange's AutoAux.

Stoychev, Auer and Neese, J. Chem. Theory Comput. 13, 554 (2017).
"""

from collections.abc import Sequence
from typing import Any

from .._molecule.elements import SYMBOLS
from .._shared.errors import InputError
from .._shared.limits import MAX_AUX_L, MAX_EXPONENT
from .catalogue import squeeze
from .limits import MAX_AUTOAUX_PRIMITIVES
from .shell import Shell

PLAIN = "AutoAux"
# From the bare primitives, and as if the element had functions up to p (H, He) or d. This fits
# heavy cores better, and the bonds of a basis that has no polarisation functions.
WIDE = "AutoAux-wide"


def autoaux_kind(name: object) -> str | None:
    """PLAIN or WIDE, if `name` is one of them."""
    key = squeeze(name) if isinstance(name, str) else None
    return next((kind for kind in (PLAIN, WIDE) if squeeze(kind) == key), None)


def generate(kind: str, symbol: str, shells: Sequence[Shell]) -> list[Shell]:
    """The fitting shells, at the origin, for an atom with these orbital shells."""
    from basis_set_exchange.manip import autoaux_basis

    if not shells:
        return []
    z = SYMBOLS.index(symbol) + 1
    highest = max(*(shell.l for shell in shells), 0 if kind == PLAIN else 1 if z <= 2 else 2)
    described = []
    for l in range(highest + 1):
        own = [shell for shell in shells if shell.l == l]
        if own and kind == PLAIN:
            _check_size(symbol, own)
            described += [_described(l, s.exponents.tolist(), s._columns.T.tolist()) for s in own]
            continue
        # AutoAux needs every l, and of bare primitives only the extremes matter to it.
        nearest = min({shell.l for shell in shells}, key=lambda other: abs(other - l))
        exponents = [e for s in shells if s.l == nearest for e in s.exponents.tolist()]
        low, high = min(exponents), max(exponents)
        ends = {low, high if own else min(high, 10 * low)}
        described += [_described(l, [exponent], [[1.0]]) for exponent in ends]
    orbital = dict.fromkeys(("name", "version", "revision_description"), "")
    made = autoaux_basis({**orbital, "elements": {str(z): {"electron_shells": described}}})
    pairs = (
        (shell["angular_momentum"][0], float(shell["exponents"][0]))
        for shell in made["elements"][str(z)]["electron_shells"]
    )
    return [
        Shell(l, (0, 0, 0), [e], [1.0]) for l, e in pairs if l <= MAX_AUX_L and e <= MAX_EXPONENT
    ]


def _check_size(symbol: str, shells: Sequence[Shell]) -> None:
    rows, columns = map(sum, zip(*(shell._columns.shape for shell in shells), strict=True))
    distinct = len({e for shell in shells for e in shell.exponents.tolist()})
    if max(distinct, columns, rows / 10) > MAX_AUTOAUX_PRIMITIVES:
        raise InputError(
            f"{symbol} has more primitives or contractions with l = {shells[0].l} than the limit "
            f"of {MAX_AUTOAUX_PRIMITIVES} for {PLAIN}; {WIDE} has no such limit"
        )


def _described(l: int, exponents: list[float], columns: list[list[float]]) -> dict[str, Any]:
    """A shell in the Exchange's data model."""
    return {
        "function_type": "gto" if l < 2 else "gto_spherical",
        "region": "",
        "angular_momentum": [l],
        "exponents": [f"{exponent:.17e}" for exponent in exponents],
        "coefficients": [[f"{value:.17e}" for value in column] for column in columns],
    }
