"""The J-engine on the CPU: graphs for its small stages, and tables for the loops over the rest."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from ..classes import MAX_AUX_L, MAX_BRA_L
from ..maths import hermite
from ..maths.cartesian import Quanta, components, position
from ..maths.relations import PotentialRelations
from ..plan import coulomb as plan
from . import coulomb
from .graph import Graph
from .indexed import Rows, graph_rows
from .linear import transposed

on_grid = partial(coulomb.grid_position, side=plan.GRID_SIDE)


class Stage(NamedTuple):
    order: int
    l: int
    forward: Graph
    backward: Graph

    @property
    def inline(self) -> bool:
        return self.order <= plan.INLINE_ORDER and self.l <= plan.INLINE_L


class LaplaceSteps(NamedTuple):
    """Each adds k times a source to a target. Those up to order n are the first `ends[n]`."""

    steps: list[tuple[int, int, int]]  # target, source, k
    ends: list[int]


@dataclass(frozen=True)
class CoulombStages:
    source: list[Stage]
    hermite: list[Stage]
    regular: list[Graph]  # for each order from 1 up
    irregular: Graph
    # The same two stages for the highest order, which serve every lower one too.
    source_rows: list[list[coulomb.SourceRow]]  # by l
    hermite_rows: list[tuple[Rows, int]]  # by component of V, as `graph_rows` gives them
    cartesian_laplace: LaplaceSteps
    grid_laplace: LaplaceSteps


@cache
def lower_coulomb(given: PotentialRelations) -> CoulombStages:
    def source(order: int, l: int) -> Stage:
        graph = coulomb.source_graph(order, l)
        return Stage(order, l, graph, transposed(graph, coulomb.MOMENTS, add=True))

    def derivatives(order: int, top: int) -> Stage:
        graph = coulomb.hermite_graph(given, order, top)
        return Stage(order, top, graph, transposed(graph, coulomb.SEEDS, add=False))

    unrolled = sorted({key for key in plan.hermite_kernels().values() if key})
    highest = coulomb.hermite_graph(given, MAX_BRA_L, MAX_AUX_L, add=False)
    seeds = [coulomb.SEEDS.at(i) for i in range(coulomb.seed_words(MAX_BRA_L))]
    bra = ([t for t in components(n) if t[2] >= 2] for n in range(MAX_BRA_L + 1))
    grid = ([t for t in components(n) if t[2] == 2] for n in range(plan.GRID_ORDER + 1))
    return CoulombStages(
        source=[source(*key) for key in plan.source_kernels()],
        hermite=[derivatives(*key) for key in unrolled],
        regular=[coulomb.regular_graph(given, n) for n in range(1, plan.EXPANSION_ORDER + 1)],
        irregular=coulomb.irregular_graph(given, plan.EXPANSION_ORDER + MAX_AUX_L, plan.GRID_SIDE),
        source_rows=[coulomb.source_rows(MAX_BRA_L, l) for l in range(MAX_AUX_L + 1)],
        hermite_rows=list(graph_rows(highest, seeds)),
        cartesian_laplace=_laplace_steps(given, bra, position),
        grid_laplace=_laplace_steps(given, grid, on_grid),
    )


def _laplace_steps(
    given: PotentialRelations, shells: Iterable[list[Quanta]], place: Callable[[Quanta], int]
) -> LaplaceSteps:
    found = LaplaceSteps([], [])
    for shell in shells:
        for t in sorted(shell, key=lambda t: t[2]):
            lower = hermite.laplace(given.squared_length, t)
            found.steps.extend((place(t), place(u), k) for u, k in lower.items())
        found.ends.append(len(found.steps))
    return found
