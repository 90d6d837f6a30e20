"""Small molecules and methods, and a guard that shows whose integrals were used."""

import contextlib
from unittest import mock

from pyscf import dft, gto, scf
from pyscf.gto import moleintor
from pyscf.scf import jk

from tercet.pyscf import density_fit

WATER = "O 0.03 -0.02 0.01; H 0.1 0.76 0.59; H -0.05 -0.78 0.55"


def water(atom=WATER, basis="6-31g", **settings):
    """Without symmetry, so that no component of a gradient vanishes."""
    return gto.M(atom=atom, basis=basis, verbose=0, **settings)


def cation(**settings):
    return water(charge=1, spin=1, **settings)


def method(name, mol=None, **settings):
    """`"RHF"` or `"UKS pbe"`, tightly converged on a coarse grid. Open shells get the cation."""
    kind, *xc = name.split()
    if mol is None:
        mol = cation() if kind.startswith(("U", "RO")) else water()
    mf = getattr(dft if xc else scf, kind)(mol)
    if xc:
        mf.xc = xc[0]
        mf.grids.atom_grid = mf.nlcgrids.atom_grid = (20, 50)
    return mf.set(conv_tol=1e-11, chkfile=None, **settings)


class PyscfIntegralsError(AssertionError):
    pass


@contextlib.contextmanager
def tercet_only(names=("int3c", "int2c2e")):
    """Makes PySCF raise rather than compute a three-centre integral or the metric."""

    def guarded(routine, position):
        def call(*args, **kwargs):
            name = args[position] if len(args) > position else kwargs.get("intor", "int2e")
            if name.startswith(names):
                raise PyscfIntegralsError(name)
            return routine(*args, **kwargs)

        return call

    with (
        mock.patch.object(moleintor, "getints2c", guarded(moleintor.getints2c, 0)),
        mock.patch.object(moleintor, "getints3c", guarded(moleintor.getints3c, 0)),
        mock.patch.object(jk, "get_jk", guarded(jk.get_jk, 3)),
    ):
        yield


def both(work, make, *args, guard=True, only_dfj=False, **options):
    """`work(mf)` with Tercet's fitting of `make()`, and with PySCF's."""
    with tercet_only() if guard else contextlib.nullcontext():
        ours = work(density_fit(make(), *args, only_dfj=only_dfj, **options))
    return ours, work(make().density_fit(*args, only_dfj=only_dfj))


def energy_and_gradient(mf):
    energy = mf.kernel()
    assert mf.converged
    return energy, mf.Gradients().kernel()


def assert_same_energy_and_gradient(ours, theirs, energy=1e-8, gradient=1e-7):
    assert abs(ours[0] - theirs[0]) < energy
    assert abs(ours[1] - theirs[1]).max() < gradient
