"""The geometric variables that the coefficients of rules are polynomials in."""

from typing import NamedTuple

from .cartesian import AXES


class Variable(NamedTuple):
    """A scalar, or the component of a vector along `axis`."""

    name: str
    axis: int | None = None

    def __str__(self) -> str:
        return self.name if self.axis is None else self.name + AXES[self.axis]


PA, PC, AB = (tuple(Variable(name, axis) for axis in range(3)) for name in ("PA", "PC", "AB"))
H = Variable("h")  # 1 / (2 gamma)
Q = Variable("q")  # 1 / |PC|^2

# A polynomial has integer coefficients: {(PC[0], PC[0], H): 2} is 2 PCx² h.
Monomial = tuple[Variable, ...]
Polynomial = dict[Monomial, int]
