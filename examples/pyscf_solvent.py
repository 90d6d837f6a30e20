"""Optimises a geometry in water with B3LYP and PCM: python pyscf_solvent.py [MOL.xyz]"""

import sys
from pathlib import Path

from pyscf import dft, gto

import tercet

path = sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).with_name("water.xyz"))
mol = gto.M(atom=path, basis="def2-svp", verbose=0)

mf = dft.RKS(mol, xc="b3lyp").density_fit().PCM()
mf.with_solvent.method = "IEF-PCM"
mf = tercet.pyscf.accelerate(mf)

optimised = mf.Gradients().optimizer().kernel()
print(optimised.tostring("xyz"))
print(f"energy {mf.reset(optimised).kernel():.8f} hartree")
