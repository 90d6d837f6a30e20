"""The values of one shell at points, with their derivatives, as graphs."""

from typing import NamedTuple

import sympy

from ..classes import LETTERS
from ..maths.cartesian import Quanta, components_between, letters
from ..maths.grid import MAX_ORDER, Coefficients, angular_parts, leibniz, radial_derivative
from ..maths.variables import PC, Polynomial
from .graph import Array, Graph, Node

# Entry k is the sum over the primitives of coefficient * zeta^k * exp(-zeta r^2).
RADIAL = Array("radial")
OUT = Array("out", ("derivative", "row"))


class ValueKernel(NamedTuple):
    l: int
    cartesian: bool
    order: int
    graph: Graph

    @property
    def name(self) -> str:
        return f"values_{LETTERS[self.l]}{'_cartesian' * self.cartesian}_{self.order}"


def _polynomial(coefficients: Coefficients, factor: int = 1) -> Polynomial:
    return {
        tuple(variable for variable, n in zip(PC, e, strict=True) for _ in range(n)): factor * k
        for e, k in coefficients.items()
    }


def value_graph(primitive: sympy.Expr, l: int, cartesian: bool, order: int) -> Graph:
    graph = Graph()
    derivatives = components_between(0, order)

    def radial(u: Quanta) -> Node:
        by_power = radial_derivative(primitive, u).items()
        pairs = [(_polynomial(poly), graph.input(RADIAL.at(power))) for power, poly in by_power]
        return graph.label(graph.sum(graph.products(pairs)), f"radial_{letters(u)}")

    radials = {u: radial(u) for u in derivatives}
    for component, part in enumerate(angular_parts(l, cartesian)):
        graph.sections[OUT.at(0, component)] = part.name
        for place, u in enumerate(derivatives):
            terms = leibniz(part.coefficients, u)
            pairs = [(_polynomial(t.polynomial, t.k), radials[t.along]) for t in terms]
            graph.outputs[OUT.at(place, component)] = graph.sum(graph.products(pairs))
    return graph


def value_kernels(primitive: sympy.Expr, l: int) -> list[ValueKernel]:
    """All of one shell. Up to p, the harmonics are the monomials."""
    return [
        ValueKernel(l, cartesian, order, value_graph(primitive, l, cartesian, order))
        for cartesian in ((False, True) if l > 1 else (False,))
        for order in range(MAX_ORDER + 1)
    ]
