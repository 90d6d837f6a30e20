"""Options that several commands share."""

import argparse
from typing import Any

from .._basis.basis import CONVENTIONS, Basis
from .._basis.names import default_auxiliary
from .._molecule.molecule import Molecule


def add_system_options(parser: argparse.ArgumentParser) -> None:
    """The molecule and its two basis sets, for `read_system`."""
    parser.add_argument("molecule", metavar="MOL.xyz", help="the geometry")
    group = parser.add_argument_group("molecule and basis sets")
    group.add_argument("--basis", required=True, metavar="B", help="orbital basis: a name or file")
    group.add_argument(
        "--aux", metavar="X", help="auxiliary basis (default: the fitting basis that goes with B)"
    )
    group.add_argument("--unit", default="angstrom", help="of the geometry: angstrom or bohr")
    group.add_argument(
        "--frame", type=int, metavar="N", help="one of several frames: 0 is the first, -1 the last"
    )
    group.add_argument("--cartesian", action="store_true", help="Cartesian orbital functions")
    group.add_argument("--cartesian-aux", action="store_true", help="Cartesian auxiliary functions")
    group.add_argument(
        "--convention",
        type=str.lower,
        choices=CONVENTIONS,
        default="pyscf",
        help="order and norms of the functions in a shell (default: pyscf)",
    )


def read_system(arguments: argparse.Namespace) -> tuple[Basis, Basis]:
    """The orbital and the auxiliary basis."""
    mol = Molecule.from_xyz(arguments.molecule, arguments.unit, frame=arguments.frame)
    aux = default_auxiliary(arguments.basis) if arguments.aux is None else arguments.aux
    convention = arguments.convention
    return (
        Basis(mol, arguments.basis, cartesian=arguments.cartesian, convention=convention),
        Basis(mol, aux, cartesian=arguments.cartesian_aux, convention=convention),
    )


def input_files(arguments: argparse.Namespace) -> list[str | None]:
    """What an output must not replace."""
    return [arguments.molecule, arguments.basis, arguments.aux]


def print_system(arguments: argparse.Namespace, basis: Basis, aux: Basis) -> None:
    """Says which basis sets were used, since one of them may have been a default."""
    chosen = " (chosen by default)" if arguments.aux is None else ""
    for label, functions, remark in (("basis", basis, ""), ("aux", aux, chosen)):
        kind = "Cartesian " if functions.cartesian else ""
        print(f"{label:6} {functions.name}, {functions.size} {kind}functions{remark}")


def add_compute_options(parser: argparse.ArgumentParser, threshold: float) -> None:
    """The operator and how to run, for `compute_options`."""
    group = parser.add_argument_group("computation")
    group.add_argument(
        "--omega",
        type=float,
        default=0.0,
        metavar="W",
        help="erf(Wr)/r if positive, erfc(|W|r)/r if negative (default: 0, for 1/r)",
    )
    group.add_argument(
        "--threshold",
        type=float,
        default=threshold,
        metavar="T",
        help="bound on the error of screening; 0 turns it off (default: %(default)g)",
    )
    group.add_argument(
        "--threads", type=int, metavar="N", help="(default: OMP_NUM_THREADS, or every core)"
    )
    group.add_argument("--device", default="cpu", help="cpu, cuda or cuda:N (default: cpu)")


def compute_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `eri3` or `DensityFit`."""
    return {name: getattr(arguments, name) for name in ("omega", "threshold", "threads", "device")}
