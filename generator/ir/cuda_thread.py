"""The straight-line graphs of a class in which each pass over the ket has one CUDA thread.

VRR2 is written as updates, `out[i] += factor * [e]`, so that they may come in any order. Of
several orders and paths, the cheapest is taken whose live values fit in a thread's registers.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import factorial, prod
from operator import itemgetter
from typing import NamedTuple

from ..classes import LETTERS, ShellClass
from ..maths.cartesian import Quanta, components_between, plus, position
from ..maths.compose import harmonic_rules
from ..maths.harmonics import solid_harmonics
from ..maths.relations import Relations
from ..maths.variables import Polynomial
from ..plan.cpu import HrrPlan
from ..plan.cuda import QUANTA, THREAD_VALUES, CudaPlan
from ..plan.ladder import ladder
from ..plan.vrr1 import shift_by_planes, vrr1_shift
from .graph import Array, Element, Graph, Reciprocal, Term
from .schedule import operation_count, peak_live
from .unrolled import IN, OUT, hrr_graph, vrr1_nodes

SUM = Array("sum")


class ThreadGraphs(NamedTuple):
    passes: list[Graph]  # each adds one primitive pair to the sums of its ket components
    integrals: Graph  # the (e| of one ket component, from its sums
    cartesian: Graph  # its (ab|, from those
    spherical: Graph  # the same in solid harmonics; empty if they are the Cartesians


class _Update(NamedTuple):
    """The sum of [target|c] takes `coefficient` times [source]."""

    target: Quanta
    source: Quanta
    coefficient: Polynomial


class _Walk(NamedTuple):
    """An order of the updates, and the path of VRR1 that goes with it."""

    key: Callable[[_Update], tuple[int, ...]]
    last_shift: Callable[[Quanta], Quanta]


@cache
def _cheapest_shift(e: Quanta) -> Quanta:
    return vrr1_shift(e, sum(e), 1)


# The cheapest come first. For sums in registers, each [e] is used up as soon as it is made: shell
# by shell, branch by branch of VRR1, or plane by plane.
_BY_SOURCE = (
    _Walk(lambda u: (sum(u.source), *u.source), _cheapest_shift),
    _Walk(lambda u: (u.source.index(max(u.source)), -max(u.source), *u.source), _cheapest_shift),
    _Walk(lambda u: u.source, shift_by_planes),
)
# For sums in shared memory, each is read and written once.
_BY_TARGET = tuple(_Walk(lambda u: u.target, path) for path in (_cheapest_shift, shift_by_planes))

Unit = Callable[[Quanta], int]  # in which a pass counts each [e] and its sum
_LOWEST_DIVIDED_L = 3  # of a ket; below it, dividing costs more operations than it saves


def _one(e: Quanta) -> int:
    return 1


def _factorial(e: Quanta) -> int:
    """In [e] / e!, VRR2 has no binomials, so that all e share one set of coefficients."""
    return prod(map(factorial, e))


@cache
def thread_graphs(plan: CudaPlan, relations: Relations) -> ThreadGraphs:
    cls = plan.cls
    walks = _BY_TARGET if plan.shares_sums else _BY_SOURCE
    room = THREAD_VALUES - (0 if plan.shares_sums else plan.kets_in_pass * plan.shell_words)
    unit = _factorial if cls.lc >= _LOWEST_DIVIDED_L else _one
    passes = [
        _fitting((_pass(cls, kets, unit, walk, relations) for walk in walks), room)
        for kets in plan.pass_kets
    ]
    room = THREAD_VALUES - (plan.kets_in_pass - 1) * plan.shell_words
    return ThreadGraphs(
        passes,
        _integrals(cls, unit),
        _transfer(cls.la, cls.lb, False, room, relations),
        _transfer(cls.la, cls.lb, True, room, relations) if max(cls.la, cls.lb) > 1 else Graph(),
    )


def _fitting(graphs: Iterable[Graph], room: int) -> Graph:
    """The first that keeps no more than `room` values live, or else the one that keeps fewest."""
    tried = []
    for graph in graphs:
        if (live := peak_live(graph)) <= room:
            return graph
        tried.append((live, graph))
    return min(tried, key=itemgetter(0))[1]


def _pass(cls: ShellClass, kets: range, unit: Unit, walk: _Walk, relations: Relations) -> Graph:
    """`out[k * n + i] += [e_i|kets[k]] / unit(e_i)`, for the n components of shells la to L."""
    graph = Graph()
    vrr1 = vrr1_nodes(graph, relations.vrr1, walk.last_shift)
    targets = components_between(cls.la, cls.bra_l)
    for k, ket in enumerate(kets):
        rule = harmonic_rules(relations.vrr2, cls.lc)[ket]
        updates = [
            _Update(e, source, _scaled(poly, Fraction(unit(source), unit(e))))
            for e in targets
            for offset, poly in rule.at(e)
            for source in [plus(e, offset.e)]
        ]
        for n, update in enumerate(sorted(updates, key=walk.key)):
            value = vrr1(update.source)
            if (by := unit(update.source)) > 1:
                value = graph.sum([Term(1, graph.input(Reciprocal(by)), value)])
            output = Element(OUT, (k * len(targets) + position(update.target, cls.la),), turn=n)
            product = Term(*graph.polynomial(update.coefficient), value)
            graph.outputs[output] = graph.sum([Term(1, None, graph.input(output)), product])
            if n == 0:
                graph.sections[output] = f"VRR1 and VRR2 for component {ket} of |{LETTERS[cls.lc]}]"
    return graph


def _scaled(poly: Polynomial, by: Fraction) -> Polynomial:
    assert all(k % by.denominator == 0 for k in poly.values())
    return {monomial: k // by.denominator * by.numerator for monomial, k in poly.items()}


def _integrals(cls: ShellClass, unit: Unit) -> Graph:
    graph = Graph()
    for i, e in enumerate(components_between(cls.la, cls.bra_l)):
        graph.outputs[IN.at(i)] = graph.sum([Term(unit(e), None, graph.input(SUM.at(i)))])
    return graph


@cache
def _transfer(la: int, lb: int, spherical: bool, room: int, relations: Relations) -> Graph:
    """HRR by one quantum at a time or by two, whichever suits."""
    paths = (ladder(lb, quanta) for quanta in (1, QUANTA))
    plans = (HrrPlan(la, lb, True, 1, path, 0) for path in paths)
    graphs = [hrr_graph(plan, relations, spherical=spherical) for plan in plans]
    if spherical:
        graphs += [_by_parity(graph, la, lb) for graph in graphs]
    return _fitting(sorted(graphs, key=operation_count), room)


def _by_parity(graph: Graph, la: int, lb: int) -> Graph:
    """Only harmonics of one parity share Cartesians, which can go once those are done.

    In this order a functor has more to do for its addresses, so it is the second choice.
    """

    def parity(l: int, i: int) -> list[int]:
        return [quanta % 2 for quanta in next(iter(solid_harmonics(l)[i].coefficients))]

    order = sorted(graph.outputs, key=lambda at: list(map(parity, (la, lb), at.indices)))
    return replace(graph, outputs={at: graph.outputs[at] for at in order}, sections={})
