"""Index tables: the derived rules as rows of entries, for the stages that run as written loops.

A row is one result. Geometry enters through indices into a short array of variables: 1, then one
vector (PA in VRR1, AB in HRR, PC in the J-engine), and in the VRRs then PC and h to the first
power, to the second, and so on.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

from ..classes import MAX_L
from ..maths.cartesian import (
    ZERO,
    Quanta,
    along,
    components,
    components_between,
    index,
    minus,
    ncart,
    plus,
    position,
)
from ..maths.compose import Offset, Rule, compose, harmonic_rules
from ..maths.harmonics import solid_harmonics
from ..maths.relations import Relation
from ..maths.variables import PC, H, Monomial, Polynomial, Variable
from ..plan.cuda import QUANTA
from ..plan.footprint import vrr1_width
from ..plan.ladder import ladder
from ..plan.vrr1 import vrr1_shift
from .graph import Element, Graph, Node, Sum
from .schedule import schedule

_POWERED = (*PC, H)


class Entry(NamedTuple):
    """`k * variables[i] * variables[j] * integrals[source]`."""

    k: int
    source: int
    i: int = 0
    j: int = 0


class Product(NamedTuple):
    """`k` times four variables."""

    k: int
    x: int
    y: int
    z: int
    h: int


Rows = list[list[Entry]]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of one kind of entry, under the name that generated code has for them."""

    name: str
    rows: Sequence[Sequence[Entry | Product]]
    kind: type[Entry | Product] = Entry

    @cached_property
    def depth(self) -> int:
        return max(map(len, self.rows))

    @cached_property
    def entries(self) -> int:
        return sum(map(len, self.rows))


def vector_place(v: Variable) -> int:
    """The place among the variables of a component of the one vector."""
    assert v.axis is not None
    return 1 + v.axis


def place(v: Variable, power: int = 1) -> int:
    """The place of a power of a variable, in the stages of the tensor."""
    if v not in _POWERED:
        return vector_place(v)
    return 4 * power + _POWERED.index(v) if power else 0


def _entries(poly: Polynomial, source: int) -> list[Entry]:
    return [Entry(k, source, *map(place, monomial)) for monomial, k in poly.items()]


def graph_rows(graph: Graph, inputs: list[Element]) -> Iterator[tuple[Rows, int]]:
    """A graph that is linear in `inputs`, with factors that are components of one vector.

    The inputs, and after them the results of all rows, lie in one array. This gives, for each
    output in turn, the rows that it is first to need and its place in that array.
    """
    first = {element: i for i, element in enumerate(inputs)}
    places: dict[Node | None, int] = {}
    factors: dict[Node | None, tuple[int, int]] = {None: (1, 0)}  # an integer times a variable
    words = len(inputs)
    for output, nodes in schedule(graph):
        rows: Rows = []
        for node in nodes:
            match content := graph.nodes[node]:
                case Element():
                    places[node] = first[content]
                case Variable():
                    factors[node] = (1, vector_place(content))
                case Sum(((k, factor, None),)):
                    factors[node] = (k * factors[factor][0], factors[factor][1])
                case Sum(terms):
                    parts = ((t.k, places[t.value], *factors[t.factor]) for t in terms)
                    rows.append([Entry(k * times, source, i) for k, source, times, i in parts])
                    places[node], words = words, words + 1
        yield rows, places[graph.outputs[output]]


@cache
def vrr1_rows(relation: Relation, shell: int) -> Rows:
    """Shells `shell` - 1 and `shell` at order m, from the stage before.

    After a stage, [e]^m is at position(e) + m * vrr1_width(shell). Sources count from order m.
    """
    width = vrr1_width(max(0, shell - QUANTA))
    rows = []
    for e in components_between(shell - 1, shell):
        # When L is odd, the first stage has one quantum and moves the seeds to their new places.
        shift = vrr1_shift(e, shell, QUANTA) if e != ZERO else ZERO
        base = minus(e, shift)
        rows.append(
            [
                entry
                for o, poly in compose(relation, shift).at(base)
                for entry in _entries(poly, position(plus(base, o.e)) + o.m * width)
            ]
        )
    return rows


def _lowering(rule: Rule, e: Quanta, u: Quanta) -> Polynomial:
    """The coefficient of [e - u] in a rule at e."""
    offset = Offset(e=minus(ZERO, u))
    if offset not in rule.terms:
        return {}
    return dict(Rule({offset: rule.terms[offset]}).at(e)).get(offset, {})


@cache
def factor_rows(vrr2: Relation, lc: int) -> list[list[Product]]:
    """The factors of the n-quantum VRR2: for each m, a row for each u with |u| <= lc.

    The coefficient of [e - u] in [e|S_lm] is a whole number that depends on e and u alone, times
    this polynomial, which is that coefficient at e = u.
    """

    def entry(monomial: Monomial, k: int) -> Product:
        powers = Counter(monomial)
        return Product(k, *(place(v, powers[v]) for v in _POWERED))

    return [
        [entry(monomial, k) for monomial, k in _lowering(rule, u, u).items()]
        for rule in harmonic_rules(vrr2, lc)
        for u in components_between(0, lc)
    ]


@cache
def cvrr2_rows(vrr2: Relation, top: int, lc: int) -> Rows:
    """[e|S_lm] for every e up to shell `top`, with `i` the place of u among the factors.

    Entries rise in u, so that a ket below `lc` reads the start of each row.
    """

    def multiple(e: Quanta, u: Quanta) -> int:
        return sum(_lowering(compose(vrr2, u), e, u).values())

    units = {u: multiple(u, u) for u in components_between(0, min(top, lc))}
    return [
        [
            Entry(multiple(e, u) // unit, position(minus(e, u)), position(u))
            for u, unit in units.items()
            if min(minus(e, u)) >= 0
        ]
        for e in components_between(0, top)
    ]


def hrr_rows(relation: Relation, la: int, lb: int) -> dict[int, Rows]:
    """Each stage of HRR by the level that it reaches. A level is laid out as [e][needed b]."""
    path, stages = ladder(lb, QUANTA), {}
    for below, level in zip(path.levels, path.levels[1:], strict=False):
        sources = path.needed(below)
        stages[level] = [
            [
                entry
                for o, poly in compose(relation, rung.shift).at(e)
                for entry in _entries(
                    poly, position(plus(e, o.e), la) * len(sources) + sources.index(rung.source)
                )
            ]
            for e in components_between(la, la + lb - level)
            for rung in (path.rungs[b] for b in path.needed(level))
        ]
    return stages


def midpoint_axis_rows(relation: Relation) -> Rows:
    """HRR on one axis, from the midpoint to both centres: a row for each a and b up to `MAX_L`.

    In an entry, `i` counts the quanta on the midpoint, and `source` is the power of AB/2.
    """

    def transfer(quanta: int, sign: int) -> list[tuple[int, int, int]]:
        return [
            (o.e[0], len(monomial), k * sign ** len(monomial))
            for o, poly in compose(relation, along(0, quanta)).at(ZERO)
            for monomial, k in poly.items()
        ]

    rows = []
    for a, b in product(range(MAX_L + 1), repeat=2):
        total: Counter[tuple[int, int]] = Counter()
        for (e, p, k), (f, q, l) in product(transfer(a, -1), transfer(b, 1)):
            total[e + f, p + q] += k * l
        rows.append([Entry(k, power, e) for (e, power), k in sorted(total.items()) if k])
    return rows


def midpoint_rows(la: int, lb: int) -> list[list[Product]]:
    """For each Cartesian (ab|, its row of `midpoint_axis_rows` on each axis."""
    return [
        [Product(1, x, y, z, 0)]
        for a, b in product(components(la), components(lb))
        for x, y, z in [[i * (MAX_L + 1) + j for i, j in zip(a, b, strict=True)]]
    ]


def harmonic_rows(l: int, outer: int, inner: int) -> Rows:
    """The middle index of an array [outer][shell][inner], from Cartesians to solid harmonics."""
    return [
        [Entry(k, (o * ncart(l) + index(c)) * inner + i) for c, k in harmonic.coefficients.items()]
        for o in range(outer)
        for harmonic in solid_harmonics(l)
        for i in range(inner)
    ]
