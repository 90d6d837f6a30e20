from functools import cache, cached_property

import numpy as np
import pytest
import scipy.linalg

import tercet
from tercet._shared import budget, memory

WATER = "O 0 0.02 0.1; H 0.1 0.757 0.587; H 0 -0.78 0.55"


class System:
    """A molecule, and density fitting as the textbook has it, on PySCF's integrals."""

    def __init__(self, atom=WATER, basis="def2-svp", aux="weigend", omega=0.0, **settings):
        gto = pytest.importorskip("pyscf.gto")
        self.omega = omega
        self.mole = gto.M(atom=atom, basis=basis, spin=None, verbose=0, **settings)
        self.aux_mole = gto.M(atom=atom, basis=aux, spin=None, verbose=0, **settings)
        self.nao, self.naux = int(self.mole.nao), int(self.aux_mole.nao)
        self.basis = tercet.Basis.from_pyscf(self.mole)
        self.aux = tercet.Basis.from_pyscf(self.aux_mole)

    def fit(self, **options):
        return tercet.DensityFit(self.basis, self.aux, omega=self.omega, **options)

    def random(self, *outer, shape=None, seed=0, imaginary=False):
        parts = np.random.default_rng(seed).normal(0, 0.2, (2, *outer, *(shape or [self.nao] * 2)))
        return parts[0] + 1j * parts[1] if imaginary else parts[0]

    @cached_property
    def integrals(self):
        from pyscf.df import incore

        with self.mole.with_range_coulomb(self.omega):
            return np.ascontiguousarray(incore.aux_e2(self.mole, self.aux_mole))

    @cached_property
    def metric(self):
        with self.aux_mole.with_range_coulomb(self.omega):
            return self.aux_mole.intor("int2c2e")

    @cached_property
    def fitted(self):
        rows = self.integrals.reshape(-1, self.naux).T
        try:
            lower = scipy.linalg.cholesky(self.metric, lower=True)
            fitted = scipy.linalg.solve_triangular(lower, rows, lower=True)
        except np.linalg.LinAlgError:
            values, vectors = scipy.linalg.eigh(self.metric)
            kept = values > 1e-11
            fitted = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
        return fitted.reshape(-1, self.nao, self.nao)

    def j(self, dm):
        weights = np.einsum("pcd,...dc->...p", self.fitted, dm)
        return np.einsum("pab,...p->...ab", self.fitted, weights)

    def k(self, dm):
        return (self.fitted @ dm[..., None, :, :] @ self.fitted).sum(axis=-3)

    def finite_difference(self, energy, direction, step=2e-3):
        """The derivative of energy(system) along a displacement of all atoms, to fourth order."""

        def at(distance):
            places = self.mole.atom_coords() + distance * direction
            atoms = [(self.mole.atom_symbol(i), place) for i, place in enumerate(places)]
            bases = self.mole.basis, self.aux_mole.basis
            return energy(System(atoms, *bases, self.omega, unit="bohr", cart=self.mole.cart))

        return (8 * (at(step) - at(-step)) - at(2 * step) + at(-2 * step)) / (12 * step)


@pytest.fixture
def free_memory(monkeypatch):
    """Sets the bytes that the machine has free, and returns a list of the times it is asked."""

    def set_to(size):
        asked = []
        monkeypatch.setattr(memory, "shared_memory", lambda: asked.append(size) or size)
        monkeypatch.setattr(budget, "_reading", memory.RecentReading())
        return asked

    return set_to


@pytest.fixture(scope="session")
def make():
    return System


@pytest.fixture(scope="session")
def water():
    return System()


@pytest.fixture(scope="session")
def chain():
    """Long enough that many pairs are screened out, and with two tiles of fitted functions."""
    atoms = WATER + "; O 0.3 0 3.2; H 0.4 0.8 3.7; H 0 -0.7 3.8; F 0 1 9; H 0.5 0 9.8"
    return System(atoms, "6-31g")


@cache
def _named(name):
    high = [[0, [1.1, 1.0]], [4, [0.9, 1.0]], [6, [1.3, 1.0]]]
    high_aux = [[0, [1.0, 1.0]], [3, [1.5, 1.0]], [7, [1.2, 1.0]], [8, [2.0, 1.0]]]
    return {
        "water": System,
        "general contractions": lambda: System(basis="cc-pvdz", aux="cc-pvdz-jkfit"),
        "cartesian": lambda: System(basis="6-31g*", cart=True),
        "transition metal": lambda: System("Fe 0 0 0; C 0 0.2 1.8; O 0.1 0.3 2.95"),
        "high l": lambda: System("He 0 0 0; He 0.4 0.5 0.9", {"He": high}, {"He": high_aux}),
        "short range": lambda: System(omega=-0.4),
        "one function": lambda: System("H 0 0 0", "sto-3g", {"H": [[0, [0.8, 1.0]]]}),
        "far apart": lambda: System("He 0 0 0; He 0 0 5000; H 0 0.8 5000"),
    }[name]()


@pytest.fixture(
    params=[
        "water",
        "general contractions",
        "cartesian",
        "transition metal",
        "high l",
        "short range",
        "one function",
        "far apart",
    ]
)
def system(request):
    return _named(request.param)
