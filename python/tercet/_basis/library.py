"""What every source of basis functions is read into: contractions by element."""

from collections.abc import Sequence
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

    def shell(self) -> Shell:
        with located(self.place):
            if len(self.columns) > MAX_CONTRACTIONS_PER_SHELL:
                raise InputError(
                    "the shell has more contractions than the limit of "
                    f"{MAX_CONTRACTIONS_PER_SHELL}"
                )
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


@dataclass
class Library:
    """A basis set for some elements. Limits are checked only for the elements that are used."""

    name: str
    entries: dict[Atom, list[Contraction]] = field(default_factory=dict)
    repeats: dict[Atom, str] = field(default_factory=dict)  # where a second set starts

    def begin(self, atom: Atom, place: str) -> Atom:
        """Notes the start of an element's set, which must be its only one."""
        if self.entries.get(atom):
            self.repeats.setdefault(atom, place)
        return atom

    def add(self, atom: Atom, momenta: Sequence[int], rows: Rows, place: str) -> None:
        """Adds a shell from rows of an exponent and its coefficients.

        A shell with several momenta, such as SP, has a column for each.
        """
        if not rows:
            return
        exponents, *columns = zip(*rows, strict=True)
        groups = [columns] if len(momenta) == 1 else [[column] for column in columns]
        for l, group in zip(momenta, groups, strict=True):
            self.append(atom, Contraction(l, exponents, [(0, column) for column in group], place))

    def append(self, atom: Atom, contraction: Contraction) -> None:
        """Adds a shell or, if it has no coefficients, each of its primitives as a shell."""
        entry = self.entries.setdefault(atom, [])
        if contraction.columns:
            entry.append(contraction)
            return
        for exponent in contraction.exponents:
            entry.append(contraction._replace(exponents=[exponent], columns=[(0, [1.0])]))

    def find(self, atom: Atom) -> Atom | None:
        """The key of the entry that serves `atom`."""
        return next((key for key in atom.fallbacks() if self.entries.get(key)), None)

    def shells(self, key: Atom) -> list[Shell]:
        """The shells of an entry at the origin, by l and otherwise in their source's order."""
        entry = self.entries[key]
        if key in self.repeats:
            raise InputError(
                f"{self.repeats[key]}: a second basis set for {key.label} starts here; "
                "keep one set in the file"
            )
        if sum(len(contraction.exponents) for contraction in entry) > MAX_PRIMITIVES_PER_ELEMENT:
            raise InputError(
                f"{entry[0].place}: {key.label} has more primitives than the limit of "
                f"{MAX_PRIMITIVES_PER_ELEMENT}"
            )
        return sorted((contraction.shell() for contraction in entry), key=lambda shell: shell.l)
