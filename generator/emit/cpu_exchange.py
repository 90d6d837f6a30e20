"""The kernels of seminumerical exchange: a file for each, and the list of them all."""

from ..ir.exchange import ExchangeKernel
from ..maths.cartesian import ncart
from .files import render
from .printer import code
from .units import FIXED_COST, CpuFile


def exchange_files(kernels: list[ExchangeKernel]) -> list[CpuFile]:
    """To be compiled for each instruction set."""
    if not kernels:
        return []
    lookup = render("cpu/exchange/lookup.cpp.j2", kernels=kernels)
    return [*map(_kernel_file, kernels), CpuFile("cpu/exchange/lookup.cpp", lookup)]


def _kernel_file(kernel: ExchangeKernel) -> CpuFile:
    primitive, contracted = code(kernel.primitive, "Vec"), code(kernel.contracted, "Vec")
    text = render(
        "cpu/exchange/kernel.cpp.j2",
        kernel=kernel,
        primitive=primitive,
        contracted=contracted,
        na=ncart(kernel.la),
        nb=ncart(kernel.lb),
    )
    cost = FIXED_COST + primitive.operations + contracted.operations + 3 * contracted.outputs
    return CpuFile(f"cpu/exchange/{kernel.name}.cpp", text, cost)
