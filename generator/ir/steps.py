"""Steps: one rule applied to one whole shell. Stepped kernels of every class share them."""

from ..maths.cartesian import Quanta, components, index, minus, plus, position
from ..maths.compose import compose
from ..maths.harmonics import solid_harmonics
from ..maths.relations import Relation
from ..plan.vrr1 import vrr1_shift
from .graph import Array, Graph, Node, Term
from .unrolled import IN, OUT, harmonic_terms

_STRIDED_IN, _STRIDED_OUT = Array("in", ("in_stride",)), Array("out", ("out_stride",))


def vrr1_step(relation: Relation, shell: int) -> Graph:
    """One shell of `out` = I^m, from its lower shells and from `in` = I^(m+1).

    Both arrays start at the s shell.
    """
    graph = Graph()
    for e in components(shell):
        shift = vrr1_shift(e, shell, 1)
        base = minus(e, shift)
        pairs = [
            (poly, graph.input((OUT, IN)[o.m].at(position(plus(base, o.e)))))
            for o, poly in compose(relation, shift).at(base)
        ]
        graph.outputs[OUT.at(position(e))] = graph.sum(graph.products(pairs))
    return graph


def ladder_step(relation: Relation, shift: Quanta, shell: int, *, add: bool = False) -> Graph:
    """One shell of one rung of VRR2 or HRR. `in` and `out` both point at that shell."""
    graph = Graph()
    for i, e in enumerate(components(shell)):
        terms = graph.products(
            (poly, graph.input(IN.at(position(plus(e, o.e), shell))))
            for o, poly in compose(relation, shift).at(e)
        )
        if add:
            terms.append(Term(1, None, graph.input(OUT.at(i))))
        graph.outputs[OUT.at(i)] = graph.sum(terms)
    return graph


def harmonics_step(l: int) -> Graph:
    """One strided shell, from Cartesians to solid harmonics."""
    graph = Graph()

    def source(c: Quanta) -> Node:
        return graph.input(_STRIDED_IN.at(index(c)))

    for m, harmonic in enumerate(solid_harmonics(l)):
        graph.outputs[_STRIDED_OUT.at(m)] = graph.sum(harmonic_terms(graph, harmonic, source))
    return graph
