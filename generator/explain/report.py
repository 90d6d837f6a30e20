"""Everything that is told of a class, as plain data. `--json` prints it as it is."""

from typing import Any

from ..classes import ShellClass
from ..emit.cpu import describe_quanta
from ..ir.cuda import lower_class
from ..maths.cartesian import Quanta, components_between
from ..maths.relations import RELATIONS, Relations
from ..plan import costs, footprint
from ..plan.cpu import HrrPlan, Overrides, VrrPlan, plan_hrr, plan_vrr
from ..plan.cuda import QUANTA, CudaPlan, plan_cuda
from ..plan.ladder import Ladder, ladder
from ..plan.vrr1 import vrr1_shift
from .equations import equations

Report = dict[str, Any]


def report(
    cls: ShellClass,
    overrides: Overrides,
    relations: Relations = RELATIONS,
    *,
    in_place: bool = False,
) -> Report:
    vrr = plan_vrr(cls, overrides, relations)
    hrr = plan_hrr(cls.la, cls.lb, overrides, relations)
    device = plan_cuda(cls, relations, in_place=in_place)
    on_device = {device.quanta, QUANTA}  # the in-place stages are told of for every class
    raised = {
        vrr1_shift(e, cls.bra_l, quanta)
        for e in components_between(1, cls.bra_l)
        for quanta in (vrr.vrr1_quanta, *on_device)
    }
    moved = _shifts(hrr.ladder).union(*(_shifts(ladder(cls.lb, quanta)) for quanta in on_device))
    return {
        "class": str(cls),
        "l": [cls.la, cls.lb, cls.lc],
        "relations": equations(relations, raised, _shifts(vrr.ladder), moved, cls.lc),
        "cpu": _cpu(vrr, hrr),
        "cuda": _cuda(device, relations),
        "footprint": _footprint(cls, relations),
    }


def _shifts(path: Ladder | None) -> set[Quanta]:
    return {rung.shift for rung in path.rungs.values()} if path else set()


def _cpu(vrr: VrrPlan, hrr: HrrPlan) -> Report:
    return {
        "vrr": {
            "code": "straight-line" if vrr.unrolled else "stepped",
            "vrr1": describe_quanta(vrr.vrr1_quanta),
            "vrr2": describe_quanta(vrr.vrr2_quanta),
            "operations": vrr.operations,
            "contracted_operations": vrr.contracted_operations,
            "work_words": vrr.work_words,
        },
        "hrr": {
            "code": "straight-line" if hrr.unrolled else "stepped",
            "hrr": describe_quanta(hrr.quanta),
            "operations": hrr.operations,
            "work_words": 0 if hrr.unrolled else hrr.work_words,
        },
    }


def _cuda(plan: CudaPlan, relations: Relations) -> Report:
    kernel = lower_class(plan, relations, plan.cls.bra_l)
    return {
        "kind": plan.kind,
        "quanta": plan.quanta,
        "threads_per_set": plan.threads_per_set,
        "threads_per_block": plan.threads,
        "sets_per_block": plan.sets_per_block,
        "passes": plan.passes,
        "ket_components_per_pass": plan.kets_in_pass,
        "primitives_per_batch": plan.pairs_at_once,
        "operations": kernel.operations,
        "contracted_operations": kernel.contracted_operations,
        "vrr1_words": plan.vrr1_words,
        "primitive_words": plan.primitive_words,
        "sum_words": plan.kets_in_pass * plan.sum_words,
        "hrr_words": plan.hrr_words,
        "target_words": plan.kets_in_pass * plan.hrr_stages[-1],
        "set_words": plan.set_words,
        "shared_bytes": plan.shared_bytes,
    }


def _footprint(cls: ShellClass, relations: Relations) -> Report:
    """The stages in the paper's terms: one primitive pair, and all ket components at once."""
    top, kets = cls.bra_l, 2 * cls.lc + 1
    result: Report = {}
    for name, quanta in (("one_quantum", 1), ("two_quantum", 2)):
        path = ladder(cls.lb, quanta)
        result[name] = {
            "vrr1": [
                {"l": shell, "words": footprint.vrr1_stage_words(top, shell)}
                for shell in [0, *footprint.vrr1_stages(top, quanta)]
            ],
            "vrr1_operations": costs.vrr1_operations(relations.vrr1, top, quanta),
            "hrr": [
                {"l": level, "components": len(path.needed(level)), "words": words}
                for level, words in footprint.hrr_words(cls, quanta).items()
            ],
            "hrr_operations": kets * costs.hrr_operations(relations.hrr, path, cls.la),
        }
    if cls.lb > 1:
        count, words = footprint.hrr_counting_bound(cls)
        result["counting_bound"] = {"l": cls.lb - 1, "components": count, "words": words}
    return result
