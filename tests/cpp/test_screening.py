"""The shared screening against a source with a pole, which no Gaussian shell has."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from pyscf import gto

from cpp.programs import need, run
from support import ROOT

EXPONENTS = [(0.05, 0.3), (1.0, 1.0), (2000.0, 0.4), (900.0, 4000.0)]


@pytest.fixture(scope="module")
def keeps(tmp_path_factory):
    need("c++")
    folder = tmp_path_factory.mktemp("poles")
    request = ("--target", "cpu", "--classes", "ss|s", "--out", folder)
    run(sys.executable, "-m", "generator", *request, cwd=ROOT)
    includes = [f"-I{path}" for path in (folder, ROOT / "csrc", ROOT / "csrc/include")]
    sources = ROOT / "tests/cpp/screen_poles.cpp", ROOT / "csrc/core/bra_pairs.cpp"
    run("c++", "-std=c++20", *includes, *sources, "-o", folder / "screen")

    def ask(cases, factor):
        """With a threshold of `factor` times the largest integral of each case."""
        rows = [(*case, factor * largest_integral(*case)) for case in cases]
        text = "\n".join(" ".join(map(str, row)) for row in rows)
        answers = subprocess.check_output([folder / "screen"], input=text, text=True)
        return [answer == "1" for answer in answers.split()]

    return ask


def largest_integral(la, lb, alpha, beta, distance):
    """PySCF's, of two primitives without norms, with a unit charge anywhere near P."""
    mole = gto.M(
        atom=[("He1", (0, 0, 0)), ("He2", (0, 0, distance))],
        basis={"He1": [[la, [alpha, 1]]], "He2": [[lb, [beta, 1]]]},
        unit="bohr",
        cart=True,
    )
    for shell, l in zip(mole._bas, (la, lb), strict=True):
        # libcint multiplies s and p functions, and no others, by the norm of their harmonics.
        mole._env[shell[gto.PTR_COEFF]] = np.sqrt(4 * np.pi / (2 * l + 1)) if l < 2 else 1
    gamma = alpha + beta
    steps = np.array(list(itertools.product((0, 0.7), (0,), np.linspace(-2, 2, 9))))
    points = steps / np.sqrt(gamma) + (0, 0, beta / gamma * distance)
    split = mole.ao_loc[1]
    return np.abs(mole.intor("int1e_grids", grids=points)[:, :split, split:]).max()


def cases(*ls):
    return [
        (la, lb, alpha, beta, apart * (1 / alpha + 1 / beta) ** 0.5)
        for (la, lb), (alpha, beta), apart in itertools.product(ls, EXPONENTS, (0.01, 1, 4))
    ]


def test_no_integral_above_the_threshold_is_lost(keeps):
    some = cases((0, 0), (1, 0), (1, 1), (0, 3), (2, 2), (4, 3))
    assert keeps(some, 1 - 1e-9) == [True] * len(some)


def test_the_bound_is_exact_for_s_functions(keeps):
    some = cases((0, 0))
    assert keeps(some, 1 + 1e-9) == [False] * len(some)
