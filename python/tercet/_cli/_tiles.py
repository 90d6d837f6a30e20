"""The tensor (ab|C) in tiles of bounded size, for files that are larger than memory."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._basis.basis import Basis
from .._integrals import Range, eri3, tensor_shape
from .._shared.budget import Budget
from .._shared.checks import Floats
from .._shared.output import NpyFile
from .._shared.ranks import Ranks

TILE_BYTES = 64 * 2**20


class Summary(NamedTuple):
    norm: float
    seconds: float  # in the integrals alone


def stream_tensor(
    basis: Basis,
    aux: Basis,
    packed: bool,
    file: NpyFile | None,
    progress: Callable[[float], object],
    tile_bytes: int = TILE_BYTES,
    **options: Any,
) -> Summary:
    """Computes each tile on or below the diagonal once, and writes it if there is a file."""
    budget, least = Budget(Ranks(None)), int(np.diff(basis.offsets).max()) ** 2 * aux.size
    left = budget.reserve("one tile of the tensor", least, most=tile_bytes // 8, blas=False)
    words = min(tile_bytes // 8, least + budget.optional(left))
    groups = list(_groups(basis, int((words / aux.size) ** 0.5)))
    first = basis.offsets.tolist()
    widest = max(first[stop] - first[start] for start, stop in groups)
    buffer = np.empty(widest**2 * aux.size)
    buffer.fill(0)  # so that page faults are not timed as integrals

    squares, seconds, done = 0.0, 0.0, 0
    for index, a in enumerate(groups):
        for b in groups[: index + 1]:
            na, nb = (first[stop] - first[start] for start, stop in (a, b))
            triangle = packed and a == b
            shape = tensor_shape(na, nb, aux.size, triangle)
            flat = buffer[: np.prod(shape)]
            tile, shells = flat.reshape(shape), (*a, *b, 0, len(aux.shells))
            began = time.perf_counter()
            eri3(basis, aux, packed=triangle, shells=shells, out=tile, **options)
            seconds += time.perf_counter() - began

            mirrored = a != b and not packed
            # Not a BLAS call, whose threads would go on spinning beside the next tile's.
            squares += (2 if mirrored else 1) * float(np.einsum("i,i", flat, flat))
            if file is not None:
                for i, run in enumerate(
                    _triangle_rows(tile, na) if triangle else tile, first[a[0]]
                ):
                    row = i * (i + 1) // 2 if packed else i * basis.size
                    file.write((row + first[b[0]]) * aux.size, run)
                for j, run in enumerate(tile.swapaxes(0, 1) if mirrored else (), first[b[0]]):
                    file.write((j * basis.size + first[a[0]]) * aux.size, run)
            done += na * nb * (1 if a == b else 2)
            progress(done / basis.size**2)
    return Summary(squares**0.5, seconds)


def _groups(basis: Basis, functions: int) -> Iterator[Range]:
    """Runs of shells with at most so many functions, or of one shell if that has more."""
    start = 0
    while start < len(basis.shells):
        stop = int(np.searchsorted(basis.offsets, basis.offsets[start] + functions, "right")) - 1
        stop = max(stop, start + 1)
        yield start, stop
        start = stop


def _triangle_rows(tile: Floats, count: int) -> Iterator[Floats]:
    return (tile[i * (i + 1) // 2 : (i + 1) * (i + 2) // 2] for i in range(count))
