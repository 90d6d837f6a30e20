"""Multiquantal relations, composed exactly from the one-quantum ones."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import sympy

from . import relations
from .cartesian import AXES, ZERO, Quanta, along, components, minus, plus
from .harmonics import solid_harmonics
from .relations import Relation
from .variables import AB, PA, PC, H, Monomial, Polynomial

# Each symbol of the relations, and the variables that it stands for.
_VECTORS = {relations.PA: PA, relations.PC: PC, relations.AB: AB}

_GEOMETRY = (*PA, *PC, *AB, H)
_RING, *_GENERATORS = sympy.ring([*(f"e_{axis}" for axis in AXES), *map(str, _GEOMETRY)], sympy.ZZ)


class Offset(NamedTuple):
    """The indices of an integral, less those of the base integral I(e, n, m)."""

    e: Quanta = ZERO
    n: Quanta = ZERO
    m: int = 0

    def shifted(self, by: "Offset") -> "Offset":
        return Offset(plus(self.e, by.e), plus(self.n, by.n), self.m + by.m)


Terms = tuple[tuple[Offset, Polynomial], ...]


@dataclass(frozen=True, eq=False)
class Rule:
    """A derived relation: the target is the sum of coefficient times integral over `terms`.

    Coefficients are SymPy polynomials in geometry and in the quanta e_x, e_y, e_z of the base.
    """

    terms: dict[Offset, Any]
    _instances: dict[Quanta, Terms] = field(default_factory=dict)

    def at(self, e: Quanta) -> Terms:
        """The terms that do not vanish for the base component `e`."""
        if e not in self._instances:
            found = ((offset, _substitute(poly, e)) for offset, poly in self.terms.items())
            self._instances[e] = tuple(term for term in found if term[1])
        return self._instances[e]


@cache
def _monomial(powers: tuple[int, ...]) -> Monomial:
    return tuple(v for v, power in zip(_GEOMETRY, powers, strict=True) for _ in range(power))


def _substitute(poly: Any, e: Quanta) -> Polynomial:
    result: Polynomial = {}
    for powers, k in poly.items():
        monomial = _monomial(powers[3:])
        value = int(k) * e[0] ** powers[0] * e[1] ** powers[1] * e[2] ** powers[2]
        result[monomial] = result.get(monomial, 0) + value
    return {monomial: k for monomial, k in sorted(result.items()) if k}


def _offset(integral: sympy.Expr, axis: int) -> Offset:
    base = (relations.e, relations.n, relations.m)
    de, dn, dm = (int(index - symbol) for index, symbol in zip(integral.args, base, strict=True))
    return Offset(along(axis, de), along(axis, dn), dm)


@cache
def _one_quantum(relation: Relation, axis: int, base: int) -> list[tuple[Offset, Any]]:
    """The relation on one axis, for a base with `base` quanta more than e on that axis."""
    names = {symbol: sympy.Symbol(str(vector[axis])) for symbol, vector in _VECTORS.items()}
    names[relations.e] = _RING.symbols[axis] + base
    source = sympy.expand(relation.source)
    return sorted(
        (_offset(integral, axis), _RING(sympy.expand(source.coeff(integral).subs(names))))
        for integral in source.atoms(relations.I)
    )


@cache
def on_axis(relation: Relation, axis: int) -> Rule:
    """The source of a relation, as it is written, for one axis."""
    return Rule(dict(_one_quantum(relation, axis, 0)))


@cache
def compose(relation: Relation, shift: Quanta) -> Rule:
    """The relation that adds all the quanta of `shift` at once.

    The one-quantum relation is substituted into itself until no integral is left above the base.
    """
    raises_bra = relation.raises_bra

    def raised(offset: Offset) -> Quanta:
        return offset.e if raises_bra else offset.n

    terms = {Offset(e=shift) if raises_bra else Offset(n=shift): _RING.one}
    for level in range(sum(shift), 0, -1):
        for offset in [o for o in terms if sum(raised(o)) == level]:
            weight = terms.pop(offset)
            axis = max(i for i in range(3) if raised(offset)[i] > 0)
            step = _offset(relation.target, axis)
            base = Offset(minus(offset.e, step.e), minus(offset.n, step.n), offset.m)
            for by, coefficient in _one_quantum(relation, axis, base.e[axis]):
                source = base.shifted(by)
                terms[source] = terms.get(source, _RING.zero) + weight * coefficient
    return Rule(_tidy(terms))


@cache
def harmonic_rules(vrr2: Relation, l: int) -> tuple[Rule, ...]:
    """The n-quantum VRR2: each [e|S_lm] straight from the [e|0], with nothing in between."""
    rules = []
    for harmonic in solid_harmonics(l):
        terms: dict[Offset, Any] = {}
        for c in components(l):
            if k := harmonic.coefficients.get(c):
                for offset, poly in compose(vrr2, c).terms.items():
                    terms[offset] = terms.get(offset, _RING.zero) + k * poly
        rules.append(Rule(_tidy(terms)))
    return tuple(rules)


def _tidy(terms: dict[Offset, Any]) -> dict[Offset, Any]:
    """Without zeros, highest shell first."""
    order = sorted(terms, key=lambda o: (-sum(o.e), [-q for q in o.e], o.n, o.m))
    return {offset: terms[offset] for offset in order if terms[offset]}
