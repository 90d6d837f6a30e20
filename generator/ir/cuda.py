"""CUDA's plans, lowered: graphs for a thread's shell-set, and index tables for a team's."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..classes import LETTERS, MAX_AUX_L
from ..maths.cartesian import ncart, shell_offset, span
from ..maths.relations import Relation, Relations
from ..plan.coulomb import cuda_layers
from ..plan.cuda import QUANTA, CudaPlan
from ..plan.footprint import vrr1_stages
from . import indexed
from .cuda_coulomb import SweepGraphs, SweepTables, regular_graphs, sweep_graphs, sweep_tables
from .cuda_thread import ThreadGraphs, thread_graphs
from .graph import Graph
from .indexed import Entry, Product, Table
from .schedule import operation_count


@dataclass(frozen=True)
class ThreadKernel:
    plan: CudaPlan
    graphs: ThreadGraphs

    @property
    def tables(self) -> list[Table]:
        return []

    @property
    def operations(self) -> int:
        """For each bra primitive pair."""
        return sum(map(operation_count, self.graphs.passes))

    @property
    def contracted_operations(self) -> int:
        """Once, after the sum over primitives, for a bra in solid harmonics."""
        _, integrals, cartesian, spherical = self.graphs
        each = operation_count(integrals) + operation_count(
            spherical if spherical.outputs else cartesian
        )
        return (2 * self.plan.cls.lc + 1) * each


class Transfer(NamedTuple):
    """A stage of HRR or of the bra's harmonics, and the size of its input."""

    table: Table
    words: int


class Midpoint(NamedTuple):
    """All of HRR for a bra that is built on its midpoint."""

    components: Table
    axes: Table


@dataclass(frozen=True)
class TeamKernel:
    plan: CudaPlan
    vrr1: dict[int, Table]  # by the shell that a stage reaches
    factors: Table
    cvrr2: Table
    hrr: list[Transfer]
    harmonics: list[Transfer]
    midpoint: Midpoint | None

    @property
    def tables(self) -> list[Table]:
        bra = (stage.table for stage in self.hrr + self.harmonics)
        return [*self.vrr1.values(), self.factors, self.cvrr2, *bra, *(self.midpoint or ())]

    @property
    def first_sum(self) -> int:
        """Its row in `cvrr2`."""
        return shell_offset(self.plan.cls.la)

    @property
    def operations(self) -> int:
        """The entries that are walked for each bra primitive pair."""
        plan, cls = self.plan, self.plan.cls
        vrr1 = sum(table.entries * (cls.bra_l - l + 1) for l, table in self.vrr1.items())
        sums = self.cvrr2.rows[self.first_sum : self.first_sum + plan.shell_words]
        vrr2 = sum(isinstance(e, Entry) and e.i < plan.factors for row in sums for e in row)
        return plan.passes * vrr1 + (2 * cls.lc + 1) * vrr2

    @property
    def contracted_operations(self) -> int:
        """Those that are walked once, after the sum over primitives."""
        each = sum(stage.table.entries for stage in self.hrr + self.harmonics)
        return (2 * self.plan.cls.lc + 1) * each


@dataclass(frozen=True)
class CudaKernels:
    classes: list[ThreadKernel | TeamKernel]
    sweep_graphs: list[SweepGraphs]  # the J-engine for the small ones among those classes
    sweep_tables: SweepTables  # and for all others
    regular: list[Graph]  # its far field

    @property
    def tables(self) -> set[Table]:
        return {*(table for kernel in self.classes for table in kernel.tables), *self.sweep_tables}


def lower_cuda(plans: list[CudaPlan], relations: Relations) -> CudaKernels:
    top = max(plan.cls.bra_l for plan in plans)
    sweeps = sorted({(plan.cls.bra_l, plan.cls.lc) for plan in plans})
    return CudaKernels(
        [lower_class(plan, relations, top) for plan in plans],
        [sweep_graphs(relations.potential, *key) for key in sweeps if cuda_layers(*key)],
        sweep_tables(relations.potential),
        regular_graphs(relations.potential),
    )


def lower_class(plan: CudaPlan, relations: Relations, top: int) -> ThreadKernel | TeamKernel:
    """`top` is the highest L among the classes that share one table of VRR2."""
    cls = plan.cls
    if plan.team == 1:
        return ThreadKernel(plan, thread_graphs(plan, relations))
    return TeamKernel(
        plan,
        {l: _vrr1_table(relations.vrr1, l) for l in vrr1_stages(cls.bra_l, QUANTA)},
        _factor_table(relations.vrr2, cls.lc),
        _cvrr2_table(relations.vrr2, top),
        _hrr_stages(relations.hrr, cls.la, cls.lb),
        _harmonic_stages(cls.la, cls.lb),
        _midpoint(relations.hrr, cls.la, cls.lb) if plan.has_midpoint else None,
    )


# Tables are cached, so that classes which share one have the same object.


@cache
def _vrr1_table(relation: Relation, shell: int) -> Table:
    return Table(f"kVrr1_{shell}", indexed.vrr1_rows(relation, shell))


@cache
def _factor_table(relation: Relation, lc: int) -> Table:
    return Table(f"kFactors_{LETTERS[lc]}", indexed.factor_rows(relation, lc), Product)


@cache
def _cvrr2_table(relation: Relation, top: int) -> Table:
    return Table(f"kCvrr2_{top}", indexed.cvrr2_rows(relation, top, MAX_AUX_L))


@cache
def _hrr_stages(relation: Relation, la: int, lb: int) -> list[Transfer]:
    stages = indexed.hrr_rows(relation, la, lb).items()
    tables = [Table(f"kHrr_{LETTERS[la]}{LETTERS[lb]}_{level}", rows) for level, rows in stages]
    return _chain(tables, span(la, la + lb))


@cache
def _harmonic_stages(la: int, lb: int) -> list[Transfer]:
    """They make a Cartesian (ab| spherical. Shells s and p are so already."""
    name, tables = f"kHarmonics_{LETTERS[la]}{LETTERS[lb]}", []
    if la > 1:
        tables.append(Table(f"{name}_a", indexed.harmonic_rows(la, 1, ncart(lb))))
    if lb > 1:
        tables.append(Table(f"{name}_b", indexed.harmonic_rows(lb, 2 * la + 1, 1)))
    return _chain(tables, ncart(la) * ncart(lb))


def _chain(tables: list[Table], words: int) -> list[Transfer]:
    return list(map(Transfer, tables, [words, *(len(table.rows) for table in tables)]))


@cache
def _midpoint_axes(relation: Relation) -> Table:
    return Table("kMidpointAxes", indexed.midpoint_axis_rows(relation))


@cache
def _midpoint(relation: Relation, la: int, lb: int) -> Midpoint:
    name = f"kMidpoint_{LETTERS[la]}{LETTERS[lb]}"
    return Midpoint(Table(name, indexed.midpoint_rows(la, lb), Product), _midpoint_axes(relation))
