"""Small grids, and the sums over them written out with PySCF's values of the functions."""

from functools import cache

import numpy as np
from pyscf import dft, gto

import tercet

KINDS = {"lda": 1, "gga": 4, "mgga": 5}
_SECOND = [[4, 5, 6], [5, 7, 8], [6, 8, 9]]


@cache
def dimer(basis="6-31g*", cart=False):
    """Two molecules far enough apart for screening to matter, and a coarse grid around them."""
    atoms = "O 0 0 0.1; H 0 0.77 -0.47; H 0.1 -0.75 -0.5; F 4.4 0.3 1; H 5.3 0.4 1.2"
    mol = gto.M(atom=atoms, basis=basis, cart=cart, verbose=0)
    grids = dft.Grids(mol).set(atom_grid=(24, 50), alignment=0).build()
    return mol, grids.coords, grids.weights


def grid_of(mol, points, weights, **options):
    return tercet.Grid(tercet.Basis.from_pyscf(mol), points, weights, **options)


def random_density(size, seed=0, rank=6):
    orbitals = np.random.default_rng(seed).normal(size=(size, rank)) / 3
    return orbitals @ orbitals.T


def shaped(variables, kind):
    """From shape (5, n), as `Grid` takes and gives them."""
    return variables[0] if kind == "lda" else variables[: KINDS[kind]]


def all_variables(mol, points, dm):
    ao = dft.numint.eval_ao(mol, points, 1)
    products = ao @ ((dm + dm.T) / 2)
    rho = np.einsum("kga,ga->kg", ao, products[0]) * np.array([1, 2, 2, 2])[:, None]
    return np.vstack([rho, np.einsum("kga,kga->g", ao[1:], products[1:]) / 2])


def _weighted(weights, potential):
    padded = np.zeros((5, len(weights)), np.result_type(potential, float))
    padded[: len(np.atleast_2d(potential))] = potential
    return padded * weights


def matrix(mol, points, weights, potential):
    ao, v = dft.numint.eval_ao(mol, points, 1), _weighted(weights, potential)
    half = np.einsum("kga,kg->ag", ao, v[:4] * np.array([0.5, 1, 1, 1])[:, None]) @ ao[0]
    return half + half.T + sum((slope.T * v[4]) @ slope for slope in ao[1:]) / 2


def gradient(mol, points, weights, dm, potential):
    ao, v = dft.numint.eval_ao(mol, points, 2), _weighted(weights, potential)
    products = ao[:4] @ dm
    by_function = np.einsum("xga,kga,kg->ax", ao[1:4], products, v[:4], optimize=True)
    for k in range(3):
        partner = products[0] * v[1 + k, :, None] + products[1 + k] * v[4, :, None] / 2
        by_function += np.einsum("xga,ga->ax", ao[_SECOND[k]], partner)
    return np.array([-2 * by_function[a:b].sum(axis=0) for *_, a, b in mol.aoslice_by_atom()])


def model(variables, points):
    """A smooth functional of all variables of a stack: the square of a mixture of them."""
    flat = variables.reshape(-1, len(points))
    factors = np.cos(np.arange(len(flat)))[:, None] / (1 + np.arange(len(flat))[:, None]) ** 2
    mixture = (factors * flat).sum(axis=0)
    root = np.sqrt(1 + mixture**2)
    return mixture**2 / (root + 1), (factors * (mixture / root)).reshape(variables.shape)
