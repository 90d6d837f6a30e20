"""Runs a kernel's machine code, warp by warp, and tallies what is issued.

Lanes that diverge go on from the lowest address, and join again wherever they meet. A card joins
them no sooner, so the counts of divergent code are, if anything, low.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from generator.plan.cuda import WARP

from .machine_code import INSTRUCTION_BYTES, KINDS, CountError, Kernel
from .warp import Lanes, Warp

_FIRST_PARAMETER = 0x160  # in constant bank 0, which starts with the size of a block


@dataclass(frozen=True)
class Tally:
    """For each instruction of a kernel."""

    issued: Lanes  # how often a warp issued it
    lanes: Lanes  # the lanes that were at it, with a true predicate unless it is control flow


def run_kernel(kernel: Kernel, parameters: bytes, memory: Lanes, sets: int) -> Tally:
    """`memory` is the device's, as bytes from address 0.

    Warps that have no shell-set are left out, as only the last block of a batch has any.
    """
    tally = Tally(*np.zeros((2, len(kernel.instructions)), np.int64))
    first = struct.pack("<3I", kernel.threads, 1, 1).ljust(_FIRST_PARAMETER, b"\0")
    banks = {0: first + parameters, 2: kernel.constants}
    needed = sets * kernel.team  # threads, for each of the passes that run side by side
    for block in range(math.ceil(needed / kernel.threads) * kernel.thread_passes):
        before = block // kernel.thread_passes * kernel.threads
        memories = {"G": memory, "S": np.full(kernel.shared_bytes, 0xFF, np.uint8)}
        running = []
        for threads in np.arange(min(kernel.threads, needed - before)).reshape(-1, WARP):
            warp = Warp({"SR_CTAID.X": block, "SR_TID.X": threads}, banks, memories)
            running.append(_run_warp(kernel, warp, tally))
        with np.errstate(all="ignore"):  # idle lanes compute too, on anything
            while running:
                running = [warp for warp in running if next(warp, False)]
    return tally


def _run_warp(kernel: Kernel, warp: Warp, tally: Tally) -> Iterator[bool]:
    """Pauses at each barrier of the block."""
    at = np.zeros(WARP, np.int64)
    alive, held = np.ones(WARP, bool), np.zeros(WARP, bool)
    gathering: dict[str, Lanes] = {}  # the lanes that each BSYNC waits for
    while alive.any():
        if not (alive & ~held).any():
            raise CountError("the lanes of a warp wait for each other")
        index = at[alive & ~held].min()
        here, instruction = alive & (at == index), kernel.instructions[index]
        opcode, operands = instruction.opcode, instruction.operands
        active = here & warp.predicate(instruction.guard)
        control = opcode in KINDS["control"]

        meets = opcode in ("BSYNC", "WARPSYNC", "BAR")
        if meets and (gathering[operands[0]] if opcode == "BSYNC" else alive)[alive & ~here].any():
            held |= here
            continue
        tally.issued[index] += 1
        tally.lanes[index] += np.count_nonzero(here if control else active)
        at[here] += 1
        if not control:
            if active.any():
                warp.execute(instruction, active)
            continue

        held[:] = False
        if opcode == "BRA" and instruction.modifiers:  # a test of whether the warp is together
            active &= (here == alive).all() == (instruction.modifiers == ("CONV",))
        elif opcode in ("BRA", "BREAK", "EXIT") and operands and "P" in operands[0][:3]:
            active &= warp.predicate(operands[0])
        match opcode:
            case "BRA" | "CALL":
                at[active] = kernel.labels[operands[-1][2:-1]]
            case "RET":
                at[active] = warp.word(operands[0])[active] // INSTRUCTION_BYTES
            case "EXIT":
                alive &= ~active
            case "BSSY":
                gathering[operands[0]] = active
            case "BREAK":
                gathering[operands[-1]] &= ~active
            case "BAR":
                yield True
