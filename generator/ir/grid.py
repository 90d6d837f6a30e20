"""The values of one shell at points, their derivatives, and sums over them, as graphs."""

from typing import NamedTuple

import sympy

from ..classes import LETTERS
from ..maths.cartesian import Quanta, components_between, letters, minus
from ..maths.grid import MAX_ORDER, Coefficients, angular_parts, leibniz, radial_derivative
from ..maths.variables import PC, Polynomial
from .graph import Array, Graph, Node, Term
from .linear import transposed

# Entry k is the sum over the primitives of coefficient * zeta^k * exp(-zeta r^2).
RADIAL = Array("radial")
OUT = Array("out", ("derivative", "row"))
FACTORS = Array("factors", ("row",))  # of the value, and of its first derivatives
ROWS = Array("rows", ("row",))  # one for each component


class GridKernel(NamedTuple):
    job: str  # values, weigh or contract
    l: int
    cartesian: bool
    order: int  # of the highest derivative
    graph: Graph

    @property
    def name(self) -> str:
        return f"{self.job}_{LETTERS[self.l]}{'_cartesian' * self.cartesian}_{self.order}"


def _polynomial(coefficients: Coefficients, factor: int = 1) -> Polynomial:
    return {
        tuple(variable for variable, n in zip(PC, e, strict=True) for _ in range(n)): factor * k
        for e, k in coefficients.items()
    }


def _radial(graph: Graph, primitive: sympy.Expr, u: Quanta) -> Node:
    """A derivative of the sum over the primitives."""
    by_power = radial_derivative(primitive, u).items()
    pairs = [(_polynomial(poly), graph.input(RADIAL.at(power))) for power, poly in by_power]
    return graph.label(graph.sum(graph.products(pairs)), f"radial_{letters(u)}")


def value_graph(primitive: sympy.Expr, l: int, cartesian: bool, order: int) -> Graph:
    graph = Graph()
    derivatives = components_between(0, order)
    radials = {u: _radial(graph, primitive, u) for u in derivatives}
    for component, part in enumerate(angular_parts(l, cartesian)):
        graph.sections[OUT.at(0, component)] = part.name
        for place, u in enumerate(derivatives):
            terms = leibniz(part.coefficients, u)
            pairs = [(_polynomial(t.polynomial, t.k), radials[t.along]) for t in terms]
            graph.outputs[OUT.at(place, component)] = graph.sum(graph.products(pairs))
    return graph


def weigh_graph(primitive: sympy.Expr, l: int, cartesian: bool) -> Graph:
    """Each component's value and first derivatives, summed with a factor each.

    The factors meet the primitives first, once for the shell, so that no derivative is formed.
    """
    graph = Graph()
    for component, part in enumerate(angular_parts(l, cartesian)):
        polynomials: dict[Quanta, Coefficients] = {}
        partners: dict[Quanta, list[Term]] = {}
        for place, u in enumerate(components_between(0, 1)):
            for term in leibniz(part.coefficients, u):
                v, radial = minus(u, term.along), _radial(graph, primitive, term.along)
                polynomials[v] = term.polynomial
                factor = graph.input(FACTORS.at(place))
                partners.setdefault(v, []).append(Term(term.k, radial, factor))
        pairs = [(_polynomial(polynomials[v]), graph.sum(terms)) for v, terms in partners.items()]
        graph.outputs[ROWS.at(component)] = graph.sum(graph.products(pairs))
    return graph


def grid_kernels(primitive: sympy.Expr, l: int) -> list[GridKernel]:
    """All of one shell. Up to p, the harmonics are the monomials."""
    kernels = []
    for cartesian in (False, True) if l > 1 else (False,):
        for order in range(MAX_ORDER + 1):
            graph = value_graph(primitive, l, cartesian, order)
            kernels.append(GridKernel("values", l, cartesian, order, graph))
        weigh = weigh_graph(primitive, l, cartesian)
        contract = transposed(weigh, FACTORS, add=True)
        kernels.append(GridKernel("weigh", l, cartesian, 1, weigh))
        kernels.append(GridKernel("contract", l, cartesian, 1, contract))
    return kernels
