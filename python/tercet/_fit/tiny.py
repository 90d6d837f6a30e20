"""J and K of a molecule so small that planning a pass would take longer than plain products."""

from typing import Any

from numpy.typing import NDArray

from .._shared.blas_libraries import serial_blas
from .._shared.stack import Stack
from .store import Store

_PRODUCTS = 2_000_000  # multiplications for K; they take some 200 µs
_WORDS = 100_000  # of work space, which is not counted


def serves(store: Store, stack: Stack) -> bool:
    """Only beside a kept tensor of one tile, on one rank, and with no strict limit on memory."""
    tiles, nao = store.tiles, store.problem.basis.size
    words = max(stack.reals, 1) * nao**2 * store.problem.aux.size
    if not tiles or words > _WORDS or words * nao > _PRODUCTS:
        return False
    return len(tiles.own) == 1 and not (tiles.rest or store.ranks.size > 1 or store.budget.strict)


def coulomb_and_exchange(store: Store, stack: Stack) -> tuple[NDArray[Any], NDArray[Any]]:
    tiles = store.tiles
    assert tiles
    if tiles.unfolded is None:
        tiles.unfolded = store.pairs().unfold(tiles.own[0].T).swapaxes(0, 1).copy()
    tensor = tiles.unfolded
    nao, rank, _ = tensor.shape
    with serial_blas:
        half = tensor.reshape(-1, nao) @ stack.real()
        k = half.reshape(-1, nao, rank * nao) @ tensor.reshape(nao, -1).T
        traces = half.reshape(-1, nao, rank, nao).trace(0, 1, 3)
        j = (traces[:, None, None] @ tensor)[:, :, 0]
    return stack.restore(j), stack.restore(k)
