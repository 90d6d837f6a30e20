"""The fitted Coulomb energy of a density, from a tensor that never leaves the GPU.

python cupy_tensor.py [MOL.xyz [BASIS [AUX]]]

It needs CuPy and a build with CUDA. The density here is the unit matrix.
"""

import sys
from pathlib import Path

import cupy
import numpy as np

import tercet

defaults = [str(Path(__file__).with_name("water.xyz")), "def2-svp", "def2-universal-jfit"]
path, basis_name, aux_name = sys.argv[1:] + defaults[len(sys.argv) - 1 :]
mol = tercet.Molecule.from_file(path)
basis, aux = tercet.Basis(mol, basis_name), tercet.Basis(mol, aux_name)

with cupy.cuda.Stream(non_blocking=True) as stream:
    density = cupy.asarray(np.eye(basis.size))
    tensor = cupy.empty((basis.size, basis.size, aux.size))
    # This may return before the integrals are there. CuPy's next work on the stream waits for them.
    tercet.eri3(basis, aux, out=tensor, device="cuda", stream=stream)
    projection = cupy.asnumpy(cupy.tensordot(density, tensor))

energy = projection @ np.linalg.solve(tercet.eri2(aux), projection) / 2
print(f"Coulomb energy: {energy:.10f} hartree")

tercet.release_device_memory()  # optional: the buffers that were kept for the next call
