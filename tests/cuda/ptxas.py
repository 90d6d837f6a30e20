"""Reads what `ptxas -v` prints, and fails on a spill, a stack frame or over 48 KiB.

From the top of the checkout: `python -m tests.cuda.ptxas build.log [--table]`.
"""

import argparse
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from generator.classes import ShellClass
from generator.plan.cuda import SHARED_LIMIT, WARP, plan_cuda

PAPER_CLASSES = [
    ShellClass(0, 0, 0),
    *(
        ShellClass(l, l * lb, l * lc)
        for lb, lc in ((0, 0), (0, 1), (1, 0), (1, 1))
        for l in range(1, 7)
    ),
]


@dataclass(frozen=True)
class Kernel:
    name: str
    architecture: str
    registers: int
    shared_bytes: int


def kernels(log):
    entry = r"Compiling entry function '(\S+)' for '(\w+)'.*?Used (\d+) registers([^\n]*)"
    return [
        Kernel(name, sm, int(registers), sum(map(int, re.findall(r"(\d+) bytes smem", rest))))
        for name, sm, registers, rest in re.findall(entry, log, re.DOTALL)
    ]


def problems(log):
    found = [] if kernels(log) else ["the log names no kernel"]
    frames = re.findall(r"Function properties for (\S+)\s+([^\n]*stack frame[^\n]*)", log)
    if len(frames) < len(kernels(log)):
        found.append("the log does not give every kernel's stack frame")
    found += [f"{name}: {line}" for name, line in frames if re.search(r"[1-9]", line)]
    return found + [
        f"{kernel.name}: {kernel.shared_bytes} bytes of shared memory"
        for kernel in kernels(log)
        if kernel.shared_bytes > SHARED_LIMIT
    ]


def storing_kernels(log):
    """By the class's identifier."""
    matches = ((re.search(r"eri3_kernelINS\d*_4(\w{4})E.*Store", k.name), k) for k in kernels(log))
    return {match[1]: kernel for match, kernel in matches if match}


def occupancy(kernel, threads):
    """The share of an sm_80 multiprocessor's 64 warps, by the rules of cuda_occupancy.h."""

    def rounded(size, unit):
        return -(-size // unit) * unit

    warps = threads // WARP
    by_registers = 4 * (65536 // 4 // rounded(kernel.registers * WARP, 256)) // warps
    by_memory = 164 * 1024 // rounded(kernel.shared_bytes + 1024, 128)
    return min(32, 64 // warps, by_registers, by_memory) * warps / 64


def table(log):
    found = storing_kernels(log)
    yield "| class | threads a set | sets a block | registers | shared bytes | occupancy |"
    yield "|---|--:|--:|--:|--:|--:|"
    for plan in map(plan_cuda, PAPER_CLASSES):
        kernel, name = found[plan.cls.identifier], str(plan.cls).replace("|", r"\|")
        cells = (plan.threads_per_set, plan.sets_per_block, kernel.registers, kernel.shared_bytes)
        share = occupancy(kernel, plan.threads)
        yield f"| ({name}) | {' | '.join(map(str, cells))} | {share:.0%} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("log", type=Path)
    parser.add_argument("--table", action="store_true", help="print the table of docs/cuda.md")
    arguments = parser.parse_args()
    log = arguments.log.read_text()
    found = problems(log)
    print("\n".join(found or (table(log) if arguments.table else [f"{len(kernels(log))} kernels"])))
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
