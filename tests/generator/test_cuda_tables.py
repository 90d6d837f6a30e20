"""The index tables say what the derived rules say."""

from math import prod

import pytest

from generator.ir import indexed
from generator.maths.cartesian import components_between, plus, position, span
from generator.maths.compose import harmonic_rules
from generator.maths.relations import VRR2
from generator.maths.variables import PC, H

GEOMETRY = {PC[0]: 2, PC[1]: -3, PC[2]: 5, H: 7}


@pytest.mark.parametrize("lc", [0, 1, 3, 5])
def test_factored_vrr2_is_the_n_quantum_rule(lc):
    variables = {
        indexed.place(name, power): value**power
        for name, value in GEOMETRY.items()
        for power in range(lc + 1)
    }
    factors = [
        sum(k * prod(variables[i] for i in places) for k, *places in row)
        for row in indexed.factor_rows(VRR2, lc)
    ]
    count = span(0, lc)
    for e, row in zip(components_between(0, 7), indexed.cvrr2_rows(VRR2, 7, 8), strict=True):
        for m, rule in enumerate(harmonic_rules(VRR2, lc)):
            expected = {
                position(plus(e, offset.e)): sum(
                    k * prod(GEOMETRY[name] for name in names) for names, k in poly.items()
                )
                for offset, poly in rule.at(e)
            }
            found = {t.source: t.k * factors[m * count + t.i] for t in row if t.i < count}
            assert {at: k for at, k in found.items() if k} == {
                at: k for at, k in expected.items() if k
            }
