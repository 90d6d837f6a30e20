"""The CUDA target: the kernels of each class and of the J-engine, and their index tables."""

from itertools import accumulate, zip_longest

from ..classes import LETTERS
from ..ir.cuda import CudaKernels, TeamKernel, ThreadKernel
from ..ir.indexed import Entry, Product, Table
from ..maths.cartesian import ncart, shell_offset
from ..plan.cuda import QUANTA, vrr1_items
from ..plan.footprint import vrr1_width
from .files import Files, render
from .printer import code, variables_of
from .units import cuda_units, source_list

_ARRAYS = {Entry: "kEntries", Product: "kProducts"}


def render_cuda(kernels: CudaKernels) -> Files:
    """A class has a header, with its kernel for any functor, and a file that makes it store."""
    headers, device = {}, {}
    for kernel in kernels.classes:
        stem = f"cuda/kernels/{kernel.plan.cls.identifier}"
        headers[f"{stem}.cuh"] = (
            _team(kernel) if isinstance(kernel, TeamKernel) else _thread(kernel)
        )
        device[f"{stem}.cu"] = render("cuda/store.cu.j2", cls=kernel.plan.cls)
    device |= _sweep_files(kernels)
    regular = [code(graph, "double") for graph in kernels.regular]
    headers["cuda/coulomb/regular.cuh"] = render("cuda/regular.cuh.j2", regular=regular)
    arrays = [_array(kind, kernels.tables) for kind in _ARRAYS]
    headers["cuda/index_tables.hpp"] = render("cuda/index_tables.hpp.j2", arrays=arrays)
    host = {
        "cuda/kernels.cpp": render("cuda/kernels.cpp.j2", plans=[k.plan for k in kernels.classes]),
        "cuda/index_tables.cpp": render("cuda/index_tables.cpp.j2", arrays=arrays),
    }
    units = cuda_units(list(device))
    return headers | device | host | units | source_list("cuda", units | host)


def _thread(kernel: ThreadKernel) -> str:
    graphs, cls = kernel.graphs, kernel.plan.cls
    passes = [code(graph, "double") for graph in graphs.passes]
    return render(
        "cuda/thread_kernel.cuh.j2",
        plan=kernel.plan,
        kernel=kernel,
        na=ncart(cls.la),
        nb=ncart(cls.lb),
        passes=passes,
        variables=variables_of(passes),
        integrals=code(graphs.integrals, "double"),
        cartesian=code(graphs.cartesian, "double"),
        spherical=code(graphs.spherical, "double"),
    )


def _team(kernel: TeamKernel) -> str:
    plan, top = kernel.plan, kernel.plan.cls.bra_l
    vrr1 = [
        {
            "shell": shell,
            "table": table,
            "slots": plan.slots(plan.pairs_at_once * vrr1_items(top, shell)),
            "orders": top - shell + 1,
            "start": shell_offset(shell - 1),
            "width": vrr1_width(max(0, shell - QUANTA)),
        }
        for shell, table in kernel.vrr1.items()
    ]
    return render("cuda/team_kernel.cuh.j2", plan=plan, kernel=kernel, vrr1=vrr1)


def _sweep_files(kernels: CudaKernels) -> Files:
    unrolled = {f"sweep_{g.bra_l}_{LETTERS[g.l]}": g for g in kernels.sweep_graphs}
    lookup = render("cuda/sweep_kernels.cu.j2", unrolled=unrolled, tables=kernels.sweep_tables)
    return {"cuda/coulomb/kernels.cu": lookup} | {
        f"cuda/coulomb/{name}.cu": render(
            "cuda/sweep_unrolled.cu.j2",
            name=name,
            bra_l=graphs.bra_l,
            l=graphs.l,
            layers=[
                (code(forward, "double"), code(backward, "double", "+="))
                for forward, backward in graphs.layers
            ],
        )
        for name, graphs in unrolled.items()
    }


def _array(kind: type[Entry | Product], used: set[Table]) -> dict[str, object]:
    """The tables of one kind of entry, laid end to end and each one column by column."""
    tables = sorted((table for table in used if table.kind is kind), key=lambda table: table.name)
    firsts = [0, *accumulate(len(table.rows) * table.depth for table in tables)]
    columns = (list(zip_longest(*table.rows, fillvalue=())) for table in tables)
    return {
        "type": kind.__name__,
        "name": _ARRAYS[kind],
        "size": firsts[-1] + 1,  # a closing entry, since no array may be empty
        "tables": list(zip(tables, firsts, columns, strict=False)),
    }
