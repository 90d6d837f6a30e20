"""Telling a second set for an element from shells that add to the first.

Two sets are never merged: an exact repeat is dropped, and any other second set is refused.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..._molecule.elements import Atom
from ..._shared.errors import InputError
from ..library import Contraction

Shells = Sequence[Contraction]

# The s exponents of the valence lie within this factor of a set's smallest. Those that are added
# for core correlation lie above it, and diffuse ones below the smallest.
_VALENCE = 8
# The tightest exponents of 1s and 3s differ by more than this, and of 1s and 2s in split valence.
_CORE = 20


class Block(NamedTuple):
    """Shells of one element that stand together in a file."""

    place: str
    scope: int  # blocks of different scopes never add up
    shells: list[Contraction]


def always(first: Shells, second: Shells) -> bool:
    """For formats in which an element has one block."""
    return True


def same_momentum(first: Shells, second: Shells) -> bool:
    """For formats in which an element has one block for each l."""
    return bool({shell.l for shell in first} & {shell.l for shell in second})


def whole_sets(first: Shells, second: Shells) -> bool:
    """For formats whose blocks add up: whether both have s functions for the same electrons."""
    a, b = ([shell for shell in shells if shell.l == 0] for shells in (first, second))
    if not a or not b:
        return False
    x, y = ([e for shell in shells for e in shell.exponents] for shells in (a, b))
    if any(shell.contracted for shell in a) and any(shell.contracted for shell in b):
        lone_core = len(first) == 1 == len(a[0].columns) and max(x) > _CORE * max(y)
        return max(y) >= min(x) and not lone_core
    return all(any(min(p) <= e <= _VALENCE * min(p) for e in q) for p, q in ((x, y), (y, x)))


def _parted(block: Block) -> Iterator[Block]:
    """Cuts a block where a set starts anew with no header: at a repeat, or at a second 1s."""
    shells, opening = block.shells, block.shells[0].numbers
    start, tightest, seen = 0, 0.0, set[float]()
    for index, shell in enumerate(shells):
        if index > start and (
            shell.numbers == opening
            or (
                shell.l == 0 < shells[index - 1].l
                and shell.contracted
                and max(shell.exponents) > tightest / _CORE > 0
                and not seen.issuperset(shell.exponents)
                and shells[index - 1].exponents is not shells[max(index - 2, 0)].exponents
            )
        ):
            yield block._replace(shells=shells[start:index])
            block = block._replace(place=shell.place, scope=-index)
            start, tightest, seen, opening = index, 0.0, set(), shell.numbers
        if shell.l == 0:
            seen.update(shell.exponents)
            if shell.contracted:
                tightest = max(tightest, *shell.exponents)
    yield block._replace(shells=shells[start:])


def one_set(
    atom: Atom,
    blocks: Sequence[Block],
    rivals: Callable[[Shells, Shells], bool],
    warnings: list[str],
) -> list[Contraction]:
    """The shells of an element's blocks. A repeat is told of in `warnings`."""
    kept: list[Contraction] = []
    known: set[object] = set()  # the numbers of each shell that is kept, and of each block
    repeated = False
    for block in (part for whole in blocks for part in _parted(whole)):
        numbers = tuple(shell.numbers for shell in block.shells)
        if numbers in known or numbers == tuple(s.numbers for s in kept[: len(numbers) + 1]):
            if not repeated:
                warnings.append(
                    f"{block.place}: the functions of {atom.label} are repeated here exactly; "
                    "the repeat is dropped"
                )
            repeated = True
            continue
        if kept and (
            block.scope != blocks[0].scope
            or not known.isdisjoint(numbers)
            or rivals(kept, block.shells)
        ):
            raise InputError(
                f"{block.place}: a second basis set for {atom.label} starts here; keep one set in "
                "the file or, if this is another element's, restore its header"
            )
        kept += block.shells
        known.update(numbers, [numbers])
    return kept
