"""What every source of basis functions is read into: contractions by element."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._molecule.elements import Atom
from .._shared.errors import InputError
from .._shared.text import located
from .limits import MAX_CONTRACTIONS_PER_SHELL, MAX_PRIMITIVES_PER_ELEMENT
from .shell import Shell

Rows = Sequence[Sequence[float]]


class Contraction(NamedTuple):
    """A shell as its source has it."""

    l: int
    exponents: Sequence[float]
    # For each contracted function: its first primitive, and its coefficients from there on.
    columns: Sequence[tuple[int, Sequence[float]]]
    place: str

    @property
    def numbers(self) -> tuple[object, ...]:
        """Equal for two shells that differ only in their place."""
        columns = tuple((first, tuple(values)) for first, values in self.columns)
        return self.l, tuple(self.exponents), columns

    @property
    def contracted(self) -> bool:
        """Whether any of its functions has more than one primitive."""
        return any(sum(map(bool, values)) > 1 for _, values in self.columns)

    def shell(self) -> Shell:
        with located(self.place):
            table = np.full((len(self.exponents), len(self.columns)), np.nan)
            for column, (first, values) in enumerate(self.columns):
                table[first : first + len(values), column] = values
            if (loose := np.flatnonzero(np.isnan(table).all(axis=1)) + 1).size:
                raise InputError(
                    f"primitive {loose[0]} is in no contraction; remove it, or give it the range "
                    f"{loose[0]}.{loose[0]} with a coefficient of 1"
                )
            table = np.nan_to_num(table)
            # Some programs pad general contractions with columns of zeros, which are no functions.
            if table.any():
                table = table[:, table.any(axis=0)]
            coefficients = table[:, 0] if table.shape[1] == 1 else table
            return Shell(self.l, (0, 0, 0), self.exponents, coefficients)


class Entry:
    """The shells of one element while they are read, held to the limits as they come."""

    def __init__(self, atom: Atom) -> None:
        self.atom = atom
        self.contractions: list[Contraction] = []
        self._primitives = 0

    def admit(self, primitives: int, columns: int, place: str) -> None:
        """Refuses a further shell of this size, so that its numbers need not be read."""
        if self._primitives + primitives > MAX_PRIMITIVES_PER_ELEMENT:
            raise InputError(
                f"{place}: {self.atom.label} has more primitives than the limit of "
                f"{MAX_PRIMITIVES_PER_ELEMENT}"
            )
        if columns > MAX_CONTRACTIONS_PER_SHELL:
            raise InputError(
                f"{place}: the shell has more contractions than the limit of "
                f"{MAX_CONTRACTIONS_PER_SHELL}"
            )

    def add(self, momenta: Sequence[int], rows: Rows, place: str) -> None:
        """Adds a shell from rows of an exponent and its coefficients.

        A shell with several momenta, such as SP, has a column for each.
        """
        if not rows:
            return
        exponents, *columns = zip(*rows, strict=True)
        groups = [columns] if len(momenta) == 1 else [[column] for column in columns]
        for l, group in zip(momenta, groups, strict=True):
            self.append(Contraction(l, exponents, [(0, column) for column in group], place))

    def append(self, contraction: Contraction) -> None:
        """Adds a shell or, if it has no coefficients, each of its primitives as a shell."""
        l, exponents, columns, place = contraction
        self.admit(len(exponents), len(columns), place)
        self._primitives += len(exponents)
        self.contractions += [contraction] if columns else primitives(l, exponents, place)


def primitives(l: int, exponents: Iterable[float], place: str) -> list[Contraction]:
    """A shell for each exponent."""
    return [Contraction(l, [exponent], [(0, [1.0])], place) for exponent in exponents]


@dataclass
class Library:
    """A basis set, for the elements that were asked for."""

    name: str
    entries: dict[Atom, list[Contraction]] = field(default_factory=dict)
    # By element, the electrons that the set leaves to a core potential, where that is known.
    cores: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def find(self, atom: Atom) -> Atom | None:
        """The key of the entry that serves `atom`."""
        return next((key for key in atom.fallbacks() if self.entries.get(key)), None)
