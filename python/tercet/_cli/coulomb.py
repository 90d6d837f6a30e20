"""`tercet coulomb`."""

import argparse
import re
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import shown
from .._shared.errors import InputError
from .._shared.limits import COULOMB_THRESHOLD
from .._shared.names import printable
from .._shared.output import check_output, save_npy
from .._shared.ranks import Ranks
from .._shared.stack import Stack
from ._arguments import (
    add_compute_options,
    add_system_options,
    compute_options,
    input_files,
    print_system,
    read_system,
)
from ._mpi import world
from ._outputs import check_distinct

SUMMARY = "compute the density-fitted Coulomb matrix of a density"


def configure(parser: argparse.ArgumentParser) -> None:
    add_system_options(parser)
    parser.add_argument(
        "--density", required=True, metavar="D.npy", help="a density matrix, or a stack of them"
    )
    parser.add_argument("-o", "--output", required=True, metavar="J.npy", help="where J goes")
    parser.add_argument(
        "--max-memory",
        type=_size,
        metavar="SIZE",
        help="refuse a job that needs more, for each rank: bytes, or as in 500M or 2.5G",
    )
    parser.add_argument(
        "--mpi", action="store_true", help="share the work among the ranks that mpiexec started"
    )
    add_compute_options(parser, threshold=COULOMB_THRESHOLD)


def run(arguments: argparse.Namespace) -> None:
    if arguments.mpi:
        with world(arguments.stopper) as (ranks, never_abort):
            _compute(arguments, ranks, never_abort)
    else:
        _compute(arguments, Ranks(None), lambda: None)


def _compute(
    arguments: argparse.Namespace, ranks: Ranks, before_writing: Callable[[], None]
) -> None:
    from .._fit import DensityFit

    basis, aux = read_system(arguments, for_coulomb=True)
    density = _read_density(arguments.density, basis.size)
    if ranks.leads:
        size = density.size * (16 if np.iscomplexobj(density) else 8)
        check_output(arguments.output, size)
    # Each rank may have been given files of its own.
    outputs = ranks.from_leader([arguments.output])
    check_distinct(outputs, [*input_files(arguments), arguments.density])

    options = compute_options(arguments)
    fit = DensityFit(basis, aux, max_memory=arguments.max_memory, comm=ranks.comm, **options)
    began = time.perf_counter()
    coulomb = fit.j(density)
    seconds = time.perf_counter() - began

    before_writing()
    if ranks.leads:
        save_npy(arguments.output, coulomb)
        print_system(arguments, basis, aux)
        print(f"shape  {coulomb.shape}")
        if coulomb.ndim == 2:
            energy = np.real_if_close(np.einsum("ab,ba", coulomb, density) / 2)
            print(f"energy {energy:.12g} hartree, as tr(D J) / 2")
        where = f" on {ranks.size} ranks" if ranks.size > 1 else ""
        print(f"time   {seconds:.3g} s{where}, with the set-up")
        print(f"wrote  {printable(arguments.output)}")


def _read_density(path: str, functions: int) -> NDArray[Any]:
    """Mapped rather than read, so that a wrong file costs no time and no memory."""
    try:
        density = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Exception:  # a damaged header is parsed as Python, and fails in many ways
        density = None
    if not isinstance(density, np.ndarray):
        raise InputError(f"{path}: not a whole .npy file of numbers, as numpy.save writes")
    try:
        Stack(density, "the density", (functions, functions), Ranks(None))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return density


def _size(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?) ?(?:([kmgt])i?)?b?", text.lower())
    if not found:
        raise argparse.ArgumentTypeError(f"{shown(text)} is not a size such as 500M or 2.5G")
    return float(found[1]) * float(1024 ** " kmgt".index(found[2] or " "))
