"""Tiles of the fitted tensor B = (ab|C) L⁻ᵀ: some of its fitted functions, over all pairs."""

from dataclasses import dataclass

from .._shared.arrays import LINE
from .._shared.checks import Floats
from .._shared.workers import even_spans
from .scratch import TileFile


@dataclass(frozen=True)
class Spilled:
    """The fitted functions whose tiles are on disk, and the file that has this rank's."""

    columns: list[slice]
    file: TileFile


@dataclass(eq=False)
class Tiles:
    """One round: its fitted functions tile by tile, and the tiles that this rank has."""

    columns: list[slice]
    own: dict[int, Floats]  # by place in `columns`
    rest: Spilled | None = None  # of a tensor that is kept
    unfolded: Floats | None = None  # B[a, P, b] of a tiny one

    @property
    def words(self) -> int:
        return sum(tile.size for tile in self.own.values())

    @property
    def layout(self) -> tuple[list[slice], list[slice]]:
        """The columns in memory and on disk, on which all ranks must agree."""
        return self.columns, self.rest.columns if self.rest else []

    @property
    def width(self) -> int:
        return max(map(widest, self.layout))


def widest(columns: list[slice]) -> int:
    return max((some.stop - some.start for some in columns), default=1)


def cut(rank: int, most: int) -> list[slice]:
    """The columns of tiles of about one width. Where they can, all but the last fill vectors."""
    if most % LINE:
        return even_spans(rank, most)
    lines = even_spans(-(-rank // LINE), most // LINE)
    return [slice(LINE * some.start, min(LINE * some.stop, rank)) for some in lines]
