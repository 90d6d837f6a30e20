"""The J-engine on CUDA, for one primitive pair and one ket primitive.

Small classes join the graphs of `coulomb` into one. Large ones loop over index tables, whose
variables are 1 and PC.
"""

from math import comb, prod

from ..maths.cartesian import AXES, ZERO, along, components_between, minus, plus, position
from ..maths.compose import compose
from ..maths.relations import Relation
from ..plan.vrr1 import vrr1_shift
from . import coulomb, indexed
from .graph import Graph, Node, Term
from .schedule import schedule


def potential_graph(relation: Relation, order: int, l: int) -> Graph:
    """Adds the potential of one primitive to V. It is linear in the moments c."""
    stages = [coulomb.regular_graph(n) for n in range(1, l + 1)]
    stages += [coulomb.source_graph(order, l), coulomb.hermite_graph(relation, order, l)]
    graph = Graph()
    known: dict[str, Node] = {}
    for stage in stages:
        graph.outputs = _copy(stage, graph, known)
        known |= graph.outputs
    return graph


def _copy(stage: Graph, graph: Graph, known: dict[str, Node]) -> dict[str, Node]:
    """The outputs of `stage`, built in `graph` from what is known. X starts at zero."""
    nodes: dict[Node | None, Node | None] = {None: None}
    outputs = {}
    for output, order in schedule(stage):
        for node in order:
            content = stage.nodes[node]
            if not isinstance(content, str):
                terms = (t for t in content if t.value in nodes)
                nodes[node] = graph.sum(Term(t.k, nodes[t.factor], nodes[t.value]) for t in terms)
            elif content in known:
                nodes[node] = known[content]
            elif not content.startswith("X["):
                nodes[node] = graph.input(content)
        result = nodes[stage.outputs[output]]
        assert result is not None
        outputs[output] = result
    return outputs


def hermite_rows(relation: Relation, top: int) -> indexed.Rows:
    """The derivatives of g_m from those of g_(m+1): the relation with S = 1."""
    rows: indexed.Rows = [[]]
    for t in components_between(1, top):
        shift = vrr1_shift(t, top, 1)
        base = minus(t, shift)
        rows.append(
            [
                indexed.Entry(k, position(plus(base, o.e)), *(1 + AXES.index(n[-1]) for n in names))
                for o, poly in compose(relation, shift).at(base)
                if o.n == ZERO
                for names, k in poly.items()
            ]
        )
    return rows


def euler_rows(top: int) -> indexed.Rows:
    """Each derivative of a homogeneous polynomial, times its own degree, from the next ones."""
    return [
        [indexed.Entry(1, position(plus(u, along(axis))), 1 + axis) for axis in range(3)]
        for u in components_between(0, top - 1)
    ]


def leibniz_rows(top: int, highest_u: int) -> indexed.Rows:
    """The t-th derivative of a product, with `i` the place of u, the first factor's derivative."""
    return [
        [
            indexed.Entry(prod(map(comb, t, u)), position(minus(t, u)), position(u))
            for u in components_between(0, min(sum(t), highest_u))
            if min(minus(t, u)) >= 0
        ]
        for t in components_between(0, top)
    ]
