"""The shell-sets that a kernel is counted on, and their integrals by the CPU."""

import math
import struct
import subprocess
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tercet
from generator.classes import ShellClass
from generator.maths.harmonics import solid_harmonics

from .interpreter import Tally, run_kernel
from .machine_code import CountError, Kernel, run
from .warp import Lanes

TOLERANCE = 1e-11  # of the largest integral in a shell-set

_A, _B = np.array([0.1, -0.2, 0.3]), np.array([0.8, 0.7, -0.8])
_NEAR, _FAR = 2.0, 25.0  # bohr from the origin


class Contraction(NamedTuple):
    """The primitive pairs of the bra, and the primitives of each ket."""

    pairs: int
    primitives: int


def layout_program(folder: Path, work: Path) -> Path:
    """image.cpp, compiled with the tables of a generated folder."""
    sources = Path(__file__).with_name("image.cpp"), folder / "tables.cpp"
    tables = folder / "cuda" / "index_tables.cpp"
    run("c++", "-std=c++20", "-I", folder, *sources, tables, "-o", work / "image")
    return work / "image"


@dataclass(frozen=True)
class Workload:
    """One bra against `sets` kets, which are near and far by turns. Every coefficient is 1."""

    cls: ShellClass
    contraction: Contraction
    sets: int

    @property
    def exponents(self) -> tuple[Lanes, Lanes, Lanes]:
        pairs, primitives = self.contraction
        return np.geomspace(1.2, 5, pairs), np.array([0.7]), np.geomspace(0.9, 3, primitives)

    @property
    def centers(self) -> Lanes:
        directions = np.random.default_rng(0).normal(size=(self.sets, 3))
        distances = np.resize([_NEAR, _FAR], self.sets) / np.linalg.norm(directions, axis=1)
        return directions * distances[:, None]

    def count(self, kernel: Kernel, program: Path) -> Tally:
        """Runs the kernel, and refuses the count unless its integrals are right."""
        expected = self._integrals().reshape(self.sets, -1)
        text = " ".join(map(str, [*self._numbers(), kernel.team, expected.shape[1]]))
        image = subprocess.run(program, input=text.encode(), capture_output=True, check=True).stdout
        size, out, *strides, end = struct.unpack_from("5q", image)
        image = image[struct.calcsize("5q") :]
        memory = np.frombuffer(bytearray(image[size:].ljust(end, b"\xff")), np.uint8)
        tally = run_kernel(kernel, image[:size], memory, self.sets)

        found = memory[out:].view(np.float64)[np.tensordot(strides, np.indices(expected.shape), 1)]
        error = (np.abs(found - expected).max(1) / np.abs(expected).max(1)).max()
        if not error <= TOLERANCE:
            raise CountError(f"the integrals of ({self.cls}) are off by {error:.1e}")
        return tally

    def _numbers(self) -> list[float]:
        """The input of image.cpp, by the definitions in cuda/batch.hpp."""
        first, (second,), third = self.exponents
        ab = _A - _B
        numbers = [*_A, *ab, len(first)]
        for zeta in first:
            gamma = zeta + second
            overlap = math.exp(-zeta * second / gamma * (ab @ ab))
            numbers += [
                *(-second / gamma * ab),
                0.5 / gamma,
                2 * math.pi**2.5 * overlap / gamma**1.5,
            ]
        numbers.append(len(third))
        for zeta in third:
            numbers += [zeta ** -(self.cls.lc + 1.5), 1 / zeta]
        return [*numbers, self.sets, *self.centers.ravel()]

    def _integrals(self) -> Lanes:
        """[set][c][a][b], over the unnormalised functions of the kernels."""
        momenta = self.cls.la, self.cls.lb, self.cls.lc
        total = 0
        for zetas in product(*self.exponents):
            a, b, c = (
                _shells(*each)
                for each in zip(momenta, ([_A], [_B], self.centers), zetas, strict=True)
            )
            bases = tercet.Basis.from_shells(a + b), tercet.Basis.from_shells(c)
            sets = list(tercet.shell_sets(*bases, [(0, 1, k) for k in range(self.sets)]))
            total += np.einsum("kabc,a,b,c->kcab", sets, *map(_norms, momenta, zetas))
        return np.asarray(total)


def _shells(l: int, centers: Lanes, zeta: float) -> list[tercet.Shell]:
    return [tercet.Shell(l, center, [zeta], [1.0]) for center in centers]


def _norms(l: int, zeta: float) -> Lanes:
    """Of each harmonic with integer coefficients, times exp(-zeta r^2)."""
    racah = 2 * math.pi / (2 * l + 1) * math.gamma(l + 1.5) / (2 * zeta) ** (l + 1.5)
    return math.sqrt(racah) / np.array([harmonic.norm for harmonic in solid_harmonics(l)])
