"""Every relation that kernels are derived from. Nothing else states one, in any language.

A recurrence is written for one axis. In `I(e, n, m)`, `e` counts the bra's quanta on that axis,
`n` those of its partner (the ket in VRR2, the second bra shell in HRR) and `m` is the order.
With gamma the sum of the bra's exponents, `h` is 1/(2 gamma).

The ket exponent appears in no recurrence, because the seeds I(0, 0, m) carry all of it and are
contracted over the ket first; docs/method.md explains why.
"""

from dataclasses import dataclass
from typing import NamedTuple

import sympy

I = sympy.Function("I")
e, n, m, k, t, degree = sympy.symbols("e n m k t degree", integer=True)
PA, PC, AB, h = sympy.symbols("PA PC AB h")
x, y, z = sympy.symbols("x y z", positive=True)

# Three neighbours in a sequence, for relations that written loops apply to one value at a time.
below, same, above = sympy.symbols("below same above")


@dataclass(frozen=True)
class Relation:
    """`target = source`."""

    name: str
    target: sympy.Expr
    source: sympy.Expr

    @property
    def raises_bra(self) -> bool:
        """Whether the target has one more quantum in e, rather than in n."""
        return bool(self.target == I(e + 1, n, m))


# The recurrences of the tensor.

VRR1 = Relation(
    "VRR1",
    I(e + 1, n, m),
    PA * I(e, n, m) - PC * I(e, n, m + 1) + e * h * (I(e - 1, n, m) - I(e - 1, n, m + 1)),
)

# Ahlrichs' form. It omits terms that cancel in a solid-harmonic ket, and holds for no other.
VRR2 = Relation("VRR2", I(e, n + 1, m), PC * I(e, n, m) + e * h * I(e - 1, n, m))

HRR = Relation("HRR", I(e, n + 1, m), I(e + 1, n, m) + AB * I(e, n, m))

# A primitive on one axis, with x measured from its centre. Gradients differentiate it.
zeta = sympy.Symbol("zeta", positive=True)
PRIMITIVE = x**e * sympy.exp(-zeta * x**2)

# The seeds. A ket primitive has a `width`, which is 1/zeta for the plain Coulomb operator. With
# s = TOTAL_WIDTH, its radial function of order m is f_m = RADIAL * F_m(ARGUMENT), where F is the
# Boys function. For a ket of this l, I(0, 0, m) is the sum of strength * SEED * f_(l+m).

inverse_gamma, width, s, pc_squared = sympy.symbols(
    "inverse_gamma width s pc_squared", positive=True
)
TOTAL_WIDTH = inverse_gamma + width
ARGUMENT = pc_squared / s
RADIAL = s ** -(m + sympy.S.Half)
SEED = inverse_gamma**m

# A Gaussian of unit charge, at the distance x from its centre. A point charge is its limit.
CHARGE = (zeta / sympy.pi) ** sympy.Rational(3, 2) * sympy.exp(-zeta * x**2)

# F_m(x) from `above`, which is F_(m+1)(x) and also -dF_m/dx. It is stable at every x.
exp_minus_x = sympy.Symbol("exp_minus_x")
DOWNWARD = (2 * x * above + exp_minus_x) / (2 * m + 1)

# Derivative k + 1 of f_m by s is the first, times s^-k, times a Laguerre polynomial in x that is 1
# for k = 0. This is the polynomial of k + 1, from those of k and k - 1.
LAGUERRE = (x - (2 * k + m + sympy.Rational(3, 2))) * same - k * (k + m + sympy.S.Half) * below

# The J-engine.

# I(e, n, m) is the e-th derivative by P of (the n-th derivative of a polynomial S) times g_m,
# where the radial functions obey d g_m / dP = PC g_(m+1). With S = 1 the last term is zero and
# this is McMurchie and Davidson's relation.
HERMITE = Relation(
    "Hermite",
    I(e + 1, n, m),
    PC * I(e, n, m + 1) + e * I(e - 1, n, m + 1) + I(e, n + 1, m),
)

# Each derivative of S is homogeneous, of some `degree`. The source is summed over the three axes.
EULER = Relation("Euler", degree * I(e, n, m), PC * I(e, n + 1, m))

# Of a vector; and of the gradient, which makes it Laplace's operator.
SQUARED_LENGTH = x**2 + y**2 + z**2

# On one axis, a pair of primitives is the sum over t of E(t) times the t-th derivative by P of its
# s-type product. This is E(t) with one more quantum on the centre at `distance` = P - centre, from
# E(t - 1), E(t) and E(t + 1).
distance = sympy.Symbol("distance")
EXPANSION = h * below + distance * same + (t + 1) * above


class PotentialRelations(NamedTuple):
    """Those that give the derivatives of a harmonic polynomial times a radial function."""

    hermite: Relation
    euler: Relation
    squared_length: sympy.Expr


@dataclass(frozen=True)
class Relations:
    """The set that kernels are derived from."""

    vrr1: Relation = VRR1
    vrr2: Relation = VRR2
    hrr: Relation = HRR
    primitive: sympy.Expr = PRIMITIVE
    total_width: sympy.Expr = TOTAL_WIDTH
    argument: sympy.Expr = ARGUMENT
    radial: sympy.Expr = RADIAL
    seed: sympy.Expr = SEED
    charge: sympy.Expr = CHARGE
    downward: sympy.Expr = DOWNWARD
    laguerre: sympy.Expr = LAGUERRE
    hermite: Relation = HERMITE
    euler: Relation = EULER
    squared_length: sympy.Expr = SQUARED_LENGTH
    expansion: sympy.Expr = EXPANSION

    @property
    def potential(self) -> PotentialRelations:
        return PotentialRelations(self.hermite, self.euler, self.squared_length)


RELATIONS = Relations()
