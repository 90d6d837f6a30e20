"""The grid's kernels: a file for each shell, and the list of them all."""

from ..classes import LETTERS
from ..ir.grid import GridKernel
from .files import render
from .printer import code
from .units import FIXED_COST, CpuFile


def grid_files(shells: list[list[GridKernel]]) -> list[CpuFile]:
    """To be compiled for each instruction set. `shells` has the kernels of each l from 0 up."""
    if not shells:
        return []
    # For each l, spherical and then Cartesian, which are the same up to p.
    table = [
        [[k.name for k in kernels if k.cartesian == (kind and k.l > 1)] for kind in (False, True)]
        for kernels in shells
    ]
    lookup = render("cpu/grid/lookup.cpp.j2", shells=shells, table=table)
    return [*map(_shell_file, shells), CpuFile("cpu/grid/lookup.cpp", lookup)]


def _shell_file(kernels: list[GridKernel]) -> CpuFile:
    letter = LETTERS[kernels[0].l]
    printed = [(kernel, code(kernel.graph, "Vec")) for kernel in kernels]
    text = render("cpu/grid/values.cpp.j2", letter=letter, kernels=printed)
    cost = sum(FIXED_COST + body.operations + body.outputs for _, body in printed)
    return CpuFile(f"cpu/grid/values_{letter}.cpp", text, cost)
