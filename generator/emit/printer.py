"""Graphs as C++ statements that hold for any number type: a SIMD vector or a CUDA double."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..ir.graph import Array, Element, Graph, Input, Node, Reciprocal, Sum
from ..ir.schedule import inputs, operation_count, schedule
from ..maths.variables import Variable


class Section(NamedTuple):
    title: str  # empty if it has none
    lines: list[str]


@dataclass(frozen=True)
class Code:
    """The body of a kernel. Its template declares the arrays, and the variables that it uses."""

    sections: list[Section]
    variables: list[Variable]
    outputs: int
    operations: int


def code(graph: Graph, number: str, assign: str = "=") -> Code:
    """`number` is the type of the temporaries."""
    variables = sorted(v for v in inputs(graph) if isinstance(v, Variable))
    return Code(
        _sections(graph, number, assign), variables, len(graph.outputs), operation_count(graph)
    )


def variables_of(codes: Iterable[Code]) -> list[Variable]:
    return sorted({v for each in codes for v in each.variables})


def _sections(graph: Graph, number: str, assign: str) -> list[Section]:
    order = list(schedule(graph))
    uses = Counter(graph.outputs.values())
    for _, nodes in order:
        for content in (graph.nodes[node] for node in nodes):
            if isinstance(content, Sum):
                uses.update(operand for term in content.terms for operand in term.operands)

    names: dict[Node, str] = {}
    sections: list[Section] = []
    temporaries = 0
    for output, nodes in order:
        if output in graph.sections or not sections:
            sections.append(Section(graph.sections.get(output, ""), []))
        lines, result = sections[-1].lines, graph.outputs[output]
        for node in nodes:
            content = graph.nodes[node]
            if not isinstance(content, Sum):
                names[node] = _input(content)
            elif node == result and uses[node] == 1:
                names[node] = _sum(content, names, number)
            else:
                names[node] = graph.labels.get(node, f"t{temporaries}")
                temporaries += node not in graph.labels
                lines.append(f"const {number} {names[node]} = {_sum(content, names, number)};")
        if output.array.called:
            arguments = ", ".join([*map(str, output.indices), names[result]])
            lines.append(f"{output.array.name}({arguments});")
        else:
            lines.append(f"{_input(output)} {assign} {names[result]};")
    return sections


def _input(content: Input) -> str:
    match content:
        case Element(Array(name, ()), indices):
            return name + "".join(f"[{i}]" for i in indices)
        case Element(Array(name, strides), indices):
            parts = (f"{i} * {stride}" for i, stride in zip(indices, strides, strict=True))
            return f"{name}[{' + '.join(parts)}]"
        case Reciprocal(n):
            return f"(1.0 / {n})"
        case _:
            return str(content)


def _sum(content: Sum, names: dict[Node, str], number: str) -> str:
    text = "" if any(term.operands for term in content.terms) else f"{number}{{}}"
    for term in content.terms:
        factors = [names[node] for node in term.operands]
        if abs(term.k) != 1 or not factors:
            factors.insert(0, f"{abs(term.k)}.0")
        sign = (" + ", " - ")[term.k < 0] if text else ("", "-")[term.k < 0]
        text += sign + " * ".join(factors)
    return text
