"""The one-quantum relations against quadrature, and their compositions against themselves."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from generator.maths import relations, variables
from generator.maths.cartesian import ZERO, along, components, minus, plus
from generator.maths.compose import compose, harmonic_rules
from generator.maths.harmonics import solid_harmonics
from generator.maths.relations import HRR, VRR1, VRR2

GAMMA, ZETA = 1.3, 0.8
A, B, P, C = np.array([[0.1, -0.5, 0.3], [0.9, 0.2, -0.6], [0.4, -0.2, 0.0], [-0.7, 0.6, 1.1]])
X = np.linspace(-9, 9, 361)  # the trapezoid rule is exact to rounding for these Gaussians


def residual(relation, integral, e, n, m):
    """Target less source on the x axis, relative to the target."""
    values = {relations.e: e, relations.n: n, relations.m: m, relations.h: 1 / (2 * GAMMA)}
    values |= {relations.PA: P[0] - A[0], relations.PC: P[0] - C[0], relations.AB: A[0] - B[0]}
    target, source = (
        float(side.subs(values).replace(relations.I, lambda *i: integral(*map(int, i))))
        for side in (relation.target, relation.source)
    )
    return abs(source / target - 1)


@pytest.mark.parametrize("u", [0.2, 1.0, 2.5])
def test_vrr1_against_direct_integration(u):
    """1/r is an integral of exp(-u^2 r^2) over u, so the relation must hold at each u."""
    x1, x2 = X[:, None], X[None, :]
    exponent = GAMMA * (x1 - P[0]) ** 2 + ZETA * (x2 - C[0]) ** 2 + u**2 * (x1 - x2) ** 2
    density = np.exp(-exponent).sum(axis=1)
    rho = GAMMA * ZETA / (GAMMA + ZETA)
    order_weight = rho / GAMMA * u**2 / (rho + u**2)

    def integral(e, _, m):
        return order_weight**m * density @ (X - A[0]) ** e

    assert all(residual(VRR1, integral, e, 0, m) < 1e-11 for e in range(8) for m in (0, 3))


def test_hrr_against_direct_integration():
    def integral(e, n, _):
        return np.exp(-GAMMA * (X - P[0]) ** 2) @ ((X - A[0]) ** e * (X - B[0]) ** n)

    assert all(residual(HRR, integral, e, n, 0) < 1e-11 for e in range(5) for n in range(5))


def value(polynomial, geometry):
    return sum(k * math.prod(geometry[name] for name in names) for names, k in polynomial.items())


@pytest.mark.parametrize("l", range(9))
def test_vrr2_against_direct_integration(l):
    """The ket's part is a solid harmonic about C under the bra's Gaussian."""
    geometry = dict(zip(variables.PC, P - C, strict=True)) | {variables.H: 1 / (2 * GAMMA)}

    @cache
    def moment(axis, e, c):
        return np.exp(-GAMMA * (X - P[axis]) ** 2) @ ((X - A[axis]) ** e * (X - C[axis]) ** c)

    def integral(e, c):
        return math.prod(map(moment, range(3), e, c))

    for harmonic, rule in zip(solid_harmonics(l), harmonic_rules(VRR2, l), strict=True):
        for e in [ZERO, (0, 0, 1), (2, 1, 0), (3, 2, 3)]:
            terms = [k * integral(e, c) for c, k in harmonic.coefficients.items()]
            derived = sum(value(p, geometry) * integral(plus(e, o.e), ZERO) for o, p in rule.at(e))
            assert abs(derived - sum(terms)) <= 1e-13 * sum(map(abs, terms))


@pytest.mark.parametrize("q", range(1, 6))
@pytest.mark.parametrize("relation", [VRR1, VRR2, HRR], ids=lambda relation: relation.name)
def test_q_quanta_at_once_are_q_single_steps(relation, q):
    """In exact arithmetic, from arbitrary starting integrals."""
    draw = random.Random(q)
    names = [variables.H, *variables.PA, *variables.PC, *variables.AB]
    geometry = {name: Fraction(draw.randint(1, 99), draw.randint(1, 99)) for name in names}

    def applied(shift, e, n, m):
        return sum(
            value(polynomial, geometry) * integral(plus(e, o.e), plus(n, o.n), m + o.m)
            for o, polynomial in compose(relation, shift).at(e)
        )

    @cache
    def integral(e, n, m):
        raised = e if relation is VRR1 else n
        if raised == ZERO:
            return Fraction(draw.randint(-999, 999))
        step = along(next(axis for axis in range(3) if raised[axis]))
        lower = (minus(e, step), n) if relation is VRR1 else (e, minus(n, step))
        return applied(step, *lower, m)

    for shift, e in itertools.product(components(q), [ZERO, (1, 0, 2), (3, 2, 1)]):
        target = (plus(e, shift), ZERO) if relation is VRR1 else (e, shift)
        assert applied(shift, e, ZERO, 0) == integral(*target, 0)


@pytest.mark.parametrize("l", range(9))
def test_solid_harmonics_are_orthonormal_and_harmonic(l):
    z, weights = np.polynomial.legendre.leggauss(l + 1)
    z, phi = np.meshgrid(z, np.arange(2 * l + 1) * 2 * np.pi / (2 * l + 1))
    x, y = np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi)
    on_sphere = [
        s.norm * sum(k * x**i * y**j * z**h for (i, j, h), k in s.coefficients.items())
        for s in solid_harmonics(l)
    ]
    overlap = np.einsum("apz,bpz,z->ab", on_sphere, on_sphere, weights) / 2
    assert np.abs(overlap - np.eye(2 * l + 1)).max() < 1e-13
    for harmonic in solid_harmonics(l):
        second = [harmonic.derivative(along(axis, 2)) for axis in range(3)]
        assert not any(sum(d.get(c, 0) for d in second) for c in components(max(l - 2, 0)))
