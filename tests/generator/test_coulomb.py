"""The J-engine's relations and graphs, against SymPy's own derivatives, in exact arithmetic."""

import random
from fractions import Fraction
from math import comb, prod

import pytest
import sympy

from generator.classes import MAX_BRA_L, parse_class
from generator.ir import coulomb, linear
from generator.ir.coulomb import IRREGULAR, MOMENTS, POTENTIAL, RADIAL, REGULAR, SEEDS
from generator.ir.cpu_coulomb import lower_coulomb
from generator.ir.cuda_coulomb import sweep_layer, sweep_tables
from generator.ir.evaluate import evaluate
from generator.ir.schedule import inputs
from generator.maths import hermite, variables
from generator.maths.cartesian import components, components_between, position, shell_offset
from generator.maths.formulas import derive_formulas
from generator.maths.harmonics import solid_harmonics
from generator.maths.relations import RELATIONS
from generator.plan.coulomb import cuda_layers
from generator.plan.cpu import Overrides, plan_cpu

GIVEN = RELATIONS.potential
RING, *XYZ = sympy.ring("x y z", sympy.QQ)
POINT = (Fraction(2, 5), Fraction(-3, 5), Fraction(6, 5))  # of length 7/5
PC = dict(zip(variables.PC, POINT, strict=True))


def derivative(poly, t):
    for x, times in zip(XYZ, t, strict=True):
        for _ in range(times):
            poly = poly.diff(x)
    return poly


def at_point(poly):
    terms = ((Fraction(k.numerator, k.denominator), t) for t, k in poly.items())
    return sum(k * prod(map(pow, POINT, t)) for k, t in terms)


def harmonic(l):
    return sum((RING(h.coefficients) * (i + 2) for i, h in enumerate(solid_harmonics(l))), RING(0))


def regular(order):
    values = {REGULAR.at(0): 1}
    for n in range(1, order + 1):
        values |= evaluate(coulomb.regular_graph(GIVEN, n), values | PC)
    return values


def elements(array, values):
    return {array.at(i): value for i, value in enumerate(values)}


@pytest.mark.parametrize("l", range(1, 9))
def test_regular_harmonics_sum_a_taylor_series(l):
    poly, values = harmonic(l), regular(l)
    terms = (
        at_point(derivative(poly, t)) * values[REGULAR.at(hermite.traceless_position(t))]
        for t in hermite.traceless(l)
    )
    assert sum(terms) == at_point(poly)


def test_irregular_harmonics_are_the_derivatives_of_the_inverse_distance():
    order, side = 7, 9
    graph = coulomb.irregular_graph(GIVEN, order, side)
    values = PC | {variables.Q: Fraction(25, 49), IRREGULAR.at(0): Fraction(5, 7)}
    # Outputs are read by later ones, so each is evaluated as soon as its inputs are known.
    for name, node in dict(graph.outputs).items():
        graph.outputs = {name: node}
        values |= evaluate(graph, values)
    squared = sum(x**2 for x in XYZ)
    for t in (t for t in components_between(0, order) if t[2] <= 2):
        top, power = RING(1), 1  # top / r^power
        for x in (x for x, times in zip(XYZ, t, strict=True) for _ in range(times)):
            top, power = top.diff(x) * squared - power * x * top, power + 2
        wanted = at_point(top) * Fraction(5, 7) ** power
        assert values[IRREGULAR.at(coulomb.grid_position(t, side))] == wanted


def by_cpu_graphs(order, l, moments, radial):
    seeds = elements(SEEDS, [0] * coulomb.seed_words(order))
    given = seeds | elements(MOMENTS, moments) | regular(l) | elements(RADIAL, radial)
    seeds |= evaluate(coulomb.source_graph(order, l), given)
    return list(evaluate(coulomb.hermite_graph(GIVEN, order, l, add=False), seeds | PC).values())


def row_sum(row, factors, sources):
    return sum(entry.k * factors[entry.i] * sources[entry.source] for entry in row)


def by_cpu_tables(order, l, moments, radial):
    stages, harmonics = lower_coulomb(GIVEN), regular(l)
    work = [0] * coulomb.seed_words(MAX_BRA_L)
    for row in stages.source_rows[l]:
        value = sum(harmonics[REGULAR.at(h)] * moments[t] for h, t in row.products)
        for j in range(len(row.seeds) - (MAX_BRA_L - order)):
            work[row.seeds[j]] += radial[j] * value
    found = []
    for rows, place in stages.hermite_rows[: shell_offset(order + 1)]:
        for row in rows:
            work.append(row_sum(row, (1, *POINT), work))
        found.append(work[place])
    return found


def by_cuda_graph(order, l, moments, radial):
    potential = elements(POTENTIAL, [0] * shell_offset(order + 1))
    given = potential | elements(MOMENTS, moments) | elements(RADIAL, radial) | PC
    found = {}
    for on_z in cuda_layers(order, l) or [range(order + 1)]:
        found |= evaluate(sweep_layer(GIVEN, order, l, on_z).forward, given)
    return [found[element] for element in potential]


def by_cuda_tables(order, l, moments, radial):
    tables, factors = sweep_tables(GIVEN), (1, *POINT)
    (scale,) = (f for f in derive_formulas(RELATIONS).functions if f.name == "euler_scale")
    of_g = []
    for m in range(order, -1, -1):
        rows = tables.hermite.rows[1 : shell_offset(order - m + 1)]
        of_g = [radial[m], *(row_sum(row, factors, of_g) for row in rows)]
    of_s = [0] * shell_offset(l) + moments
    for u in reversed(components_between(0, l - 1)):
        weight = Fraction(str(scale.value.subs(*scale.parameters, l - sum(u))))
        of_s[position(u)] = weight * row_sum(tables.euler.rows[position(u)], factors, of_s)
    return [
        row_sum((entry for entry in row if entry.i < len(of_s)), of_s, of_g)
        for row in tables.leibniz.rows[: shell_offset(order + 1)]
    ]


@pytest.mark.parametrize("path", [by_cpu_graphs, by_cpu_tables, by_cuda_graph, by_cuda_tables])
@pytest.mark.parametrize(
    ("order", "l"), [(0, 3), (1, 1), (2, 4), (4, 0), (4, 2), (5, 4), (5, 6), (6, 4), (6, 8)]
)
def test_every_path_differentiates_a_harmonic_times_a_radial_function(path, order, l):
    # With g_j the j-th derivative of a function of u = r^2 / 2, d g_j / dP = PC g_(j+1).
    u = sum(x**2 for x in XYZ) / 2
    radial = [prod(range(6, 6 - j, -1)) * u ** (6 - j) for j in range(order + 1)]
    poly = harmonic(l)
    moments = [at_point(derivative(poly, t)) for t in components(l)]
    whole = poly * radial[0]
    wanted = [at_point(derivative(whole, t)) for t in components_between(0, order)]
    assert path(order, l, moments, list(map(at_point, radial))) == wanted


def test_the_product_rule_is_read_from_the_hermite_relation():
    for t in range(MAX_BRA_L + 1):
        found = [hermite.product_weight(GIVEN.hermite, t, u) for u in range(t + 1)]
        assert found == [comb(t, u) for u in range(t + 1)]


@pytest.mark.parametrize(
    ("graph", "array"),
    [(coulomb.source_graph(3, 4), MOMENTS), (coulomb.hermite_graph(GIVEN, 4, 2), SEEDS)],
)
def test_a_transpose_gives_the_same_bilinear_form(graph, array):
    rng = random.Random(1)
    values = {content: rng.randint(-99, 99) for content in inputs(graph)}
    forward = evaluate(graph, values | dict.fromkeys(graph.outputs, 0))
    backward = evaluate(linear.transposed(graph, array, add=False), values)
    assert sum(values[n] * x for n, x in forward.items()) == sum(
        values[n] * x for n, x in backward.items()
    )


def test_a_request_for_one_class_gets_no_j_engine():
    assert not plan_cpu([parse_class("dd|f")], [], Overrides(), RELATIONS).coulomb
