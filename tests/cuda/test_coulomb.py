"""The J-engine on CUDA, against contractions of the CPU's integrals."""

import numpy as np
import pytest

import tercet
from cuda.worker import FORWARD, REVERSE, fitted
from support import WATER
from tercet import Basis, DeviceError, Molecule, Shell


def operands(basis, aux, n=2):
    rng = np.random.default_rng(5)
    return rng.normal(size=(n, basis.size, basis.size)), rng.normal(size=(n, aux.size))


def compare(device, basis, aux, n=2, omega=0.0, name="cuda"):
    densities, coefficients = operands(basis, aux, n)
    options = {"omega": omega, "threshold": 0.0, "device": name}
    v, j = device(fitted, basis, aux, options, project=densities, potential=coefficients)
    tensor = tercet.eri3(basis, aux, omega=omega, threshold=0.0)
    for found, expected in (
        (v, np.einsum("abc,nab->nc", tensor, densities)),
        (j, np.einsum("abc,nc->nab", tensor, coefficients)),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=2e-12 * np.abs(expected).max())
    return v, j


def ladder(top, center, cartesian=False):
    """A shell of each l, on two centres."""
    shells = [
        Shell(l, np.add(center, [0.6 * (l % 2), 0, 0.4 * (l % 2)]), [1.4 - 0.1 * l], [1.0])
        for l in range(top + 1)
    ]
    return Basis.from_shells(shells, cartesian=cartesian)


def water():
    molecule = Molecule.from_xyz(WATER)
    return Basis(molecule, "6-31g"), Basis(molecule, "def2-svp")


def test_every_order_and_l(device):
    """The sample has straight-line kernels for the small ones, and loops for all others."""
    compare(device, ladder(6, [0, 0, 0]), ladder(8, [0.3, 1.1, -0.5]), n=1)


def test_every_straight_line_kernel(whole_device):
    compare(whole_device, ladder(3, [0, 0, 0]), ladder(7, [0.3, 1.1, -0.5]))
    compare(whole_device, ladder(2, [0, 0, 0]), ladder(6, [20, -9, 14]))


@pytest.mark.parametrize("omega", [0.0, 0.5, -0.5])
def test_operators_with_cartesian_shells(device, omega):
    compare(device, ladder(2, [0, 0, 0], True), ladder(4, [0.3, 1.1, -0.5], True), omega=omega)


def test_far_kets(device):
    compare(device, ladder(3, [0, 0, 0]), ladder(3, [20, -9, 14]), n=1)


def test_any_order_of_threads_gives_the_same_bits(device):
    results = []
    for order in (FORWARD, REVERSE, 3):
        device.configure(order=order)
        results.append(compare(device, *water()))
    for other in results[1:]:
        np.testing.assert_equal(other, results[0])


def test_more_batches_than_slices_and_long_runs_of_kets(device):
    many = Shell(0, [0, 0, 0], np.geomspace(0.1, 50, 66), np.ones(66))
    few = Shell(0, [0, 0.5, 1], [0.8], [1.0])
    compare(device, Basis.from_shells([many]), Basis.from_shells([few]), n=1)
    more = Shell(0, [0, 0, 0], np.geomspace(0.1, 50, 131), np.ones(131))
    compare(device, Basis.from_shells([few]), Basis.from_shells([more]), n=1)


def test_coulomb_matrix(device):
    basis, aux = water()
    densities, _ = operands(basis, aux)
    densities[1] = 0
    (found,) = device(fitted, basis, aux, {"device": "cuda"}, j=densities)
    np.testing.assert_allclose(found, tercet.DensityFit(basis, aux).j(densities), rtol=0, atol=1e-9)


def test_pairs_are_cut_to_fit(emulator):
    system = ladder(3, [0, 0, 0]), ladder(1, [0.3, 1.1, -0.5])
    compare(emulator, *system)
    whole = emulator.counts()
    emulator.configure(memory=whole["peak_memory"] - 1)
    compare(emulator, *system, name="cuda:1")
    cut = emulator.counts()
    assert (cut["busy_streams"], cut["used_devices"]) == (2, 0b10)
    assert (whole["busy_streams"], whole["used_devices"]) == (1, 0b01)


def test_every_failure_is_reported_and_nothing_leaks(emulator):
    system = ladder(0, [0, 0, 0]), ladder(0, [0, 0, 1])
    compare(emulator, *system)
    calls = emulator.counts()["calls"]
    for call in range(1, calls + 1):
        emulator.configure(failing_call=call)
        with pytest.raises(DeviceError, match="failed"):
            compare(emulator, *system)
        assert emulator.leaks() == 0
