"""Straight-line kernels: the derived rules instantiated for every integral that a class needs."""

from collections.abc import Callable, Sequence
from functools import cache
from math import gcd

from ..classes import LETTERS
from ..maths import cartesian
from ..maths.cartesian import ZERO, Quanta, components, components_between, digits, minus, plus
from ..maths.compose import Offset, compose, harmonic_rules
from ..maths.harmonics import Harmonic, solid_harmonics
from ..maths.relations import RELATIONS, Relation, Relations
from ..maths.variables import H, Monomial, Polynomial
from ..plan.cpu import HrrPlan, VrrPlan
from ..plan.ladder import Ladder
from ..plan.vrr1 import vrr1_shift
from .graph import Array, Graph, Node, Term

SEEDS, SUMS, IN, OUT = Array("G"), Array("sum"), Array("in"), Array("out")
PUT = Array("put", called=True)

Lookup = Callable[[Quanta], Node]


def vrr1_nodes(graph: Graph, relation: Relation, last_shift: Callable[[Quanta], Quanta]) -> Lookup:
    """[e]^0 from the seeds `G[m]`. `last_shift` gives the quanta that are added to reach an e."""

    @cache
    def node(e: Quanta, m: int) -> Node:
        if e == ZERO:
            return graph.input(SEEDS.at(m))
        shift = last_shift(e)
        base = minus(e, shift)
        rule = compose(relation, shift).at(base)
        terms = graph.products((poly, node(plus(base, o.e), m + o.m)) for o, poly in rule)
        return graph.label(graph.sum(terms), f"e{digits(e)}_m{m}")

    return lambda e: node(e, 0)


def ladder_terms(
    graph: Graph, relation: Relation, path: Ladder, source: Lookup, label: str
) -> Callable[[Quanta, Quanta], list[Term]]:
    """The terms of I(e, n), for VRR2 or HRR, from I(e, 0). `label` has a field for each index."""

    def terms(e: Quanta, n: Quanta) -> list[Term]:
        if n == ZERO:
            return [Term(1, None, source(e))]
        rung = path.rungs[n]
        rule = compose(relation, rung.shift).at(e)
        return graph.products((poly, node(plus(e, o.e), rung.source)) for o, poly in rule)

    @cache
    def node(e: Quanta, n: Quanta) -> Node:
        return graph.label(graph.sum(terms(e, n)), label.format(digits(e), digits(n)))

    return terms


def cvrr2_terms(
    graph: Graph, vrr2: Relation, lc: int, e: Quanta, source: Lookup
) -> list[list[Term]]:
    """The terms of [e|S_lm] for each m, by the n-quantum rule.

    What a coefficient has in common for all m is put on the source integral, once; what is left
    is a polynomial in PC that every e shares.
    """
    rules = [dict(rule.at(e)) for rule in harmonic_rules(vrr2, lc)]
    result: list[list[Term]] = [[] for _ in rules]
    offsets: dict[Offset, None] = {offset: None for rule in rules for offset in rule}
    for offset in offsets:
        polys: dict[int, Polynomial] = {m: r[offset] for m, r in enumerate(rules) if offset in r}
        common = gcd(*(k for poly in polys.values() for k in poly.values()))
        power = min(monomial.count(H) for poly in polys.values() for monomial in poly)
        scaled = Term(common, graph.monomial((H,) * power), source(plus(e, offset.e)))
        value = graph.sum([scaled])
        for m, poly in polys.items():
            rest = {_divided(monomial, power): k // common for monomial, k in poly.items()}
            result[m].append(Term(*graph.polynomial(rest), value))
    return result


def _divided(monomial: Monomial, power: int) -> Monomial:
    """By that power of h."""
    return (*(v for v in monomial if v != H), *(H,) * (monomial.count(H) - power))


def harmonic_terms(graph: Graph, harmonic: Harmonic, source: Lookup) -> list[Term]:
    """One solid harmonic from the Cartesian components of its shell."""
    return graph.products(({(): k}, source(c)) for c, k in harmonic.coefficients.items())


def vrr_graph(plan: VrrPlan, relations: Relations = RELATIONS) -> Graph:
    """One bra primitive pair: `out[k * n + i] = sum[k * n + i] + [e_i|ket k]`.

    The n components e_i are those of shells la to L. The ket is in solid harmonics, or in
    Cartesians if the plan has a ladder.
    """
    graph, cls = Graph(), plan.cls
    source = vrr1_nodes(graph, relations.vrr1, lambda e: vrr1_shift(e, cls.bra_l, plan.vrr1_quanta))
    targets = components_between(cls.la, cls.bra_l)
    if plan.ladder is not None:
        step = ladder_terms(graph, relations.vrr2, plan.ladder, source, "e{}_c{}")
    for i, e in enumerate(targets):
        if plan.ladder is None:
            kets = cvrr2_terms(graph, relations.vrr2, cls.lc, e, source)
        else:
            kets = [step(e, c) for c in components(cls.lc)]
        graph.sections[OUT.at(i)] = f"VRR1 and VRR2 up to [{digits(e)}|{LETTERS[cls.lc]}]"
        for k, terms in enumerate(kets):
            at = k * len(targets) + i
            previous = Term(1, None, graph.input(SUMS.at(at)))
            graph.outputs[OUT.at(at)] = graph.sum([previous, *terms])
    return graph


def hrr_graph(plan: HrrPlan, relations: Relations = RELATIONS, *, spherical: bool = True) -> Graph:
    """One ket component of (ab| from `in[i]`, the (e| of shells la to L."""
    graph, la, lb = Graph(), plan.la, plan.lb

    def source(e: Quanta) -> Node:
        return graph.input(IN.at(cartesian.position(e, la)))

    step = ladder_terms(graph, relations.hrr, plan.ladder, source, "a{}_b{}")

    def functions(l: int, cartesians: Lookup) -> Sequence[Node]:
        if not spherical:
            return [cartesians(c) for c in components(l)]
        return [graph.sum(harmonic_terms(graph, s, cartesians)) for s in solid_harmonics(l)]

    @cache
    def half(b: Quanta) -> Sequence[Node]:
        def whole(a: Quanta) -> Node:
            return graph.label(graph.sum(step(a, b)), f"a{digits(a)}_b{digits(b)}")

        return [graph.label(n, f"s{i}_b{digits(b)}") for i, n in enumerate(functions(la, whole))]

    for i in range(len(half(components(lb)[0]))):
        graph.sections[PUT.at(i, 0)] = f"HRR up to function {i} of the first shell"
        column = {b: half(b)[i] for b in components(lb)}
        for j, node in enumerate(functions(lb, column.__getitem__)):
            graph.outputs[PUT.at(i, j)] = node
    return graph
