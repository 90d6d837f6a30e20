"""The straight-line graphs of CUDA threads: their values, exactly, and the registers they need."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest

from generator.classes import all_classes, parse_class
from generator.ir.cuda_thread import SUM, thread_graphs
from generator.ir.evaluate import evaluate
from generator.ir.graph import Array, Element, Graph, Term
from generator.ir.schedule import peak_live
from generator.ir.unrolled import IN, SEEDS, SUMS, hrr_graph, vrr_graph
from generator.maths.relations import RELATIONS
from generator.maths.variables import AB, PA, PC, H
from generator.plan.cpu import N_QUANTUM, HrrPlan, VrrPlan
from generator.plan.cuda import plan_cuda
from generator.plan.ladder import ladder

REGISTERS, FOR_INDICES = 255, 24  # of a thread, of which a double takes two


def by_indices(outputs):
    return {element.indices: value for element, value in outputs.items()}


@pytest.mark.parametrize("name", ["sp|s", "pp|g", "dd|p", "pd|f", "ff|p", "df|g"])
def test_passes_give_the_integrals_of_the_cpus_graphs(name):
    plan, random = plan_cuda(parse_class(name)), Random(name)
    cls, words, graphs = plan.cls, plan.shell_words, thread_graphs(plan, RELATIONS)
    names = [*PA, *PC, *AB, H, *map(SEEDS.at, range(cls.bra_l + 1))]
    given = {name: Fraction(random.randint(1, 10**6)) for name in names}
    zeros = {SUMS.at(i): 0 for i in range(words * (2 * cls.lc + 1))}
    expected = by_indices(
        evaluate(vrr_graph(VrrPlan(cls, True, 1, N_QUANTUM, None, 0, 0)), given | zeros)
    )

    for kets, graph in zip(plan.pass_kets, graphs.passes, strict=True):
        sums = Counter()
        for element, value in evaluate(graph, given | dict.fromkeys(graph.outputs, 0)).items():
            sums[element.indices[0]] += value
        for k, ket in enumerate(kets):
            found = evaluate(
                graphs.integrals, {SUM.at(i): sums[k * words + i] for i in range(words)}
            )
            assert found == {IN.at(i): expected[ket * words + i,] for i in range(words)}

    hrr = HrrPlan(cls.la, cls.lb, True, 1, ladder(cls.lb, 1), 0)
    spherical = graphs.spherical if graphs.spherical.outputs else graphs.cartesian
    for graph, pure in ((graphs.cartesian, False), (spherical, True)):
        wanted = evaluate(hrr_graph(hrr, spherical=pure), given | found)
        assert by_indices(evaluate(graph, given | found)) == by_indices(wanted)


def test_live_values_follow_the_order():
    """Each of three multiples of h is either used up at once, or kept while the others are made."""

    def live(order):
        graph = Graph()
        x = graph.input(H)
        for i, k in order:
            value = graph.sum([Term(2 + i, x, None)])
            output = Element(Array("out"), (i, k))
            graph.outputs[output] = graph.sum(
                [Term(1, None, graph.input(output)), Term(1, x, value)]
            )
        return peak_live(graph)

    assert live([(i, k) for i in range(3) for k in range(2)]) == 3
    assert live([(i, k) for k in range(2) for i in range(3)]) == 5


@pytest.mark.parametrize("top", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_planners_estimate_leaves_room(top):
    for plan in map(plan_cuda, all_classes(top, 4)):
        sums = 0 if plan.shares_sums else plan.kets_in_pass * plan.shell_words
        live = max(map(peak_live, thread_graphs(plan, RELATIONS).passes))
        assert sums + live <= (REGISTERS - FOR_INDICES) // 2, plan.cls
