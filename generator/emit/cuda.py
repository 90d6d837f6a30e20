"""The CUDA target: a header and a storing kernel for each class, and the list of them all."""

from dataclasses import dataclass

from ..ir.cuda_thread import thread_graphs
from ..ir.graph import Graph
from ..ir.schedule import operation_count
from ..maths.cartesian import ncart, shell_offset
from ..maths.relations import Relations
from ..plan.cuda import QUANTA, CudaPlan, vrr1_items
from ..plan.footprint import vrr1_stages, vrr1_width
from . import cuda_tables
from .cuda_tables import Table
from .files import Files, render
from .printer import inputs, statements

_KERNELS_IN_UNIT = 30  # nvcc takes about as long to start as to compile three kernels


@dataclass(frozen=True)
class Kernel:
    """The text of a class, the tables that it reads, and its operations or table terms."""

    plan: CudaPlan
    text: str
    tables: list[Table]
    operations: int  # for each bra primitive pair
    contracted_operations: int  # once, after the sum over primitives


@dataclass(frozen=True)
class Code:
    """A graph as statements."""

    lines: list[str]
    uses: set[str]
    operations: int


def code(graph: Graph, assign: str = "=") -> Code:
    return Code(statements(graph, "double", assign), inputs(graph), operation_count(graph))


def kernel(plan: CudaPlan, relations: Relations, top: int) -> Kernel:
    """`top` is the highest L among the classes that share one table of VRR2."""
    return _thread_kernel(plan, relations) if plan.team == 1 else _team_kernel(plan, relations, top)


def _thread_kernel(plan: CudaPlan, relations: Relations) -> Kernel:
    parts = {name: code(graph) for name, graph in thread_graphs(plan.cls, relations).items()}
    text = render(
        "cuda/thread_kernel.cuh.j2",
        plan=plan,
        na=ncart(plan.cls.la),
        nb=ncart(plan.cls.lb),
        **{"harmonics": None, **parts},
    )
    after = sum(part.operations for name, part in parts.items() if name != "vrr")
    return Kernel(plan, text, [], parts["vrr"].operations, after * plan.kets_in_pass)


def _team_kernel(plan: CudaPlan, relations: Relations, top: int) -> Kernel:
    cls, kets = plan.cls, 2 * plan.cls.lc + 1
    vrr1 = {l: cuda_tables.vrr1_table(relations.vrr1, l) for l in vrr1_stages(cls.bra_l, QUANTA)}
    factors = cuda_tables.factor_table(relations.vrr2, cls.lc)
    cvrr2 = cuda_tables.cvrr2_table(relations.vrr2, top)
    hrr, harmonics = cuda_tables.bra_tables(relations.hrr, cls.la, cls.lb)
    bra = [table for table, _ in hrr + harmonics]

    midpoint = []
    if plan.has_midpoint:
        midpoint = cuda_tables.midpoint_tables(relations.hrr, cls.la, cls.lb)

    first_sum = shell_offset(cls.la)
    sums = cvrr2.rows[first_sum : first_sum + plan.shell_words]
    vrr_terms = plan.passes * sum(table.terms * (cls.bra_l - l + 1) for l, table in vrr1.items())
    vrr_terms += kets * sum(term[2] < plan.factors for row in sums for term in row)
    hrr_terms = kets * sum(table.terms for table in bra)

    stages = [
        {
            "shell": shell,
            "table": table,
            "slots": plan.slots(plan.pairs_at_once * vrr1_items(cls.bra_l, shell)),
            "orders": cls.bra_l - shell + 1,
            "start": shell_offset(shell - 1),
            "width": vrr1_width(max(0, shell - QUANTA)),
        }
        for shell, table in vrr1.items()
    ]
    text = render(
        "cuda/team_kernel.cuh.j2",
        plan=plan,
        vrr1=stages,
        factors=factors,
        cvrr2=cvrr2,
        first_sum=first_sum,
        hrr=hrr,
        midpoint=midpoint,
        harmonics=harmonics,
        terms={"vrr": vrr_terms, "hrr": hrr_terms},
    )
    tables = [*vrr1.values(), factors, cvrr2, *bra, *midpoint]
    return Kernel(plan, text, tables, vrr_terms, hrr_terms)


def kernel_files(kernels: list[Kernel]) -> Files:
    """For each class, its kernel for any functor, and the file that instantiates it for storing."""
    files = {"cuda/kernels.cpp": render("cuda/kernels.cpp.j2", plans=[k.plan for k in kernels])}
    for each in kernels:
        stem = f"cuda/kernels/{each.plan.cls.identifier}"
        files[f"{stem}.cuh"] = each.text
        files[f"{stem}.cu"] = render("cuda/store.cu.j2", cls=each.plan.cls)
    return files


def build_files(files: Files) -> Files:
    """The `.cu` files gathered into a few units, and `cuda/sources.txt`, which is for CMake."""
    paths = [path for path in files if path.endswith(".cu")]
    count = -(-len(paths) // _KERNELS_IN_UNIT)
    units = {
        f"cuda/units/unit_{i}.cu": render("unit.cpp.j2", paths=paths[i::count])
        for i in range(count)
    }
    listed = [*units, *(path for path in files if path.endswith(".cpp"))]
    return units | {"cuda/sources.txt": "".join(f"{path}\n" for path in listed)}
