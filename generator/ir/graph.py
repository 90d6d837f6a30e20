"""A hash-consed graph of sums of products.

A node is an input or a sum of terms, and each term is one multiply-add. Equal sums are one node,
which is all the common-subexpression elimination that the kernels need.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import gcd
from typing import NamedTuple

from ..maths.variables import Monomial, Polynomial, Variable

Node = int


class Array(NamedTuple):
    """An array that a template declares. With `strides`, it is flat and has one for each index.

    One that is `called` is a function, which takes the indices of an output and then its value.
    """

    name: str
    strides: tuple[str, ...] = ()
    called: bool = False

    def at(self, *indices: int) -> "Element":
        return Element(self, indices)


class Element(NamedTuple):
    array: Array
    indices: tuple[int, ...]
    turn: int = 0  # tells apart the values of an element that is updated in place


class Reciprocal(NamedTuple):
    """The constant 1 / n."""

    n: int


Input = Variable | Element | Reciprocal


class Term(NamedTuple):
    """`k * factor * value`. Either node may be absent; with both, k is 1 or -1.

    In a linear kernel `value` is the side that depends on the data, and `factor` is geometry.
    """

    k: int
    factor: Node | None
    value: Node | None

    @property
    def operands(self) -> list[Node]:
        return [node for node in (self.factor, self.value) if node is not None]

    @property
    def is_addend(self) -> bool:
        """True if it needs no multiplication."""
        return len(self.operands) + (abs(self.k) != 1) <= 1


class Sum(NamedTuple):
    terms: tuple[Term, ...]


@dataclass
class Graph:
    """`nodes[i]` is an input, or a sum over earlier nodes."""

    nodes: list[Input | Sum] = field(default_factory=list)
    labels: dict[Node, str] = field(default_factory=dict)
    outputs: dict[Element, Node] = field(default_factory=dict)
    sections: dict[Element, str] = field(default_factory=dict)  # titles, by their first output
    _known: dict[Input | Sum, Node] = field(default_factory=dict)
    _polynomials: dict[object, tuple[int, Node | None]] = field(default_factory=dict)

    def _intern(self, content: Input | Sum) -> Node:
        if content not in self._known:
            self._known[content] = len(self.nodes)
            self.nodes.append(content)
        return self._known[content]

    def input(self, content: Input) -> Node:
        return self._intern(content)

    def label(self, node: Node, name: str) -> Node:
        """Name a node in the generated code, unless it has a name already."""
        self.labels.setdefault(node, name)
        return node

    def sum(self, terms: Iterable[Term]) -> Node:
        """Addends go first, so that every product after them fuses into a multiply-add."""
        ready = [self._one_product(term) for term in terms]
        ready.sort(key=lambda term: (not term.is_addend, term.k < 0))
        if len(ready) == 1 and ready[0].k == 1 and len(ready[0].operands) == 1:
            return ready[0].operands[0]
        return self._intern(Sum(tuple(ready)))

    def _one_product(self, term: Term) -> Term:
        if len(term.operands) < 2 or abs(term.k) == 1:
            return term
        scaled = self.sum([Term(abs(term.k), term.factor, None)])
        return Term(1 if term.k > 0 else -1, scaled, term.value)

    def monomial(self, variables: Monomial) -> Node | None:
        """A product of variables; None for the empty one."""
        if len(variables) <= 1:
            return self.input(variables[0]) if variables else None
        # Squares are split off first, since the polynomials of one shell share them.
        repeated = [v for v, count in Counter(variables).items() if count > 1]
        part = (repeated[-1],) * 2 if repeated and len(variables) > 2 else variables[-1:]
        rest = tuple((Counter(variables) - Counter(part)).elements())
        node = self.sum([Term(1, self.monomial(rest), self.monomial(part))])
        return self.label(node, "_".join(map(str, variables)))

    def polynomial(self, poly: Polynomial) -> tuple[int, Node | None]:
        """`poly` as an integer times a node, so that its multiples share that node."""
        key = tuple(poly.items())
        if key not in self._polynomials:
            self._polynomials[key] = self._factored(poly)
        return self._polynomials[key]

    def _factored(self, poly: Polynomial) -> tuple[int, Node | None]:
        terms = sorted(poly.items())
        content = gcd(*poly.values()) * (1 if terms[0][1] > 0 else -1)
        common = Counter(terms[0][0])
        for variables, _ in terms:
            common &= Counter(variables)
        outer = self.monomial(tuple(sorted(common.elements())))
        if len(terms) == 1:
            return content, outer
        inner = self.sum(
            Term(k // content, self.monomial(tuple((Counter(variables) - common).elements())), None)
            for variables, k in terms
        )
        return content, self.sum([Term(1, outer, inner)])

    def products(self, pairs: Iterable[tuple[Polynomial, Node]]) -> list[Term]:
        """The terms of a sum of polynomial times node. Equal coefficients are factored out."""
        groups: dict[tuple[int, Node | None], list[Term]] = {}
        for poly, value in pairs:
            k, factor = self.polynomial(poly)
            groups.setdefault((abs(k), factor), []).append(Term(1 if k > 0 else -1, None, value))
        terms = []
        for (k, factor), values in groups.items():
            if k == 1 and factor is None:
                terms += values
                continue
            sign = values[0].k
            inner = self.sum(Term(sign * v.k, None, v.value) for v in values)
            terms.append(Term(sign * k, factor, inner))
        return terms
