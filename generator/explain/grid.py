"""What is told of a shell against the points of a grid, as in `tercet explain "d|grid"`."""

from collections.abc import Iterator

import sympy

from ..classes import LETTERS
from ..ir.grid import grid_kernels
from ..ir.schedule import operation_count
from ..maths.cartesian import ZERO, Quanta, letters
from ..maths.grid import Coefficients, angular_parts, leibniz, radial_derivative
from ..maths.relations import RELATIONS, Relations, x, y, z
from .equations import Equation
from .render import Section, latex_body, text_body
from .report import Report

_SHOWN: tuple[Quanta, ...] = (ZERO, (1, 0, 0), (2, 0, 0), (1, 1, 0))
_LEGEND = "R_k the sum over the primitives of coefficient zeta^k exp(-zeta r^2)"
_LATEX_LEGEND = r"$R_k = \sum c\,\zeta^k e^{-\zeta r^2}$"


def _symbol(letter: str, u: Quanta) -> sympy.Symbol:
    return sympy.Symbol(f"{letter}_{letters(u)}" if any(u) else letter)


def _expression(polynomial: Coefficients) -> sympy.Expr:
    return sympy.factor(sum(k * x ** e[0] * y ** e[1] * z ** e[2] for e, k in polynomial.items()))


def _equation(name: str, target: sympy.Symbol, terms: list[sympy.Expr]) -> Equation:
    def signed(texts: list[str]) -> list[str]:
        parts = [f"- {t[1:].lstrip()}" if t.startswith("-") else f"+ {t}" for t in texts]
        return [parts[0].removeprefix("+ "), *parts[1:]]

    return {
        "name": name,
        "target": str(target),
        "terms": signed([str(term).replace("**", "^").replace("*", " ") for term in terms]),
        "latex_target": sympy.latex(target),
        "latex_terms": signed([sympy.latex(term) for term in terms]),
    }


def _equations(l: int, relations: Relations) -> Iterator[Equation]:
    for u in _SHOWN:
        by_power = radial_derivative(relations.primitive, u).items()
        terms = [_expression(poly) * sympy.Symbol(f"R_{power}") for power, poly in by_power]
        yield _equation(f"The primitives, derivative {sum(u)}", _symbol("G", u), terms)
    part = angular_parts(l, False)[-1]
    for u in _SHOWN:
        terms = [
            term.k * _expression(term.polynomial) * _symbol("G", term.along)
            for term in leibniz(part.coefficients, u)
        ]
        name = f"The solid harmonic of {part.name}, derivative {sum(u)}"
        yield _equation(name, _symbol("phi", u), terms)


def grid_report(l: int, relations: Relations = RELATIONS) -> Report:
    return {
        "class": f"{LETTERS[l]}|grid",
        "l": [l],
        "relations": list(_equations(l, relations)),
        "cpu": [
            {
                "kernel": kernel.name,
                "job": kernel.job,
                "cartesian": kernel.cartesian,
                "order": kernel.order,
                "values": len(kernel.graph.outputs),
                "operations": operation_count(kernel.graph),
            }
            for kernel in grid_kernels(relations.primitive, l)
        ],
    }


def _sections(report: Report) -> list[Section]:
    rows: list[list[object]] = [
        ["kernel", "components", "highest derivative", "values", "operations"]
    ]
    for kernel in report["cpu"]:
        kind = "Cartesian" if kernel["cartesian"] else "spherical"
        rows.append([kernel["job"], kind, *(kernel[x] for x in ("order", "values", "operations"))])
    note = (
        "All have lanes across points. A GGA stores no derivative: weigh sums them with the "
        "potential, and contract is its transpose."
    )
    return [Section("CPU kernels, for each contraction", rows, note)]


def text_lines(report: Report) -> Iterator[str]:
    return text_body(report, _LEGEND, _sections(report))


def latex_lines(report: Report) -> Iterator[str]:
    return latex_body(report, _LATEX_LEGEND, _sections(report))
