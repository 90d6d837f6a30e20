"""The derivative of a Cartesian Gaussian by its centre, as Gaussians of other shells."""

from dataclasses import dataclass
from functools import cache

import sympy

from . import relations
from .cartesian import along, components, index, plus


@dataclass(frozen=True)
class CenterDerivative:
    """One term: `factor * exponent**exponent_power` times the Gaussian with `shift` more quanta."""

    shift: int
    exponent_power: int
    factor: sympy.Expr  # in `relations.e`

    def entries(self, l: int) -> list[tuple[int, int]]:
        """For each component of a shell and each axis: the shifted component, and the factor."""
        result = []
        for e in components(l):
            for axis in range(3):
                factor = int(self.factor.subs(relations.e, e[axis]))
                result.append((index(plus(e, along(axis, self.shift))) if factor else 0, factor))
        return result


@cache
def center_derivatives(primitive: sympy.Expr) -> tuple[CenterDerivative, ...]:
    """By differentiating the primitive itself. With x measured from the centre, d/dA is -d/dx."""
    found = []
    for term in sympy.Add.make_args(sympy.expand(-primitive.diff(relations.x) / primitive)):
        rest, shift = term.as_coeff_exponent(relations.x)
        factor, power = rest.as_coeff_exponent(relations.zeta)
        found.append(CenterDerivative(int(shift), int(power), factor))
    return tuple(sorted(found, key=lambda derivative: derivative.shift))
