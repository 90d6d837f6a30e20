"""The J-engine on CUDA, for one primitive pair and one ket primitive.

Small classes join the graphs of `coulomb` into one. Large ones loop over index tables, whose
variables are 1 and PC.
"""

from functools import cache, partial
from math import prod
from typing import NamedTuple

from ..classes import MAX_AUX_L, MAX_BRA_L
from ..maths import hermite
from ..maths.cartesian import ZERO, components_between, minus, plus, position
from ..maths.compose import compose
from ..maths.relations import PotentialRelations, Relation
from ..plan.coulomb import EXPANSION_ORDER, cuda_layers
from ..plan.vrr1 import vrr1_shift
from . import coulomb
from .graph import Element, Graph, Input, Node, Sum, Term
from .indexed import Entry, Rows, Table, vector_place
from .linear import transposed
from .schedule import schedule


class Layer(NamedTuple):
    """Some components of V."""

    forward: Graph  # adds the potential of one primitive to V
    backward: Graph  # its transpose, from V to the moments c


class SweepGraphs(NamedTuple):
    """For pairs of this L and kets of this l."""

    bra_l: int
    l: int
    layers: list[Layer]


class SweepTables(NamedTuple):
    """They serve every L and l."""

    hermite: Table
    euler: Table
    leibniz: Table


def sweep_graphs(given: PotentialRelations, bra_l: int, l: int) -> SweepGraphs:
    layers = [sweep_layer(given, bra_l, l, quanta) for quanta in cuda_layers(bra_l, l)]
    return SweepGraphs(bra_l, l, layers)


def sweep_layer(given: PotentialRelations, bra_l: int, l: int, on_z: range) -> Layer:
    """The components with these quanta on z. That axis is the first on which V is built."""
    stages = [coulomb.regular_graph(given, n) for n in range(1, l + 1)]
    stages += [coulomb.source_graph(bra_l, l), coulomb.hermite_graph(given, bra_l, l)]
    graph = Graph()
    known: dict[Input, Node] = {}
    for stage in stages:
        known.update(_copy(stage, graph, known).items())
    # In this order the values on two axes are soon done with.
    wanted = sorted(
        (t for t in components_between(0, bra_l) if t[2] in on_z), key=lambda t: t[::-1]
    )
    places = [position(t) for t in wanted]
    graph.outputs = {output: known[output] for output in map(coulomb.POTENTIAL.at, places)}
    return Layer(graph, transposed(graph, coulomb.MOMENTS, add=False))


@cache
def regular_graphs(given: PotentialRelations) -> list[Graph]:
    """For the expansions of leaves, from order 1 up."""
    return [coulomb.regular_graph(given, n) for n in range(1, EXPANSION_ORDER + 1)]


def _copy(stage: Graph, graph: Graph, known: dict[Input, Node]) -> dict[Element, Node]:
    """The outputs of `stage`, built in `graph` from what is known. X starts at zero."""
    nodes: dict[Node | None, Node | None] = {None: None}
    outputs = {}
    for output, order in schedule(stage):
        for node in order:
            content = stage.nodes[node]
            if isinstance(content, Sum):
                terms = (t for t in content.terms if t.value in nodes)
                nodes[node] = graph.sum(Term(t.k, nodes[t.factor], nodes[t.value]) for t in terms)
            elif content in known:
                nodes[node] = known[content]
            elif not (isinstance(content, Element) and content.array == coulomb.SEEDS):
                nodes[node] = graph.input(content)
        result = nodes[stage.outputs[output]]
        assert result is not None
        outputs[output] = result
    return outputs


@cache
def sweep_tables(given: PotentialRelations) -> SweepTables:
    return SweepTables(
        Table("kHermite", _hermite_rows(given.hermite)),
        Table("kEuler", _euler_rows(given.euler)),
        Table("kLeibniz", _leibniz_rows(given.hermite)),
    )


def _row(combination: hermite.Combination) -> list[Entry]:
    return [
        Entry(k, position(source), *map(vector_place, monomial))
        for poly, source in combination
        for monomial, k in poly.items()
    ]


def _hermite_rows(relation: Relation) -> Rows:
    """The derivatives of g_m from those of g_(m+1): the relation with S = 1."""
    rows: Rows = [[]]
    for t in components_between(1, MAX_BRA_L):
        shift = vrr1_shift(t, MAX_BRA_L, 1)
        base = minus(t, shift)
        terms = compose(relation, shift).at(base)
        rows.append(_row([(poly, plus(base, o.e)) for o, poly in terms if o.n == ZERO]))
    return rows


def _euler_rows(relation: Relation) -> Rows:
    """Each derivative of S from the next ones, but for the formula `euler_scale`."""
    return [_row(hermite.euler_sum(relation, u)) for u in components_between(0, MAX_AUX_L - 1)]


def _leibniz_rows(relation: Relation) -> Rows:
    """The t-th derivative of S g, with `i` the place of u, the derivative of S."""
    weight = partial(hermite.product_weight, relation)
    return [
        [
            Entry(prod(map(weight, t, u)), position(minus(t, u)), position(u))
            for u in components_between(0, min(sum(t), MAX_AUX_L))
            if min(minus(t, u)) >= 0
        ]
        for t in components_between(0, MAX_BRA_L)
    ]
