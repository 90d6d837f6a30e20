"""Runs a graph in Python, in any arithmetic: floats, fractions or mpmath numbers."""

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import Any

from .graph import Element, Graph, Input, Node, Reciprocal, Sum
from .schedule import schedule


def evaluate(graph: Graph, inputs: Mapping[Input, Any]) -> dict[Element, Any]:
    """The outputs of `graph`, from its variables and the elements that it reads."""
    values: dict[Node, Any] = {}
    for _, nodes in schedule(graph):
        for node in nodes:
            match content := graph.nodes[node]:
                case Sum(terms):
                    values[node] = sum(t.k * prod(values[n] for n in t.operands) for t in terms)
                case Reciprocal(n):
                    values[node] = Fraction(1, n)
                case _:
                    values[node] = inputs[content]
    return {output: values[node] for output, node in graph.outputs.items()}
