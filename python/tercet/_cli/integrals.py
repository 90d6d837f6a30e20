"""`tercet integrals`."""

import argparse
import contextlib
import math

from .._integrals import info, tensor_shape
from .._shared.limits import INTEGRAL_THRESHOLD
from .._shared.memory import format_bytes
from .._shared.names import printable
from .._shared.output import check_output, whole_npy
from .._shared.progress import progress_bar
from ._arguments import (
    add_compute_options,
    add_system_options,
    compute_options,
    input_files,
    print_system,
    read_system,
)
from ._outputs import check_distinct
from ._tiles import stream_tensor

SUMMARY = "compute the tensor (ab|C), and print its shape, norm and time"


def configure(parser: argparse.ArgumentParser) -> None:
    add_system_options(parser)
    parser.add_argument(
        "-o", "--output", metavar="OUT.npy", help="write the tensor, which need not fit in memory"
    )
    parser.add_argument(
        "--packed", action="store_true", help="keep only a >= b, in row a*(a+1)//2 + b"
    )
    add_compute_options(parser, threshold=INTEGRAL_THRESHOLD)


def run(arguments: argparse.Namespace) -> None:
    basis, aux = read_system(arguments)
    path, packed = arguments.output, arguments.packed
    shape = tensor_shape(basis.size, basis.size, aux.size, packed)
    if path is not None:
        check_output(path)
        check_distinct([path], input_files(arguments))
    output = contextlib.nullcontext() if path is None else whole_npy(path, shape)
    with output as file, progress_bar("integrals") as progress:
        summary = stream_tensor(basis, aux, packed, file, progress, **compute_options(arguments))

    distinct = math.prod(tensor_shape(basis.size, basis.size, aux.size, True))
    where = info()["isa"] if arguments.device == "cpu" else arguments.device
    print_system(arguments, basis, aux)
    print(f"shape  {shape}, {format_bytes(8 * math.prod(shape))}")
    print(f"norm   {summary.norm:.12g}")
    print(
        f"time   {summary.seconds:.3g} s on {where}, "
        f"{distinct / summary.seconds / 1e6:.1f} million distinct integrals a second"
    )
    if path is not None:
        print(f"wrote  {printable(path)}")
