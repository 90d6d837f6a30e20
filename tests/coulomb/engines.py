"""The J-engine at the level of `_core`, and the same results from stored integrals."""

import numpy as np

import tercet
from tercet import _core
from tercet._basis.native import native


class Engine:
    def __init__(self, basis, aux, part=0, parts=1, **options):
        self.basis, self.aux = basis, aux
        options = _core.Options(**{"threads": 1} | options)
        self.core = _core.CoulombEngine(native(basis), native(aux), options, part, parts)

    def project(self, densities, progress=None):
        out = np.full((*densities.shape[:-2], self.aux.size), np.nan)
        self.core.project(densities, out, progress)
        return out

    def potential(self, coefficients, progress=None):
        out = np.full((*coefficients.shape[:-1], self.basis.size, self.basis.size), np.nan)
        self.core.potential(coefficients, out, progress)
        return out

    def gradient(self, density, coefficients):
        """A row for each orbital shell, and then for each auxiliary one."""
        outs = [np.full((len(b.shells), 3), np.nan) for b in (self.basis, self.aux)]
        self.core.gradient(density, coefficients, *outs)
        return np.concatenate(outs)


def random_inputs(basis, aux, *stack):
    """A density without any symmetry, and coefficients."""
    rng = np.random.default_rng(7)
    return (
        rng.uniform(-1, 1, (*stack, basis.size, basis.size)),
        rng.uniform(-1, 1, (*stack, aux.size)),
    )


def contract(tensor, density, coefficients):
    """What `project` and `potential` should give."""
    return np.tensordot(density, tensor, 2), np.tensordot(coefficients, tensor, (-1, -1))


def shell(l, center, *exponents, contractions=1):
    rng = np.random.default_rng(l + len(exponents))
    return tercet.Shell(l, center, exponents, rng.uniform(0.3, 1, (len(exponents), contractions)))


def water_chain(count, spacing=5.5):
    """Water molecules along a bent line, in bohr: long enough for the tree, with few pairs."""
    rng = np.random.default_rng(count)
    water = np.array([[0, 0, 0], [1.43, 1.11, 0], [-1.43, 1.11, 0]])
    places = [
        water @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + spacing * np.array([k, np.sin(k), k / 3])
        for k in range(count)
    ]
    return tercet.Molecule(["O", "H", "H"] * count, np.concatenate(places), unit="bohr")
