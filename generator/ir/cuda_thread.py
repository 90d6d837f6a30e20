"""The straight-line graphs of a class whose shell-sets have one CUDA thread each."""

from functools import partial
from typing import NamedTuple

from ..classes import ShellClass
from ..maths.cartesian import Quanta, components, index
from ..maths.harmonics import solid_harmonics
from ..maths.relations import Relations
from ..plan.cpu import N_QUANTUM, HrrPlan, VrrPlan
from ..plan.ladder import ladder
from .graph import Array, Graph, Node
from .unrolled import harmonic_terms, hrr_graph, vrr_graph

_CARTESIAN, _PURE = Array("ab"), Array("pure")


class ThreadGraphs(NamedTuple):
    vrr: Graph  # adds one primitive pair to the sums
    hrr: Graph  # takes one ket component of them to `ab`
    harmonics: Graph  # goes on to `pure`; empty if the bra's solid harmonics are its Cartesians


def thread_graphs(cls: ShellClass, relations: Relations) -> ThreadGraphs:
    vrr = VrrPlan(cls, True, 1, N_QUANTUM, None, 0, 0)
    hrr = HrrPlan(cls.la, cls.lb, True, 1, ladder(cls.lb, 1), 0)
    return ThreadGraphs(
        vrr_graph(vrr, relations),
        hrr_graph(hrr, relations, spherical=False, target=_CARTESIAN),
        _harmonics_graph(cls.la, cls.lb) if max(cls.la, cls.lb) > 1 else Graph(),
    )


def _harmonics_graph(la: int, lb: int) -> Graph:
    graph = Graph()

    def cartesian(b: Quanta, a: Quanta) -> Node:
        return graph.input(_CARTESIAN.at(index(a), index(b)))

    for i, first in enumerate(solid_harmonics(la)):
        half = {
            b: graph.sum(harmonic_terms(graph, first, partial(cartesian, b)))
            for b in components(lb)
        }
        for j, second in enumerate(solid_harmonics(lb)):
            terms = harmonic_terms(graph, second, half.__getitem__)
            graph.outputs[_PURE.at(i, j)] = graph.sum(terms)
    return graph
