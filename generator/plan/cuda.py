"""The CUDA plan of a class: who computes a shell-set, and what it keeps in shared memory.

The ket's components are taken in passes. Where registers and the time to compile allow, each pass
of a shell-set has a thread, which runs straight-line code. The other classes give a shell-set a
team, a warp or a block, which runs the paper's in-place stages from index tables. It makes its
passes in turn, and within a pass takes several primitive pairs at once.
"""

from dataclasses import dataclass, replace

from ..classes import LOWEST_MIDPOINT_L, ShellClass
from ..maths.cartesian import ncart, span
from ..maths.relations import RELATIONS, Relations
from . import costs, footprint
from .ladder import ladder

QUANTA = 2  # of a team's VRR1 and HRR
WARP = 32
SHARED_LIMIT = 48 * 1024  # bytes that a block gets on every card without opting in
WORD = 8

_SMALL_BLOCK = 128  # threads, where a block holds several shell-sets
_SHARING_BLOCK = 64  # where each of them has its sums in shared memory
_TEAMS = (WARP, 64, 128, 256)

# A thread has 255 registers. A double takes two, and indices and addresses take some.
THREAD_VALUES = 108
# nvcc's time follows the operations in the text of a kernel. The classes of a triple-zeta basis,
# up to (ff|g), are worth whatever they take.
_THREAD_OPERATIONS = 6000
_COMMON_L, _COMMON_AUX_L = 3, 4
_STAGED_VALUES = 18  # that a member of a team holds while an HRR stage is overwritten
_VRR1_SLOTS = 4  # the same for VRR1

# Words of shared memory for each member of a team: the most, which is 48 KiB for the largest
# team, and what it may grow to for the sake of more primitive pairs at once.
_MOST_WORDS = SHARED_LIMIT // WORD // _TEAMS[-1]
_GROWN_WORDS = 16
_MOST_PRIMITIVES = 16

HRR_VARIABLES = 4  # 1 and AB


@dataclass(frozen=True)
class CudaPlan:
    cls: ShellClass
    team: int  # threads that work together on a shell-set
    kets_in_pass: int  # ket components in one pass
    pairs_at_once: int  # primitive pairs whose VRR1 runs at once
    shares_sums: bool = (
        False  # a thread keeps its sums in shared memory, though no other reads them
    )

    @property
    def kind(self) -> str:
        return {1: "thread", WARP: "warp"}.get(self.team, "block")

    @property
    def quanta(self) -> int:
        """In registers a second quantum saves no memory, and costs operations."""
        return 1 if self.team == 1 else QUANTA

    @property
    def threads(self) -> int:
        if self.shares_sums:
            return _SHARING_BLOCK
        return self.team if self.team > WARP else _SMALL_BLOCK

    @property
    def sets_per_block(self) -> int:
        return self.threads // self.team

    @property
    def passes(self) -> int:
        return _parts(2 * self.cls.lc + 1, self.kets_in_pass)

    @property
    def pass_kets(self) -> list[range]:
        """The ket components of each pass."""
        kets = range(2 * self.cls.lc + 1)
        return [kets[first : first + self.kets_in_pass] for first in kets[:: self.kets_in_pass]]

    @property
    def thread_passes(self) -> int:
        """The passes that run side by side, each with a thread of its own."""
        return self.passes if self.team == 1 else 1

    @property
    def threads_per_set(self) -> int:
        return self.team * self.thread_passes

    @property
    def shell_words(self) -> int:
        """The size of (e| for one ket component."""
        return span(self.cls.la, self.cls.bra_l)

    @property
    def has_midpoint(self) -> bool:
        """Whether a bra may ask to be built between its centres, which needs every shell to L."""
        return min(self.cls.la, self.cls.lb) >= LOWEST_MIDPOINT_L

    @property
    def sum_words(self) -> int:
        """The most sums for one ket component."""
        return span(0, self.cls.bra_l) if self.has_midpoint else self.shell_words

    @property
    def vrr1_words(self) -> int:
        return footprint.vrr1_words(self.cls.bra_l, QUANTA)

    @property
    def highest_power(self) -> int:
        """Of PC and h, among a primitive pair's variables."""
        return max(1, self.cls.lc)

    @property
    def variables(self) -> int:
        """1 and PA, and then PC and h to each power."""
        return 4 * (1 + self.highest_power)

    @property
    def factors(self) -> int:
        """The coefficients of the n-quantum VRR2, for one ket component."""
        return span(0, min(self.cls.lc, self.cls.bra_l))

    @property
    def primitive_words(self) -> int:
        return self.vrr1_words + self.variables + self.kets_in_pass * self.factors

    @property
    def vrr_words(self) -> int:
        """The sums of one pass, and the primitive pairs that run at once."""
        return self.kets_in_pass * self.sum_words + self.pairs_at_once * self.primitive_words

    @property
    def hrr_stages(self) -> list[int]:
        """Words for one ket component, from the input to the Cartesian target."""
        return costs.hrr_stage_words(ladder(self.cls.lb, self.quanta), self.cls.la)

    @property
    def hrr_words(self) -> int:
        """The most intermediates that are live in one pass, the input and the target apart."""
        at_once = 1 if self.team == 1 else self.kets_in_pass
        return at_once * max(self.hrr_stages[1:-1], default=0)

    @property
    def set_words(self) -> int:
        """Shared memory for one shell-set. HRR overwrites everything that VRR used."""
        if self.team == 1:
            return self.kets_in_pass * self.shell_words if self.shares_sums else 0
        return HRR_VARIABLES + max(self.vrr_words, self.kets_in_pass * max(self.hrr_stages))

    @property
    def shared_bytes(self) -> int:
        return WORD * self.set_words * self.sets_per_block

    def slots(self, items: int) -> int:
        """How many of a stage's results one member of the team holds."""
        return _parts(items, self.team)


def vrr1_items(top: int, shell: int) -> int:
    """The integrals that one stage of VRR1 writes for one primitive pair."""
    return footprint.vrr1_width(shell) * (top - shell + 1)


def plan_cuda(
    cls: ShellClass, relations: Relations = RELATIONS, *, in_place: bool = False
) -> CudaPlan:
    """Threads wherever they fit, since a team spends most of its instructions on its tables."""
    if not in_place and (plan := _thread_plan(cls, relations)):
        return plan
    return _team_plan(cls)


def _thread_plan(cls: ShellClass, relations: Relations) -> CudaPlan | None:
    """The fewest passes that fit in registers, as each one repeats the seeds and VRR1."""
    kets = 2 * cls.lc + 1
    plans = [CudaPlan(cls, 1, _parts(kets, passes), 1) for passes in range(1, kets + 1)]
    plans.append(CudaPlan(cls, 1, 1, 1, shares_sums=True))
    plan = next((plan for plan in plans if _live_values(plan) <= THREAD_VALUES), None)
    if plan is None or plan.has_midpoint or plan.shared_bytes > SHARED_LIMIT:
        return None
    common = max(cls.la, cls.lb) <= _COMMON_L and cls.lc <= _COMMON_AUX_L
    return plan if common or _text_operations(plan, relations) <= _THREAD_OPERATIONS else None


def _live_values(plan: CudaPlan) -> int:
    """An estimate of the most that a thread holds: its sums, the [e], and VRR2's coefficients."""
    integrals, lc = span(0, plan.cls.bra_l), plan.cls.lc
    if plan.shares_sums:
        return max(integrals + 5 * lc, 7 * plan.shell_words // 5)  # VRR, or HRR
    sums = plan.kets_in_pass * plan.shell_words
    if plan.kets_in_pass > 1:
        return sums + integrals + 8 * lc
    return sums + 3 * integrals // 5 + 7 * lc  # a lone component uses up each [e] as it comes


def _text_operations(plan: CudaPlan, relations: Relations) -> int:
    """VRR1 for each pass, all of VRR2, and one pass's HRR, for Cartesians and for harmonics."""
    cls = plan.cls
    vrr1 = costs.vrr1_operations(relations.vrr1, cls.bra_l, 1)
    vrr2 = costs.cvrr2_operations(relations.vrr2, cls.lc, cls.la, cls.bra_l)
    hrr = costs.hrr_operations(relations.hrr, ladder(cls.lb, 1), cls.la)
    hrr += ncart(cls.la) * ncart(cls.lb)
    return plan.passes * vrr1 + vrr2 + 2 * plan.kets_in_pass * hrr


def _team_plan(cls: ShellClass) -> CudaPlan:
    """The smallest team that suits the class."""
    kets = 2 * cls.lc + 1
    stages = [0, *footprint.vrr1_stages(cls.bra_l, QUANTA)]
    vrr1 = max(vrr1_items(cls.bra_l, shell) for shell in stages)
    hrr = max(CudaPlan(cls, WARP, 1, 1).hrr_stages)
    team = next((size for size in _TEAMS if max(vrr1, hrr) <= 2 * size), _TEAMS[-1])

    plan = next(
        plan
        for passes in range(1, kets + 1)
        if (plan := CudaPlan(cls, team, _parts(kets, passes), 1)).set_words <= _MOST_WORDS * team
        and plan.kets_in_pass * plan.slots(hrr) <= _STAGED_VALUES
    )
    room = max(plan.set_words, _GROWN_WORDS * team) - HRR_VARIABLES - plan.vrr_words
    pairs = min(1 + room // plan.primitive_words, _VRR1_SLOTS * team // vrr1, _MOST_PRIMITIVES)
    return replace(plan, pairs_at_once=pairs)


def _parts(total: int, size: int) -> int:
    return -(-total // size)
