"""Building and running the C, C++ and Fortran programs against some build of the library."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyscf import df, gto

from support import ROOT
from tercet import Basis


def environment(**more):
    """With this Python's own programs, such as cmake and ninja, on the path."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    inherited = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "TERCET_ISA")}
    return inherited | {"PATH": path} | more


def need(*programs):
    """Skips the test if a program is missing."""
    for program in programs:
        if shutil.which(program, path=environment()["PATH"]) is None:
            pytest.skip(f"{program} is not installed")


def run(*command, cwd=None, **variables):
    """The standard output of a command that must succeed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-6000:]}\n{done.stderr[-6000:]}"
    return done.stdout.strip()


def cached(folder):
    """Variables with which ccache, if it is there, serves builds under different folders alike."""
    if shutil.which("ccache") is None:
        return {}
    return {
        "CMAKE_CXX_COMPILER_LAUNCHER": "ccache",
        "CCACHE_BASEDIR": str(folder),
        "CCACHE_NOHASHDIR": "1",
        "TMPDIR": str(folder),
    }


def build(source, folder, *options, **variables):
    """Configures and builds a CMake project of the repository."""
    need("cmake", "ninja")
    options += ("--no-warn-unused-cli", f"-DPython_EXECUTABLE={sys.executable}")
    run("cmake", "-G", "Ninja", "-S", ROOT / source, "-B", folder, *options, **variables)
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", min(os.cpu_count(), 8))
    run("cmake", "--build", folder, "--parallel", jobs, **variables)
    return folder


def check_example(language, folder, *options):
    build(f"examples/{language}", folder, *options)
    run("ctest", "--test-dir", folder, "--output-on-failure", "--no-tests=error")


def write_cases(folder, max_l, max_aux_l):
    """Inputs of check_core with every class up to these limits, and PySCF's integrals."""
    settings = [(max_l, max_aux_l, False, 0.0), (min(max_l, 2), min(max_aux_l, 4), True, -0.4)]
    paths = [folder / f"case{k}" for k in range(len(settings))]
    for path, (l, aux_l, cart, omega) in zip(paths, settings, strict=True):
        mole, auxmole = _molecules(l, aux_l, cart)
        integrals = _integrals(mole, auxmole)
        if omega:  # by difference, since PySCF's own erfc integrals are off by up to 2e-11
            with mole.with_range_coulomb(-omega), auxmole.with_range_coulomb(-omega):
                integrals = map(np.subtract, integrals, _integrals(mole, auxmole))
        arrays = [*_arrays(mole), *_arrays(auxmole), [omega], *integrals]
        np.concatenate([np.r_[np.size(x), np.ravel(x)] for x in arrays]).tofile(path)
    return paths


def _integrals(mole, auxmole):
    return df.incore.aux_e2(mole, auxmole), auxmole.intor("int2c2e")


def _molecules(max_l, max_aux_l, cart):
    """Two atoms with all l, and a far one. Nine s kets are more than any vector has lanes."""
    atoms = "He1 0.1 -0.2 0.3; He2 0.8 0.5 -0.4; He3 9 -7 8"
    general = [[l, [3.1, 0.4, -0.3], [0.6, 0.7, 1.1]] for l in (0, 1)]

    def make(near, other, far):
        basis = {"He1": near, "He2": other, "He3": far}
        return gto.M(atom=atoms, basis=basis, unit="bohr", cart=cart)

    def ladder(highest, exponent):
        return [[l, [exponent + 0.1 * l, 1.0]] for l in range(highest + 1)]

    many = [[0, [0.3 * 1.5**k, 1.0]] for k in range(9)]
    return (
        make(ladder(max_l, 0.9), general + ladder(max_l, 1.2)[2:], ladder(1, 1.5)),
        make(general + many, ladder(max_aux_l, 1.1), ladder(max_aux_l, 2.0)),
    )


def _arrays(mole):
    yield [mole.nbas, mole.cart]
    for shell in Basis.from_pyscf(mole).shells:
        yield from ([shell.l, *shell.center], shell.exponents, shell._columns.T)
