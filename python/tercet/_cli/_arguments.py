"""Options that several commands share."""

import argparse
import os
from typing import Any

from .._basis.basis import CONVENTIONS, Basis
from .._basis.fitting import coulomb_fitting_basis, default_auxiliary, warn_if_cores_differ
from .._molecule.molecule import Molecule
from .._shared.errors import InputError


def add_system_options(parser: argparse.ArgumentParser) -> None:
    """The molecule and its two basis sets, for `read_system`."""
    parser.add_argument(
        "molecule",
        metavar="MOL",
        help="the geometry: XYZ, PDB, MOL, SDF, Turbomole, Tinker, or atoms under charge and spin",
    )
    group = parser.add_argument_group("molecule and basis sets")
    group.add_argument("--basis", required=True, metavar="B", help="orbital basis: a name or file")
    group.add_argument(
        "--aux",
        metavar="X",
        help="auxiliary basis: a name, a file or autoaux (default: one that goes with B)",
    )
    group.add_argument("--select", metavar="NAME", help="one of several sets in the file B")
    group.add_argument("--aux-select", metavar="NAME", help="one of several sets in the file X")
    group.add_argument(
        "--unit", help="of the geometry: angstrom or bohr (default: the file's own, else angstrom)"
    )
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


def read_system(arguments: argparse.Namespace, *, for_coulomb: bool = False) -> tuple[Basis, Basis]:
    """The orbital and the auxiliary basis. `for_coulomb` makes the default one that fits J."""
    if arguments.aux is None and arguments.aux_select is not None:
        raise InputError("--aux-select picks a set in the file that --aux names; give both")
    mol = Molecule.from_file(arguments.molecule, arguments.unit, frame=arguments.frame)
    common = {"cartesian": arguments.cartesian, "convention": arguments.convention}
    basis = Basis(mol, arguments.basis, select=arguments.select, **common)
    common["cartesian"] = arguments.cartesian_aux
    if arguments.aux is None and for_coulomb:
        return basis, coulomb_fitting_basis(mol, basis, **common)
    name = default_auxiliary(arguments.basis) if arguments.aux is None else arguments.aux
    aux = Basis(mol, name, select=arguments.aux_select, orbital=basis, **common)
    warn_if_cores_differ(basis, aux)
    return basis, aux


def input_files(arguments: argparse.Namespace) -> list[str | None]:
    """What an output must not replace, with `~` expanded as the readers expand it."""
    given = (arguments.molecule, arguments.basis, arguments.aux, vars(arguments).get("density"))
    paths = [path for path in given if path is not None]
    return [*dict.fromkeys([*paths, *map(os.path.expanduser, paths)])]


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
