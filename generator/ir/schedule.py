"""The order in which a graph is computed, and what that costs."""

from collections.abc import Iterator

from .graph import Element, Graph, Input, Node, Sum


def schedule(graph: Graph) -> Iterator[tuple[Element, list[Node]]]:
    """For each output in turn, the nodes that it is first to need.

    Depth first, so that a value is made just before its first use and few are live at once.
    """
    done: set[Node] = set()

    def visit(node: Node, order: list[Node]) -> list[Node]:
        if node not in done:
            done.add(node)
            content = graph.nodes[node]
            if isinstance(content, Sum):
                for term in content.terms:
                    for operand in term.operands:
                        visit(operand, order)
            order.append(node)
        return order

    for output, node in graph.outputs.items():
        yield output, visit(node, [])


def _needed(graph: Graph) -> Iterator[Input | Sum]:
    return (graph.nodes[node] for _, nodes in schedule(graph) for node in nodes)


def inputs(graph: Graph) -> list[Input]:
    """Those that the outputs depend on."""
    return [content for content in _needed(graph) if not isinstance(content, Sum)]


def operation_count(graph: Graph) -> int:
    """Arithmetic instructions, with a multiply-add as one."""
    sums = (content.terms for content in _needed(graph) if isinstance(content, Sum))
    return sum(len(terms) - terms[0].is_addend for terms in sums if terms)


def peak_live(graph: Graph) -> int:
    """The most values that are held at once, apart from elements that are updated in place.

    The other inputs are there from the start.
    """
    steps: list[list[Node]] = [[]]  # the nodes that each one makes or reads
    for output, nodes in schedule(graph):
        for node in nodes:
            if isinstance(content := graph.nodes[node], Sum):
                steps.append([node, *(n for term in content.terms for n in term.operands)])
            elif content not in graph.outputs:
                steps[0].append(node)
        steps.append([graph.outputs[output]])
    last = {node: i for i, step in enumerate(steps) for node in step}
    live: set[Node] = set()
    peak = 0
    for i, step in enumerate(steps):
        live = live.union(step).difference(node for node in step if last[node] == i)
        peak = max(peak, len(live))
    return peak
