"""Building PySCF's grids: the same points, weights and order, in less time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscf import lib
from pyscf.dft import gen_grid, radi

from .._grid import Grid
from .._shared.checks import Floats
from .._shared.errors import InputError
from ._grid_engines import KEPT
from ._log import leave_to_pyscf
from ._options import options_for

_SCHEMES = {
    gen_grid.original_becke: "becke",
    gen_grid.stratmann: "stratmann",
    gen_grid.becke_lko: "lko",
}
_ADJUSTMENTS = (radi.becke_atomic_radii_adjust, radi.treutler_atomic_radii_adjust)
_MASKS = ("non0tab", "screen_index")
_STEP = 1e-5  # bohr, at which a central difference has about ten digits


def _mask(name: str) -> Any:
    """PySCF's table of the shells that reach each run of points, which only its own loops read."""

    def read(self: "TercetGrids") -> Any:
        if name in self._masks_due and self.coords is not None:
            self.__dict__.update(
                dict.fromkeys(self._masks_due, self.make_mask(self.mol, self.coords))
            )
            self._masks_due = frozenset()
        return self.__dict__.get(name)

    def write(self: "TercetGrids", value: Any) -> None:
        self.__dict__[name] = value
        self._masks_due -= {name}

    return property(read, write)


class TercetGrids(gen_grid.Grids):  # type: ignore[misc]
    """PySCF's `Grids`, with Tercet's partition."""

    _tercet_options: dict[str, Any] | None = None
    _masks_due: frozenset[str] = frozenset()

    non0tab, screen_index = map(_mask, _MASKS)

    def get_partition(
        self,
        mol: Any,
        atom_grids_tab: Any = None,
        radii_adjust: Any = None,
        atomic_radii: Any = radi.BRAGG_RADII,
        becke_scheme: Any = gen_grid.original_becke,
        concat: bool = True,
    ) -> Any:
        table = self.gen_atomic_grids(mol) if atom_grids_tab is None else atom_grids_tab
        centers = mol.atom_coords()
        own = [table[mol.atom_symbol(atom)] for atom in range(mol.natm)]
        sizes = [len(weights) for _, weights in own]
        try:
            if not own or not any(becke_scheme is known for known in _SCHEMES):
                raise InputError("the scheme is the user's own, or there are no atoms")
            points = np.vstack([xyz + at for (xyz, _), at in zip(own, centers, strict=True)])
            weights = np.hstack([weights for _, weights in own]) * Grid.partition(
                centers,
                points,
                np.repeat(np.arange(mol.natm), sizes),
                scheme=_SCHEMES[becke_scheme],
                adjust=_adjustments(mol, radii_adjust, atomic_radii),
                threads=options_for(Grid, self._tercet_options or {}).get("threads"),
            )
        except InputError as refusal:
            leave_to_pyscf(self, "the partition of the grid", refusal)
            arguments = radii_adjust, atomic_radii, becke_scheme, concat
            return super().get_partition(mol, table, *arguments)
        ends = np.cumsum(sizes)[:-1]
        return (points, weights) if concat else (np.split(points, ends), np.split(weights, ends))

    gen_partition = get_partition

    def build(
        self, mol: Any = None, with_non0tab: bool = False, sort_grids: bool = True, **options: Any
    ) -> Any:
        mol = self.mol if mol is None else mol
        super().build(mol, False, False, **options)
        if sort_grids:
            # The points that pad the grid stay at its end.
            count = np.count_nonzero(self.atm_idx >= 0)
            order = _order_by_boxes(mol.atom_coords(), self.coords[:count])
            self._select_grids(np.concatenate([order, np.arange(count, self.size)]))
        if with_non0tab and mol is self.mol:
            self._masks_due = frozenset(_MASKS)
        elif with_non0tab:
            self.non0tab = self.screen_index = self.make_mask(mol, self.coords)
        return self

    def prune_by_density_(self, rho: Any, threshold: float = 0) -> Any:
        with self._masks_put_off():
            return super().prune_by_density_(rho, threshold)

    def reset(self, mol: Any = None) -> Any:
        self.__dict__.pop(KEPT, None)
        return super().reset(mol)

    def undo_tercet(self) -> Any:
        """The object as PySCF alone would have made it."""
        other = self.copy()
        return without_tercet(other, gen_grid.Grids, {x: getattr(other, x) for x in _MASKS})

    def to_gpu(self, *arguments: Any, **options: Any) -> Any:
        return self.undo_tercet().to_gpu(*arguments, **options)

    @contextmanager
    def _masks_put_off(self) -> Iterator[None]:
        asked: list[object] = []
        with lib.temporary_env(self, make_mask=lambda *arguments: asked.append(arguments)):
            yield
        if asked:
            self._masks_due = frozenset(_MASKS)


def without_tercet(ours: Any, theirs: type, changes: dict[str, Any]) -> Any:
    plain = lib.view(ours, theirs)
    for name in ("_tercet_options", "_masks_due", KEPT):
        vars(plain).pop(name, None)
    vars(plain).update(changes)
    return plain


def mended_slopes(
    grids: Any, owners: Any, points: Floats, weights: Floats, slopes: Floats
) -> Floats:
    """PySCF's derivatives of the weights, as `[atom, axis, point]`, with none that is NaN.

    A PySCF that was compiled with fast maths, as conda-forge's is, divides 0 by 0 at some points.
    Those get central differences of the partition, in which they move with their owners.
    """
    lost = np.flatnonzero(~np.isfinite(slopes).all(axis=(0, 1)))
    if not len(lost):
        return slopes
    centers, owners = grids.mol.atom_coords(), np.broadcast_to(owners, len(points))[lost]
    adjust = _adjustments(grids.mol, grids.radii_adjust, grids.atomic_radii)

    def fractions(shifts: Floats) -> Floats:
        moved, scheme = points[lost] + shifts[owners], _SCHEMES[grids.becke_scheme]
        return Grid.partition(
            centers + shifts, moved, owners, scheme=scheme, adjust=adjust, threads=1
        )

    unmoved = fractions(np.zeros_like(centers))
    in_atom = np.divide(weights[lost], unmoved, out=np.zeros(len(lost)), where=unmoved > 0)
    for atom, axis in np.ndindex(*centers.shape):
        shifts = np.zeros_like(centers)
        shifts[atom, axis] = _STEP
        slopes[atom, axis, lost] = in_atom * (fractions(shifts) - fractions(-shifts)) / (2 * _STEP)
    return slopes


def _adjustments(mol: Any, radii_adjust: Any, atomic_radii: Any) -> Floats:
    zeros = np.zeros((mol.natm, mol.natm))
    if not callable(radii_adjust) or atomic_radii is None:
        return zeros
    if radii_adjust not in _ADJUSTMENTS:
        raise InputError("radii_adjust is the user's own")
    rows, columns = np.indices(zeros.shape)
    return np.asarray(radii_adjust(mol, atomic_radii)(rows, columns, zeros))


def _order_by_boxes(centers: Floats, points: Floats) -> Any:
    """That of PySCF's `arg_group_grids`, which sorts rows of three where one number will do."""
    low = centers.min(axis=0) - gen_grid.GROUP_BOUNDARY_PENALTY
    sides = centers.max(axis=0) + gen_grid.GROUP_BOUNDARY_PENALTY - low
    counts = (sides * (1 / gen_grid.GROUP_BOX_SIZE)).round().astype(int)
    keys = np.zeros(len(points), np.int64)
    for axis, count in enumerate(counts):
        boxes = np.floor((points[:, axis] - low[axis]) * (1 / (sides[axis] / count)))
        keys = keys * (count + 2) + (boxes.clip(-1, count).astype(np.int64) + 1)
    return np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
