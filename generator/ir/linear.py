"""Graphs that are linear in one array, and their transposes."""

from .graph import Array, Element, Graph, Node, Sum, Term
from .schedule import schedule


def add_to(graph: Graph, output: Element, terms: list[Term]) -> None:
    """Make `output` grow by `terms`, each in one multiply-add."""
    graph.outputs[output] = graph.sum([Term(1, None, graph.input(output)), *terms])


def _linear_nodes(graph: Graph, array: Array) -> list[Node]:
    """The nodes that depend on the input `array`, in the order of the schedule."""
    found: dict[Node, None] = {}
    for _, nodes in schedule(graph):
        for node in nodes:
            match graph.nodes[node]:
                case Element(read) if read == array:
                    found[node] = None
                case Sum(terms) if any(term.value in found for term in terms):
                    found[node] = None
    return list(found)


def transposed(graph: Graph, array: Array, *, add: bool) -> Graph:
    """The kernel that reads the outputs of `graph` and writes its input `array`.

    What `graph` adds its results to is no part of the map. With `add`, `array` is added to.
    """
    result = Graph()
    nodes = _linear_nodes(graph, array)
    uses: dict[Node, list[Term]] = {node: [] for node in nodes}

    def copy(node: Node | None) -> Node | None:
        if node is None:
            return None
        if isinstance(content := graph.nodes[node], Sum):
            return result.sum(Term(t.k, copy(t.factor), copy(t.value)) for t in content.terms)
        return result.input(content)

    for output, node in graph.outputs.items():
        uses[node].append(Term(1, None, result.input(output)))
    for node in reversed(nodes):
        if isinstance(content := graph.nodes[node], Sum):
            adjoint = result.sum(uses[node])
            for term in content.terms:
                if term.value in uses:
                    uses[term.value].append(Term(term.k, copy(term.factor), adjoint))
    for node in nodes:
        if isinstance(content := graph.nodes[node], Element):
            if add:
                add_to(result, content, uses[node])
            else:
                result.outputs[content] = result.sum(uses[node])
    return result
