"""The Coulomb matrix: by the J-engine, or from a fitted tensor that is kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import Floats
from .._shared.stack import Stack
from .._shared.workers import run
from .store import Store

_TASK = "the Coulomb matrix"


def project(store: Store, densities: Floats) -> Floats:
    engine, result = store.engine(), np.empty((len(densities), store.problem.aux.size))
    with store.runtime.progress("projection") as progress:
        engine.project(densities, result, progress)
    store.ranks.add(result)
    return result


def potential(store: Store, coefficients: Floats) -> Floats:
    nao = store.problem.basis.size
    engine, result = store.engine(), np.empty((len(coefficients), nao, nao))
    with store.runtime.progress("potential") as progress:
        engine.potential(coefficients, result, progress)
    store.ranks.add(result)
    return result


def reserve(store: Store, words: int, densities: int) -> None:
    """For `by_engine`, whose densities and results take `words`."""
    words += 2 * densities * store.problem.aux.size
    store.reserve_engine(_TASK, words, densities, metric=True)


def by_engine(store: Store, stack: Stack) -> NDArray[Any]:
    reserve(store, stack.result_words(store.problem.basis.size**2), stack.reals)
    coefficients = project(store, stack.real())
    store.solve(coefficients)
    return stack.restore(potential(store, coefficients))


def by_quickest(store: Store, stack: Stack) -> NDArray[Any]:
    """J = Σ_P B_P tr(B_P D) if the whole tensor is in memory."""
    if (tiles := store.common_tiles()) and not tiles.rest:
        del tiles
        nao = store.problem.basis.size
        parts = stack.parts((nao, nao), 3 * nao**2)
        count = parts.count_within(store.budget.optional(store.reserve_pairs(_TASK, parts.least)))
        if store.tiles:
            return parts.map(lambda densities: _by_tensor(store, densities), count)
    return by_engine(store, stack)


def _by_tensor(store: Store, densities: Floats) -> Floats:
    assert store.tiles
    pairs, tiles = store.pairs(), list(store.tiles.own.values())
    folded = pairs.fold(densities)
    total = np.zeros(folded.shape)
    run(lambda tile: folded @ tile @ tile.T, tiles, store.runtime.threads, total.__iadd__)
    store.ranks.add(total)
    return pairs.unfold(total)
