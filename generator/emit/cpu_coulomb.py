"""The J-engine's kernels for the CPU, and the tables that its written code loops over."""

from itertools import accumulate
from typing import NamedTuple

from ..classes import MAX_AUX_L, MAX_BRA_L
from ..ir.coulomb import seed_words
from ..ir.cpu_coulomb import CoulombStages, Stage, on_grid
from ..maths import hermite
from ..maths.cartesian import components_between, position
from ..plan import coulomb as plan
from .files import render
from .printer import Code, code
from .units import CpuFile

_FOLDER = "cpu/coulomb"
_ENTRIES_PER_OPERATION = 20  # in the time that they take to compile
_LOOKUP_COST = 4000


class _Printed(NamedTuple):
    stage: Stage
    is_source: bool  # or else a Hermite stage
    forward: Code
    backward: Code


def coulomb_files(stages: CoulombStages) -> list[CpuFile]:
    """To be compiled for each instruction set."""
    kernels = [
        _Printed(stage, is_source, code(stage.forward, "Vec"), code(stage.backward, "Vec"))
        for is_source, group in ((True, stages.source), (False, stages.hermite))
        for stage in group
    ]
    regular = [code(graph, "Vec") for graph in stages.regular]
    irregular = code(stages.irregular, "Vec")
    cost = irregular.operations + sum(body.operations for body in regular)
    sources, hermites = plan.source_kernels(), plan.hermite_kernels()
    files = [
        _tables(stages),
        _file("stages.hpp", kernels=kernels, regular=regular),
        _file("harmonics.cpp", cost, regular=regular, irregular=irregular),
        _loops(stages),
        _file("lookup.cpp", _LOOKUP_COST, sources=sources, hermites=hermites),
    ]
    for order in sorted({kernel.stage.order for kernel in kernels}):
        if large := [k for k in kernels if k.stage.order == order and not k.stage.inline]:
            cost = sum(k.forward.operations + k.backward.operations for k in large)
            files.append(_file(f"order_{order}.cpp", cost, "large.cpp", kernels=large))
    return files


def _file(name: str, cost: int = 0, template: str = "", **values: object) -> CpuFile:
    text = render(f"{_FOLDER}/{template or name}.j2", plan=plan, **values)
    return CpuFile(f"{_FOLDER}/{name}", text, cost)


def _tables(stages: CoulombStages) -> CpuFile:
    return _file(
        "tables.hpp",
        quanta=components_between(0, MAX_BRA_L),
        factorials=[hermite.factorials(t) for t in components_between(0, MAX_AUX_L)],
        cartesian=[position(t) for t in hermite.traceless_up_to(MAX_BRA_L)],
        grid=[on_grid(t) for t in hermite.traceless_up_to(plan.GRID_ORDER)],
        seed_words=[seed_words(order) for order in range(-1, MAX_BRA_L + 1)],
        laplace={"Cartesian": stages.cartesian_laplace, "Grid": stages.grid_laplace},
    )


def _loops(stages: CoulombStages) -> CpuFile:
    """The rows of both stages, each laid end to end."""
    steps: list[tuple[int, int, int, int]] = []
    outputs, words = [], seed_words(MAX_BRA_L)
    for rows, place in stages.hermite_rows:
        for row in rows:
            steps += [(words, entry.source, entry.k, entry.i) for entry in row]
            words += 1
        outputs.append((place, len(steps), words))
    source_rows = [row for of_l in stages.source_rows for row in of_l]
    ends = list(accumulate(len(row.products) for row in source_rows))
    return _file(
        "program.cpp",
        len(steps) // _ENTRIES_PER_OPERATION,
        steps=steps,
        outputs=outputs,
        products=[product for row in source_rows for product in row.products],
        source_rows=zip([0, *ends], ends, (row.seeds for row in source_rows), strict=False),
        first_rows=[0, *accumulate(map(len, stages.source_rows))],
    )
