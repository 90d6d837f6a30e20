"""An ordered set of shells."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._molecule.molecule import Molecule
from .._shared.checks import frozen, shown
from .._shared.errors import InputError
from .._shared.public import NDArray, public
from .assign import Origin, assign_shells
from .mole import unpack_mole
from .room import check_count, room_for_shells
from .shell import Shell

CONVENTIONS = ("pyscf", "cca", "psi4", "molden")

_Source = str | os.PathLike[str]


@public
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Basis:
    """The functions of a basis set on a molecule. Immutable.

    `name` is a Basis Set Exchange name, the path of a file, or a dict of those by element or atom
    label, in which the key `"default"` serves all other atoms. Shells are ordered by atom, then by
    l, and otherwise as their source has them.

    `select` names one set of a file that has several. The name `"autoaux"` generates an auxiliary
    basis from `orbital`, a basis on the same molecule.

    Only `cartesian` decides between Cartesian and spherical functions, whatever a file says.
    `convention` sets the order and norms of the functions within a shell: `"pyscf"`, `"cca"`,
    `"psi4"` or `"molden"`.

    Shell `i` has the functions from `offsets[i]` up to `offsets[i + 1]`, of `size` in all.
    """

    shells: tuple[Shell, ...]
    offsets: NDArray[np.int64]
    size: int
    cartesian: bool
    convention: str
    name: str
    _natoms: int | None
    _origins: dict[str, Origin]

    def __init__(
        self,
        mol: Molecule,
        name: _Source | Mapping[Any, _Source],
        *,
        cartesian: bool = False,
        convention: str = "pyscf",
        select: str | None = None,
        orbital: "Basis | None" = None,
    ) -> None:
        if not isinstance(mol, Molecule):
            raise InputError(
                f"mol must be a tercet.Molecule, not {type(mol).__name__}; "
                "for a PySCF molecule use Basis.from_pyscf"
            )
        if orbital is not None and not (isinstance(orbital, Basis) and orbital._natoms == len(mol)):
            raise InputError(
                f"orbital must be a tercet.Basis on the {len(mol)} atoms of mol, "
                f"not {shown(orbital)}"
            )
        given = assign_shells(mol._atoms, name, select, orbital.shells if orbital else None)
        with room_for_shells(sum(map(len, given.shells))):
            shells = tuple(
                shell._replace(center=center, atom=atom)
                for atom, center in enumerate(mol.coordinates_bohr)
                for shell in given.shells[atom]
            )
            self._set(shells, cartesian, convention, given.name, len(mol))
        self._origins.update(given.origins)
        for message in given.warnings:
            warnings.warn(message, stacklevel=2)

    @classmethod
    def from_shells(
        cls, shells: Iterable[Shell], *, cartesian: bool = False, convention: str = "pyscf"
    ) -> "Basis":
        """A basis of these shells, in the order given."""
        if not isinstance(shells, Iterable):
            raise InputError(f"shells must be a sequence of tercet.Shell, not {shown(shells)}")
        shells = tuple(shells)
        check_count(len(shells))
        for index, shell in enumerate(shells):
            if not isinstance(shell, Shell):
                raise InputError(f"shell {index} must be a tercet.Shell, not {shown(shell)}")
        atoms = [shell.atom for shell in shells if shell.atom is not None]
        natoms = max(atoms) + 1 if len(atoms) == len(shells) else None
        basis = object.__new__(cls)
        basis._set(shells, cartesian, convention, "custom", natoms)
        return basis

    @classmethod
    def from_pyscf(cls, mole: Any, *, convention: str = "pyscf") -> "Basis":
        """The functions of a built PySCF `Mole`, in its order and Cartesian if it is."""
        shells, title = unpack_mole(mole)
        check_count(len(shells))
        basis = object.__new__(cls)
        basis._set(shells, bool(mole.cart), convention, title, int(mole.natm))
        return basis

    def _set(
        self,
        shells: tuple[Shell, ...],
        cartesian: bool,
        convention: str,
        name: str,
        natoms: int | None,
    ) -> None:
        if not isinstance(cartesian, int | np.bool_ | np.integer) or cartesian not in (0, 1):
            raise InputError(f"cartesian must be True or False, not {shown(cartesian)}")
        if not isinstance(convention, str) or convention.lower() not in CONVENTIONS:
            choices = ", ".join(map(repr, CONVENTIONS))
            raise InputError(f"convention must be one of {choices}, not {shown(convention)}")
        offsets = np.cumsum([0, *(shell._size(cartesian) for shell in shells)], dtype=np.int64)
        vars(self).update(
            shells=shells,
            offsets=frozen(offsets),
            size=int(offsets[-1]),
            cartesian=bool(cartesian),
            convention=convention.lower(),
            name=name,
            _natoms=natoms,
            _origins={},
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come out of a pickle writable. Those of the first release have no origins.
        vars(self).update({"_origins": {}, **state}, offsets=frozen(state["offsets"]))

    def __repr__(self) -> str:
        kind = "Cartesian" if self.cartesian else "spherical"
        convention = "" if self.convention == "pyscf" else f", {self.convention} convention"
        return (
            f"<Basis {self.name}: {len(self.shells)} shells, "
            f"{self.size} {kind} functions{convention}>"
        )
