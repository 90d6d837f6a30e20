"""The Boys function F_m(x): Chebyshev tables of 7th order, and its asymptote.

Row k of the table of order m holds the polynomial in d = x - k/8 for |d| <= 1/16. It is the
Taylor series with its Chebyshev components above the 7th removed, so its relative error is below
5e-17. A table ends where F_m has reached its asymptote in double precision.
"""

from fractions import Fraction
from functools import cache
from math import factorial

import mpmath
import sympy

from ..classes import MAX_BOYS_ORDER
from . import relations

DEGREE = 7
ROWS_PER_UNIT = 8

_TAYLOR_TERMS = 14
_BITS = 400  # of the fixed-point integers below; F_33(90) is near 2^-100
_ONE = 1 << _BITS


@cache
def asymptotic_from(m: int) -> int:
    """The first whole x from which F_m(x) is Gamma(m + 1/2) / (2 x^(m + 1/2)) to 2^-54."""
    x = asymptotic_from(m - 1) if m else 1
    while mpmath.gammainc(m + 0.5, x, regularized=True) > 2.0**-54:
        x += 1
    return x


@cache
def asymptote(m: int) -> float:
    """The limit of x^(m + 1/2) F_m(x)."""
    return float((sympy.gamma(m + sympy.S.Half) / 2).evalf(30))


def at_limit(top: int) -> list[float]:
    """F_0 to F_top where the table of F_top ends."""
    with mpmath.workprec(_BITS):
        x = mpmath.mpf(asymptotic_from(top))
        return [float(asymptote(m) / x ** (m + 0.5)) for m in range(top + 1)]


@cache
def _economisation() -> list[list[int]]:
    """Entry (j, k): what the k-th derivative, with sign (-1)^k, adds to the coefficient of d^j."""
    d = sympy.Symbol("d")
    columns = []
    for k in range(_TAYLOR_TERMS):
        poly = sympy.Poly((-d) ** k / factorial(k), d, domain="QQ")
        while poly.degree() > DEGREE:
            chebyshev = sympy.chebyshevt_poly(poly.degree(), 2 * ROWS_PER_UNIT * d)
            poly -= sympy.Poly(chebyshev, d, domain="QQ").monic() * poly.LC()
        columns.append([int(poly.nth(j) * _ONE) for j in range(DEGREE + 1)])
    return [list(row) for row in zip(*columns, strict=True)]


def _polynomial(derivatives: list[int]) -> tuple[float, ...]:
    return tuple(
        sum(w * f for w, f in zip(weights, derivatives, strict=True) if w) / _ONE**2
        for weights in _economisation()
    )


@cache
def _values(downward: sympy.Expr, row: int) -> list[int]:
    """F_m at the centre of a row, for every order that a table needs."""
    top = MAX_BOYS_ORDER + _TAYLOR_TERMS
    x = Fraction(row, ROWS_PER_UNIT)
    with mpmath.workprec(_BITS):
        exp_minus_x = int(mpmath.exp(-mpmath.mpf(row) / ROWS_PER_UNIT) * _ONE)
    # The ascending series, whose terms are all positive.
    total, term, k = 0, _ONE // (2 * top + 1), 0
    while term:
        total, k = total + term, k + 1
        term = term * 2 * row // (ROWS_PER_UNIT * (2 * (top + k) + 1))
    values = [total * exp_minus_x >> _BITS]
    for m in range(top - 1, -1, -1):
        values.append(int(_function(downward)(x, values[-1], exp_minus_x, m)))
    return values[::-1]


@cache
def _function(downward: sympy.Expr) -> sympy.Lambda:
    symbols = (relations.x, relations.above, relations.exp_minus_x, relations.m)
    return sympy.lambdify(symbols, downward, "math")


@cache
def boys_table(downward: sympy.Expr, m: int) -> list[tuple[float, ...]]:
    """The rows for F_m, constant term first, from x = 0 to `asymptotic_from(m)` inclusive."""
    rows = range(asymptotic_from(m) * ROWS_PER_UNIT + 1)
    return [_polynomial(_values(downward, row)[m : m + _TAYLOR_TERMS]) for row in rows]


def exp_polynomial() -> tuple[float, ...]:
    """exp(-d) over the width of one row, constant term first."""
    return _polynomial([_ONE] * _TAYLOR_TERMS)
