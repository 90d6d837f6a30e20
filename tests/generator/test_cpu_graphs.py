"""The graphs that CPU kernels are printed from, evaluated in Python against the reference."""

import dataclasses
import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from generator.classes import parse_class
from generator.ir.evaluate import evaluate
from generator.ir.unrolled import IN, OUT, SEEDS, hrr_graph, vrr_graph
from generator.maths import relations as symbols
from generator.maths.cartesian import components
from generator.maths.harmonics import solid_harmonics
from generator.maths.relations import RELATIONS
from generator.maths.variables import AB, PA, PC, H
from generator.plan.cpu import N_QUANTUM, Overrides, plan_hrr, plan_vrr
from reference.integrals import boys, eri3_block

EXPONENTS = (1.1, 0.7, 0.9)
CENTERS = np.array([[0.1, -0.5, 0.3], [0.9, 0.2, -0.6], [-0.7, 0.6, 1.1]])


def graph_inputs(cls):
    (alpha, beta, zeta), (a, b, c) = EXPONENTS, CENTERS
    gamma = alpha + beta
    rho, p = gamma * zeta / (gamma + zeta), (alpha * a + beta * b) / gamma
    inputs = {H: 1 / (2 * gamma)}
    for variables, vector in ((PA, p - a), (PC, p - c), (AB, a - b)):
        inputs.update(zip(variables, vector, strict=True))
    factor = 2 * np.pi**2.5 * np.exp(-alpha * beta / gamma * math.dist(a, b) ** 2)
    factor *= (rho / zeta) ** cls.lc / (gamma * zeta * np.sqrt(gamma + zeta))
    for m in range(cls.bra_l + 1):
        boys_value = float(boys(m + cls.lc, rho * math.dist(p, c) ** 2))
        inputs[SEEDS.at(m)] = factor * (rho / gamma) ** m * boys_value
    return inputs


def error(name, relations=RELATIONS, **choices):
    """The largest error of one primitive shell-set, taken through both graphs."""
    cls, overrides = parse_class(name), Overrides(unroll_limit=10**6, **choices)
    vrr, hrr = plan_vrr(cls, overrides, relations), plan_hrr(cls.la, cls.lb, overrides, relations)
    inputs = graph_inputs(cls)
    outputs = evaluate(vrr_graph(vrr, relations), defaultdict(float, inputs))
    kets = np.reshape([outputs[OUT.at(i)] for i in range(len(outputs))], (-1, vrr.shell_words))
    if vrr.ladder is not None:
        harmonics = solid_harmonics(cls.lc)
        kets = [[s.coefficients.get(c, 0) for c in components(cls.lc)] for s in harmonics] @ kets

    momenta = (cls.la, cls.lb, cls.lc)
    values = np.empty([2 * l + 1 for l in momenta])
    graph = hrr_graph(hrr, relations)
    for k, ket in enumerate(kets):
        for key, x in evaluate(graph, inputs | {IN.at(i): x for i, x in enumerate(ket)}).items():
            values[(*key.indices, k)] = x

    norms, shells = [], []
    for l, exponent, center in zip(momenta, EXPONENTS, CENTERS, strict=True):
        squared = (2 * exponent) ** (l + 1.5) * (2 * l + 1) / (2 * np.pi * math.gamma(l + 1.5))
        norms.append([s.norm * squared**0.5 for s in solid_harmonics(l)])
        fields = {"l": l, "center": center, "exponents": [exponent], "coefficients": [1.0]}
        shells.append(SimpleNamespace(**fields, _normalize=True))
    return np.abs(np.einsum("abc,a,b,c->abc", values, *norms) - eri3_block(*shells)).max()


@pytest.mark.parametrize("name", ["ss|s", "ps|p", "ss|g", "pp|d", "dp|f", "dd|d", "fd|p", "gf|g"])
def test_the_planners_own_choice(name):
    assert error(name) < 1e-14


@pytest.mark.parametrize("quanta", [1, 2, 3, N_QUANTUM])
@pytest.mark.parametrize("stage", ["vrr1_quanta", "vrr2_quanta", "hrr_quanta"])
def test_any_quanta_in_any_stage(stage, quanta):
    assert error("ff|f", **{stage: quanta}) < 1e-14


@pytest.mark.parametrize(
    ("name", "symbol"), [("vrr1", symbols.h), ("vrr2", symbols.h), ("hrr", symbols.AB)]
)
def test_an_altered_relation_makes_the_kernel_wrong(name, symbol):
    """So the kernels do descend from the SymPy relations, and from no second copy."""
    relation = getattr(RELATIONS, name)
    altered = dataclasses.replace(relation, source=relation.source.subs(symbol, 2 * symbol))
    wrong = dataclasses.replace(RELATIONS, **{name: altered})
    assert error("dp|d") < 1e-14
    assert error("dp|d", wrong) > 1e-3
