"""Real solid harmonics as exact polynomials."""

from dataclasses import dataclass
from functools import cache
from math import factorial, perm, prod

import sympy

from .cartesian import Quanta, components, minus

_RING, _X, _Y, _Z = sympy.ring("x y z", sympy.QQ)


@dataclass(frozen=True, eq=False)
class Harmonic:
    """S_lm = sqrt(norm_squared) * sum of coefficient * x^i y^j z^k, with Racah's normalisation.

    Kernels use the integer coefficients alone, many of which are 1 or -1. The root is applied
    once, with the other norms, as results are written out.
    """

    m: int
    coefficients: dict[Quanta, int]
    norm_squared: sympy.Rational

    @property
    def norm(self) -> float:
        return float(sympy.sqrt(self.norm_squared).evalf(30))

    def derivative(self, u: Quanta) -> dict[Quanta, int]:
        """The integer polynomial, differentiated u_i times along each axis."""
        return differentiated(self.coefficients, u)


def differentiated(coefficients: dict[Quanta, int], u: Quanta) -> dict[Quanta, int]:
    """A polynomial in x, y and z, differentiated u_i times along each axis."""
    terms = {c: k * prod(map(perm, c, u)) for c, k in coefficients.items()}
    return {minus(c, u): k for c, k in terms.items() if k}


@cache
def solid_harmonics(l: int) -> tuple[Harmonic, ...]:
    """The harmonics of one shell in PySCF's order: m = -l..l, but p as x, y, z."""
    return tuple(_harmonic(l, m) for m in ((1, -1, 0) if l == 1 else range(-l, l + 1)))


def _harmonic(l: int, m: int) -> Harmonic:
    """r^l P_l^|m|(z/r) times the cosine (m >= 0) or sine (m < 0) of |m| phi."""
    order = abs(m)
    cosine, sine = _RING.one, _RING.zero
    for _ in range(order):
        cosine, sine = _X * cosine - _Y * sine, _X * sine + _Y * cosine
    t = sympy.Symbol("t")
    legendre = sympy.legendre_poly(l, t, polys=True).diff((t, order))
    r2 = _X**2 + _Y**2 + _Z**2
    polar = sum(
        (
            _RING(k) * _Z**power * r2 ** ((l - order - power) // 2)
            for (power,), k in legendre.terms()
        ),
        _RING.zero,
    )
    content, primitive = (polar * (sine if m < 0 else cosine)).primitive()
    racah = sympy.Rational((2 if m else 1) * factorial(l - order), factorial(l + order))
    coefficients = {c: int(primitive[c]) for c in components(l) if c in primitive}
    return Harmonic(m, coefficients, racah * sympy.QQ.to_sympy(content) ** 2)


@cache
def monomials_in_harmonics(l: int) -> list[list[sympy.Rational]]:
    """Each Cartesian component of shell `l` as a sum of r^(2n) times harmonics of l - 2n.

    Row: component. Column: the integer harmonics of l, then those of l - 2, and so on.
    """
    r2 = _X**2 + _Y**2 + _Z**2
    products = [
        _RING(harmonic.coefficients) * r2**n
        for n in range(l // 2 + 1)
        for harmonic in solid_harmonics(l - 2 * n)
    ]
    matrix = sympy.Matrix([[int(p.get(c, 0)) for c in components(l)] for p in products])
    rows: list[list[sympy.Rational]] = matrix.to_DM().to_field().inv().to_Matrix().tolist()
    return rows
