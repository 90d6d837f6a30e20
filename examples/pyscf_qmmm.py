"""Forces on a molecule and on the MM charges beside it: python pyscf_qmmm.py [MOL.xyz]"""

import sys
from pathlib import Path

import numpy as np
from pyscf import dft, gto, qmmm

import tercet

path = sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).with_name("water.xyz"))
mol = gto.M(atom=path, basis="def2-svp", verbose=0)

# One molecule of TIP3P water, 3 Å beyond the last atom along x.
corner = mol.atom_coords("angstrom").max(axis=0)
positions = corner + np.array([[3.0, 0, 0], [3.586, 0.757, 0], [3.586, -0.757, 0]])
charges = [-0.834, 0.417, 0.417]

mf = qmmm.mm_charge(dft.RKS(mol, xc="b3lyp").density_fit(), positions, charges)
mf = tercet.pyscf.accelerate(mf)
print(f"energy {mf.kernel():.8f} hartree")

gradients = mf.Gradients()
on_atoms = -gradients.kernel()
on_charges = -(gradients.grad_hcore_mm(mf.make_rdm1()) + gradients.grad_nuc_mm())
print("forces on the atoms, in hartree/bohr", on_atoms, sep="\n")
print("forces on the charges", on_charges, sep="\n")
print(f"net force {np.linalg.norm(on_atoms.sum(axis=0) + on_charges.sum(axis=0)):.0e}")
