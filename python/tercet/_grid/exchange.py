"""Seminumerical exchange: the checks, the memory and the ranks of a grid's two calls."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._shared.checks import Floats
from .._shared.errors import InputError
from .._shared.options import checked_options, real_number
from .._shared.public import NDArray, public
from .._shared.stack import Stack
from .arguments import choice
from .store import Store

_MOVING = ("a", "ad", "abcd")  # the library knows each by its length


@public
class ExchangeGradient(NamedTuple):
    """The derivatives of Σ other_ad K_ad for each density, each with all else fixed."""

    atoms: Floats  # (natoms, 3)
    points: Floats  # (n, 3)
    weights: Floats  # (n,)
    matrix: Floats  # by `other`, which is K


class Exchange:
    """One call, with its operator and its screening."""

    def __init__(self, store: Store, omega: object, threshold: object) -> None:
        self._store, self._ranks = store, store.runtime.ranks
        threshold = store.runtime.threshold if threshold is None else threshold
        checked_options(omega=omega, threshold=threshold)
        self._options = real_number(omega, "omega"), real_number(threshold, "threshold")
        if len(set(self._ranks.gather(self._options))) > 1:
            raise InputError("omega and threshold must be the same on every rank")

    def matrices(self, densities: Stack) -> NDArray[Any]:
        self._reserve("exchange", densities.result_words(densities.item_words), densities)
        given = densities.real()
        results = np.empty_like(given)
        with self._store.running("exchange") as (engine, progress):
            engine.exchange(given, *self._options, results, progress)
        self._ranks.add(results)
        return densities.restore(results)

    def gradient(
        self, densities: Stack, others: Stack | None, moving: object, shells: int, points: int
    ) -> ExchangeGradient:
        """For the flattened stack, and with shells in the place of atoms."""
        functions = len(_MOVING[choice(moving, _MOVING, "moving")])
        stacks = [densities] if others is None else [densities, others]
        if any(stack.complex or stack.outer != densities.outer for stack in stacks):
            raise InputError("the densities of an exchange gradient must be real and of one shape")
        size = math.isqrt(densities.item_words)
        shapes = (shells, 3), (points, 3), (points,), (size, size)
        words = densities.count * (3 * shells + sum(map(math.prod, shapes)))
        self._reserve("exchange gradient", words + sum(x.copied_words for x in stacks), densities)
        right, left = densities.real(), np.empty(0) if others is None else others.real()
        found = ExchangeGradient(*(np.empty((densities.count, *shape)) for shape in shapes))
        with self._store.running("exchange gradient") as (engine, progress):
            engine.exchange_gradient(right, left, functions, *self._options, *found, progress)
        for part in found:
            self._ranks.add(part)
        return found

    def _reserve(self, task: str, words: int, densities: Stack) -> None:
        def working(engine: _core.Grid, count: int) -> int:
            return engine.exchange_memory(count, self._options[1])

        self._store.reserve(f"the grid's {task}", lambda _: words, densities.reals, working=working)
