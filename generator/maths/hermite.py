"""What the J-engine derives from the relations of Hermite, Euler and Laplace.

A harmonic function is fixed by its derivatives with at most one quantum on z, which are 2n + 1 of
order n. In these *traceless* components, to differentiate or to translate is to add indices.
"""

from collections import Counter
from functools import cache
from math import comb, factorial, prod
from typing import Any

import sympy

from . import relations
from .cartesian import ZERO, Quanta, along, components, components_between, minus, plus
from .compose import compose, on_axis
from .relations import PotentialRelations, Relation
from .variables import PC, Monomial, Polynomial, Q

_RING, *_PC = sympy.ring([relations.x, relations.y, relations.z], sympy.ZZ)

Combination = list[tuple[Polynomial, Quanta]]  # the sum of polynomial times component


def factorials(t: Quanta) -> int:
    return prod(map(factorial, t))


@cache
def traceless(n: int) -> tuple[Quanta, ...]:
    """The components of order `n` that Laplace's equation leaves free."""
    return tuple(t for t in components(n) if t[2] <= 1)


def traceless_up_to(n: int) -> list[Quanta]:
    return [t for order in range(n + 1) for t in traceless(order)]


def traceless_position(t: Quanta) -> int:
    """The place of a component in `traceless_up_to`."""
    return sum(t) ** 2 + traceless(sum(t)).index(t)


@cache
def _polynomial(expression: sympy.Expr) -> Any:
    return _RING(expression)


def laplace(squared_length: sympy.Expr, t: Quanta) -> dict[Quanta, int]:
    """A derivative with two or more quanta on z, from those with two fewer."""
    base = minus(t, along(2, 2))
    return {plus(base, u): -int(k) for u, k in _polynomial(squared_length).items() if not u[2]}


@cache
def fold(squared_length: sympy.Expr, t: Quanta) -> dict[Quanta, int]:
    """Any derivative of a harmonic function, in traceless components."""
    if t[2] <= 1:
        return {t: 1}
    total: Counter[Quanta] = Counter()
    for source, k in laplace(squared_length, t).items():
        total.update({u: k * weight for u, weight in fold(squared_length, source).items()})
    return dict(total)


def euler_weight(euler: Relation) -> sympy.Expr:
    """The factor of the target, in `relations.degree`."""
    return euler.target.coeff(relations.I(relations.e, relations.n, relations.m))


def euler_sum(euler: Relation, u: Quanta) -> Combination:
    """Derivative u of a homogeneous polynomial, times its weight, from the next derivatives."""
    return [(poly, plus(u, o.n)) for axis in range(3) for o, poly in on_axis(euler, axis).at(ZERO)]


@cache
def regular_relation(given: PotentialRelations, n: int) -> dict[Quanta, Combination]:
    """H_t for each t of order n, times Euler's weight for that degree, from H of order n - 1.

    The H_t are the harmonic polynomials for which Taylor's series of a harmonic function is the sum
    of H_t(PC) times its traceless derivatives. Their order n is Euler's sum n times over, folded.
    """
    relation: dict[Quanta, Combination] = {t: [] for t in traceless(n)}
    for source in traceless(n - 1):
        for poly, raised in euler_sum(given.euler, source):
            for t, k in fold(given.squared_length, raised).items():
                relation[t].append(({monomial: k * c for monomial, c in poly.items()}, source))
    return relation


@cache
def product_weight(hermite: Relation, t: int, u: int) -> int:
    """On one axis, the t-th derivative of S g has this many times S^(u) g^(t-u): Leibniz's rule.

    It is read from the Hermite relation, by the highest radial function that each part reaches.
    """

    def leading(quanta: int, on_s: int) -> int:
        terms = compose(hermite, along(0, quanta)).at(ZERO)
        wanted = (poly for o, poly in terms if (o.n[0], o.m) == (on_s, quanta - on_s))
        return sum(k for poly in wanted for k in poly.values())

    return leading(t, u) // leading(t - u, 0)


@cache
def _derivatives(poly: Any) -> dict[Quanta, Polynomial]:
    """Those that do not vanish, each times q = 1 / |PC|^2."""
    found = {}
    for v in components_between(0, 2):
        derivative = poly
        for x, times in zip(_PC, v, strict=True):
            for _ in range(times):
                derivative = derivative.diff(x)
        if derivative:
            found[v] = {
                (*Counter(dict(zip(PC, powers, strict=True))).elements(), Q): int(k)
                for powers, k in derivative.items()
            }
    return found


def irregular_relation(squared_length: sympy.Expr, t: Quanta) -> Combination:
    """The derivative T_t of T = 1/|PC| from lower ones, with q = 1 / |PC|^2.

    It is Leibniz's rule applied to |PC|^2 dT/dx + x T = 0, on the axis with the most quanta.
    """
    axis = max(range(3), key=lambda i: t[i])
    base = minus(t, along(axis))
    terms: dict[Quanta, Counter[Monomial]] = {}
    for poly, shift in ((_polynomial(squared_length), along(axis)), (_PC[axis], ZERO)):
        for v, derivative in _derivatives(poly).items():
            source = plus(minus(base, v), shift)
            if source != t and (ways := prod(map(comb, base, v))):
                term = {monomial: -ways * k for monomial, k in derivative.items()}
                terms.setdefault(source, Counter()).update(term)
    return [(dict(poly), source) for source, poly in terms.items()]
