"""From a kernel's tally to its figures: for a shell-set, and part by part."""

import linecache
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from generator.plan.cuda import WARP

from .interpreter import Tally
from .machine_code import KINDS, OTHER, Instruction, Kernel, Line

# The calls by which a kernel's source is cut into parts. The innermost that is on the stack names
# an instruction's part.
_PARTS = {
    r"\bseeds[(<]": "seeds",
    r"\bboys\(|\bboys_downward\(|\bexp\(": "seeds, near",
    r"\.asymptote": "seeds, far",
    r"\bcorrections<": "Cartesian kets",
    r"::vrr\(": "VRR1 and VRR2",
    r"\.vrr1<": "VRR1",
    r"\.cvrr2\(": "VRR2",
    r"\btransfer\w*[(<]|::integrals\(": "HRR and harmonics",
    r"\bdigest(_all)?\(|\bend_pass\(": "storing",
}


@dataclass(frozen=True)
class Figures:
    """Of some instructions of a kernel, for one shell-set."""

    in_code: int
    issued: float  # instructions of a warp
    runs: float  # of each of them, on average, in a warp that has work
    lanes: float  # the share that is active
    mix: dict[str, float]  # shares of those issued


def figures(kernel: Kernel, tally: Tally, sets: int, among: list[int] | None = None) -> Figures:
    among = list(range(len(kernel.instructions))) if among is None else among
    issued = tally.issued[among]
    kinds = np.array([kernel.instructions[i].kind for i in among])
    total, warps = max(1, issued.sum()), sets * kernel.team * kernel.thread_passes / WARP
    return Figures(
        in_code=len(among),
        issued=float(issued.sum() / sets),
        runs=float(issued.mean() / warps),
        lanes=float(tally.lanes[among].sum() / WARP / total),
        mix={kind: float(issued[kinds == kind].sum() / total) for kind in (*KINDS, OTHER)},
    )


def fp64_share(instructions: list[Instruction]) -> float:
    return sum(each.kind == "fp64" for each in instructions) / len(instructions)


def parts(kernel: Kernel, tally: Tally, sets: int) -> Iterator[tuple[str, Figures]]:
    """Each part, cut by how often its instructions run, so that every loop and branch has a row."""

    def key(i: int) -> tuple[int, int]:
        return order.index(names[i]), tally.issued[i]

    names = [_part(each.lines) for each in kernel.instructions[: kernel.body]]
    names += ["subroutines"] * (len(kernel.instructions) - kernel.body)
    order = list(dict.fromkeys(names))
    for (part, _), among in groupby(sorted(range(len(names)), key=key), key):
        yield order[part], figures(kernel, tally, sets, list(among))


def _part(lines: tuple[Line, ...]) -> str:
    texts = (linecache.getline(str(path), number) for path, number in reversed(lines))
    found = (name for text in texts for call, name in _PARTS.items() if re.search(call, text))
    return next(found, "set-up and loops")
