"""The index tables of CUDA's team kernels, named and laid end to end."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, zip_longest

from ..classes import LETTERS, MAX_AUX_L
from ..ir import indexed
from ..maths.cartesian import ncart, span
from ..maths.relations import Relation
from .files import Files, render

_PER_LINE = 5
_ARRAYS = {"Entry": "kEntries", "Product": "kProducts"}


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    rows: Sequence[Sequence[tuple[int, ...]]]
    type: str = "Entry"

    @cached_property
    def depth(self) -> int:
        return max(map(len, self.rows))

    @cached_property
    def terms(self) -> int:
        return sum(map(len, self.rows))

    def lines(self) -> Iterator[str]:
        for column in zip_longest(*self.rows, fillvalue=()):
            entries = [f"{{{', '.join(map(str, term))}}}," for term in column]
            for i in range(0, len(entries), _PER_LINE):
                yield " ".join(entries[i : i + _PER_LINE])

    def __str__(self) -> str:
        """As a kernel's argument."""
        return f"{{{self.name}, {len(self.rows)}, {self.depth}}}"


@cache
def vrr1_table(relation: Relation, shell: int) -> Table:
    return Table(f"kVrr1_{shell}", indexed.vrr1_rows(relation, shell))


@cache
def factor_table(relation: Relation, lc: int) -> Table:
    return Table(f"kFactors_{LETTERS[lc]}", indexed.factor_rows(relation, lc), "Product")


@cache
def cvrr2_table(relation: Relation, top: int) -> Table:
    return Table(f"kCvrr2_{top}", indexed.cvrr2_rows(relation, top, MAX_AUX_L))


@cache
def bra_tables(relation: Relation, la: int, lb: int) -> list[list[tuple[Table, int]]]:
    """The stages of HRR, and those of the bra's harmonics, each with the size of its input."""
    bra = LETTERS[la] + LETTERS[lb]
    hrr = indexed.hrr_rows(relation, la, lb)
    harmonics = indexed.bra_harmonic_rows(la, lb)
    return [
        _chain([Table(f"kHrr_{bra}_{b}", rows) for b, rows in hrr.items()], span(la, la + lb)),
        _chain(
            [Table(f"kHarmonics_{bra}_{shell}", rows) for shell, rows in harmonics.items()],
            ncart(la) * ncart(lb),
        ),
    ]


@cache
def _midpoint_axes(relation: Relation) -> Table:
    return Table("kMidpointAxes", indexed.midpoint_axis_rows(relation))


@cache
def midpoint_tables(relation: Relation, la: int, lb: int) -> list[Table]:
    name = f"kMidpoint_{LETTERS[la]}{LETTERS[lb]}"
    return [Table(name, indexed.midpoint_rows(la, lb), "Product"), _midpoint_axes(relation)]


def _chain(tables: list[Table], words: int) -> list[tuple[Table, int]]:
    return list(zip(tables, [words, *(len(table.rows) for table in tables)], strict=False))


def index_table_files(used: Iterable[Table]) -> Files:
    """One array for each type of entry, holding each of these tables once."""
    tables = sorted(set(used), key=lambda table: table.name)
    arrays, sizes = {}, {}
    for kind in _ARRAYS:
        members = [table for table in tables if table.type == kind]
        firsts = [0, *accumulate(len(table.rows) * table.depth for table in members)]
        arrays[kind] = list(zip(members, firsts, strict=False))
        sizes[kind] = firsts[-1] + 1  # a closing entry, since no array may be empty
    return {
        f"cuda/index_tables.{suffix}": render(
            f"cuda/index_tables.{suffix}.j2", arrays=arrays, sizes=sizes, names=_ARRAYS
        )
        for suffix in ("hpp", "cpp")
    }
