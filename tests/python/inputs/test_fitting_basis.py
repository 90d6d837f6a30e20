"""The fitting basis that is chosen for J, against PySCF's exact Coulomb energy."""

import warnings

import basis_set_exchange
import numpy as np
import pytest
from pyscf import gto, scf

from tercet import Basis, DensityFit, Molecule
from tercet._basis.fitting import coulomb_fitting_basis, warn_if_cores_differ


def diatomic(first, second="H", distance=1.5):
    return Molecule([first, second], [[0, 0, 0], [0, 0, distance]])


def fitting_error(mol, name, source=None, cartesian=False):
    """In hartree, for a Hartree-Fock density after a few cycles."""
    basis = Basis(mol, source or name, cartesian=cartesian)
    labels = [f"{symbol}{index}" for index, symbol in enumerate(mol.symbols)]
    shells = {label: [] for label in labels}
    for shell in basis.shells:
        rows = np.column_stack([shell.exponents, shell.coefficients]).tolist()
        shells[labels[shell.atom]].append([shell.l, *rows])
    text = basis_set_exchange.get_basis(name, list(set(mol.symbols)), fmt="nwchem", header=False)
    potentials = "".join(text.partition("\nECP")[1:])
    ecp = {
        s: gto.basis.parse_ecp(potentials, s) for s in mol.symbols if f"\n{s} nelec" in potentials
    }
    atoms = list(zip(labels, mol.coordinates_bohr.tolist(), strict=True))
    mole = gto.M(atom=atoms, unit="bohr", basis=shells, ecp=ecp, cart=cartesian, verbose=0)
    mf = scf.RHF(mole).run(max_cycle=5, conv_check=False, chkfile=None)
    density = np.asarray(mf.make_rdm1())
    fitted = DensityFit(basis, coulomb_fitting_basis(mol, basis)).j(density)
    return abs(np.vdot(density, mf.get_j(mole, density) - fitted)) / 2


@pytest.mark.parametrize(
    ("symbol", "name", "chosen"),
    [
        ("Cl", "def2-SVPD", "def2-universal-JFIT"),
        ("I", "ma-def2-SVP", "def2-universal-JFIT"),
        ("Li", "cc-pVTZ", "x2c-JFIT (Li), cc-pVTZ-JKFIT (H)"),
        ("Br", "cc-pVDZ-DK", "x2c-JFIT"),
        ("I", "3-21G", "AutoAux-wide (I), x2c-JFIT (H)"),
        ("Au", "LANL2DZ", "def2-universal-JKFIT (Au), x2c-JFIT (H)"),
        ("Cu", "LANL2DZ", "AutoAux-wide (Cu), x2c-JFIT (H)"),
        ("Fr", "ANO-RCC-MB", "AutoAux-wide (Fr), x2c-JFIT (H)"),
    ],
)
def test_the_choice(symbol, name, chosen):
    mol = diatomic(symbol)
    assert coulomb_fitting_basis(mol, Basis(mol, name)).name == chosen


@pytest.mark.parametrize(("symbol", "name"), [("F", "cc-pVDZ"), ("I", "3-21G"), ("Cl", "LANL2DZ")])
def test_the_coulomb_energy_by_name_and_from_a_file(write, symbol, name):
    path = write(basis_set_exchange.get_basis(name, [symbol, "H"], fmt="gaussian94"))
    assert fitting_error(diatomic(symbol), name) < 2e-3
    assert fitting_error(diatomic(symbol), name, path) < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("symbol", "name", "cartesian"),
    [
        ("Li", "cc-pVTZ", False),
        ("Cl", "def2-SVPD", False),
        ("Cl", "pcseg-1", True),
        ("Cu", "STO-3G", False),
        ("Cu", "6-31G*", True),
        ("Br", "cc-pVDZ-DK", False),
        ("Br", "ANO-RCC-MB", False),
        ("Ag", "def2-SVP", True),
        ("I", "x2c-SVPall", False),
        ("I", "Stuttgart RLC", False),
        ("Au", "LANL2DZ", False),
    ],
)
def test_the_coulomb_energy_across_families(symbol, name, cartesian):
    mol = diatomic(symbol, "I", 2.7) if name.startswith("Stuttgart") else diatomic(symbol)
    assert fitting_error(mol, name, cartesian=cartesian) < 2e-3


@pytest.mark.parametrize(
    ("symbol", "name", "aux", "message"),
    [
        ("I", "3-21G", "weigend", "for I, 3-21G leaves 0 .* def2-universal-JFIT 28"),
        ("Cl", "LANL2DZ", "def2/JK", "for Cl, LANL2DZ leaves 10 "),
        ("Pd", "3-21G", "cc-pVDZ-PP-RIFIT", "cc-pVDZ-PP-RIFIT 28"),
        ("C", "ccecp-cc-pvdz", "cc-pvdz-jkfit", "leaves 2 "),
        ("I", "def2-SVP", "weigend", None),
        ("I", "cc-pVDZ-PP", "def2-SVP-RIFIT", None),
        ("ghost-I", "3-21G", "weigend", None),
        ("I", "3-21G", "autoaux", None),
    ],
)
def test_different_cores_draw_a_warning(symbol, name, aux, message):
    mol = Molecule([symbol], [0, 0, 0])
    basis = Basis(mol, name)
    if message:
        with pytest.warns(UserWarning, match=message):
            warn_if_cores_differ(basis, Basis(mol, aux))
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warn_if_cores_differ(basis, Basis(mol, aux, orbital=basis))
