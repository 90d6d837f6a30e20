"""The J-engine's graphs. docs/coulomb.md explains the stages.

An auxiliary primitive has the potential S(PC) g_l, where S is a harmonic polynomial of degree l.

    c   the l-th derivatives of S, in Cartesian order
    g   the radial functions g_l, g_(l+1), ...
    H   the regular harmonics of PC, traceless
    T   the derivatives of 1/|PC|, on a grid
    X   for each traceless u and each j, the sum of (d^u S) g_(l+j) over the primitives of an atom
    V   the derivatives of the potential by P, in Cartesian shells from 0 to the bra's order
"""

from functools import cache
from typing import NamedTuple

from ..maths import hermite
from ..maths.cartesian import (
    ZERO,
    Quanta,
    along,
    components,
    components_between,
    index,
    minus,
    plus,
    position,
)
from ..maths.compose import compose
from ..maths.hermite import traceless, traceless_position, traceless_up_to
from ..maths.relations import PotentialRelations, degree
from ..maths.variables import Monomial
from .graph import Array, Element, Graph, Node, Reciprocal, Term
from .linear import add_to

MOMENTS, RADIAL, REGULAR, IRREGULAR = Array("c"), Array("g"), Array("H"), Array("T")
SEEDS, POTENTIAL = Array("X"), Array("V")


def seed_words(order: int) -> int:
    """The length of X. It is sorted by |u| + j, so that each order's X starts the next one's."""
    return sum((grade + 1) ** 2 for grade in range(order + 1))


def seed_position(u: Quanta, j: int) -> int:
    return seed_words(sum(u) + j - 1) + traceless_position(u)


def regular_graph(given: PotentialRelations, n: int) -> Graph:
    """Order `n` of H, from order n - 1."""
    graph = Graph()
    weight = int(hermite.euler_weight(given.euler).subs(degree, n))
    scale = graph.input(Reciprocal(weight)) if weight != 1 else None

    def scaled(monomial: Monomial) -> Node:
        return graph.sum([Term(1, scale, graph.monomial(monomial))])

    for t, terms in hermite.regular_relation(given, n).items():
        graph.outputs[REGULAR.at(traceless_position(t))] = graph.sum(
            Term(k, scaled(monomial), _regular(graph, traceless_position(source)))
            for poly, source in terms
            for monomial, k in poly.items()
        )
    return graph


def _regular(graph: Graph, place: int) -> Node | None:
    """H[0] is 1."""
    return graph.input(REGULAR.at(place)) if place else None


def grid_position(t: Quanta, side: int) -> int:
    """A layout in which positions add as indices do. It has room for two quanta on z."""
    return (t[2] * side + t[0]) * side + t[1]


def irregular_graph(given: PotentialRelations, order: int, side: int) -> Graph:
    """T with a section for each order from 1 up, from T[0] and q = 1/|PC|^2."""
    graph = Graph()

    def at(t: Quanta) -> Element:
        return IRREGULAR.at(grid_position(t, side))

    for n in range(1, order + 1):
        graph.sections[at(traceless(n)[0])] = f"order {n}"
        for t in traceless(n):
            terms = hermite.irregular_relation(given.squared_length, t)
            pairs = ((poly, graph.input(at(source))) for poly, source in terms)
            graph.outputs[at(t)] = graph.sum(graph.products(pairs))
        for t in (t for t in components(n) if t[2] == 2):
            lower = hermite.laplace(given.squared_length, t)
            graph.outputs[at(t)] = graph.sum(
                Term(k, None, graph.input(at(u))) for u, k in lower.items()
            )
    return graph


class SourceRow(NamedTuple):
    """One derivative of S is the sum of H[h] * c[t] over `products`, by its Taylor series.

    g[j] times that is added to X[seeds[j]].
    """

    products: list[tuple[int, int]]
    seeds: list[int]


def source_rows(order: int, l: int) -> list[SourceRow]:
    """The source stage, for graphs and loops alike. A lower order has fewer seeds in each row."""
    return [
        SourceRow(
            [(traceless_position(t), index(plus(t, u))) for t in traceless(l - sum(u))],
            [seed_position(u, j) for j in range(order - sum(u) + 1)],
        )
        for u in traceless_up_to(min(order, l))
    ]


def source_graph(order: int, l: int) -> Graph:
    """Adds one primitive to X. It is linear in c."""
    graph = Graph()
    for row in source_rows(order, l):
        derivative = graph.sum(
            Term(1, _regular(graph, h), graph.input(MOMENTS.at(t))) for h, t in row.products
        )
        for j, seed in enumerate(row.seeds):
            add_to(graph, SEEDS.at(seed), [Term(1, graph.input(RADIAL.at(j)), derivative)])
    return graph


def hermite_graph(given: PotentialRelations, order: int, top: int, *, add: bool = True) -> Graph:
    """V from the X of primitives with l <= `top`. It is linear in X."""
    graph = Graph()

    def terms(t: Quanta, u: Quanta, j: int) -> list[Term]:
        if t == ZERO and u[2] <= 1:
            return [Term(1, None, graph.input(SEEDS.at(seed_position(u, j))))]
        if t == ZERO:
            lower = hermite.laplace(given.squared_length, u)
            return [Term(k, None, value(t, v, j)) for v, k in lower.items()]
        # Whole axes are taken off one after another, which leaves the fewest intermediates.
        shift = along(min(axis for axis in range(3) if t[axis]))
        base = minus(t, shift)
        return graph.products(
            (poly, value(plus(base, o.e), plus(u, o.n), j + o.m))
            for o, poly in compose(given.hermite, shift).at(base)
            if sum(u) + sum(o.n) <= top
        )

    @cache
    def value(t: Quanta, u: Quanta, j: int) -> Node:
        return graph.sum(terms(t, u, j))

    for t in components_between(0, order):
        if add:
            add_to(graph, POTENTIAL.at(position(t)), terms(t, ZERO, 0))
        else:
            graph.outputs[POTENTIAL.at(position(t))] = value(t, ZERO, 0)
    return graph
