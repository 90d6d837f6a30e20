"""Timing."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._shared.checks import Floats
from .._shared.errors import InputError

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result]) -> tuple[float, _Result]:
    """The seconds of one call, and its result."""
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def alternate(works: Sequence[Callable[[], object]], repeats: int, budget: float) -> Floats:
    """The seconds of each work (columns) in up to `repeats` rounds (rows).

    Taking turns lets all see the same spells of a machine whose speed varies. No round starts
    after `budget` seconds.
    """
    deadline = time.perf_counter() + budget
    rounds: list[list[float]] = []
    while not rounds or (len(rounds) < repeats and time.perf_counter() < deadline):
        rounds.append([timed(work)[0] for work in works])
    return np.array(rounds)


def best_results(
    works: Sequence[Callable[[], Any]], repeats: int, budget: float
) -> tuple[list[float], list[Any]]:
    """The least seconds of each work, taken in turns, and its result."""
    results: list[Any] = [None] * len(works)

    def keep(index: int) -> None:
        results[index] = works[index]()

    rounds = alternate([partial(keep, index) for index in range(len(works))], repeats, budget)
    return rounds.min(axis=0).tolist(), results


def best_time(work: Callable[[], object], repeats: int = 5, budget: float = 3.0) -> float:
    """The least seconds of up to `repeats` calls. No call starts after `budget` seconds."""
    return float(alternate([work], repeats, budget).min())


def check_repeats(repeats: int) -> None:
    if repeats < 1:
        raise InputError(f"--repeats must be at least 1, not {repeats}")
