"""Storing kernels as nvcc compiles them for sm_80, and as nvdisasm prints them."""

import hashlib
import os
import re
import resource
import shutil
import struct
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from generator.classes import ShellClass

ARCHITECTURE = "sm_80"
INSTRUCTION_BYTES = 16

KINDS = {
    "fp64": {"DFMA", "DMUL", "DADD"},
    "memory": {"LDG", "STG", "LDS", "STS", "LDL", "STL", "LDC", "ULDC"},
    "control": {"BRA", "BSSY", "BSYNC", "BREAK", "CALL", "RET", "EXIT", "BAR", "WARPSYNC", "NOP"},
}
OTHER = "other"  # integers, moves, comparisons and conversions


class CountError(RuntimeError):
    """No count can be given."""


class Line(NamedTuple):
    path: Path
    number: int


@dataclass(frozen=True)
class Instruction:
    guard: str  # the predicate that it runs under
    opcode: str
    modifiers: tuple[str, ...]
    operands: tuple[str, ...]
    lines: tuple[Line, ...]  # of the source, from the kernel inwards

    @property
    def kind(self) -> str:
        return next((kind for kind, opcodes in KINDS.items() if self.opcode in opcodes), OTHER)


@dataclass(frozen=True)
class Kernel:
    instructions: list[Instruction]  # with the subroutines, without the padding at the end
    body: int  # how many of them come before the subroutines
    labels: dict[str, int]
    constants: bytes  # bank 2
    registers: int
    stack_bytes: int
    spill_bytes: int
    shared_bytes: int
    threads: int  # in a block
    team: int
    thread_passes: int


def tool(name: str) -> str:
    """A program on the path, or from NVIDIA's wheels."""
    wheels = Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin")
    found = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *map(str, wheels)]))
    if found is None:
        raise CountError(f"{name} was not found; the extra tercet[nvcc] installs NVIDIA's tools")
    return found


def run(name: str, *arguments: object) -> str:
    command = [tool(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise CountError(f"{name} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout + done.stderr


def compile_kernels(
    folder: Path, classes: list[ShellClass], work: Path
) -> tuple[dict[ShellClass, Kernel], float]:
    """From a generated folder, with the seconds that nvcc took. `work` keeps what was compiled."""
    headers = {cls: folder / f"cuda/kernels/{cls.identifier}.cuh" for cls in classes}
    if missing := [str(cls) for cls, path in headers.items() if not path.is_file()]:
        raise CountError(f"{folder} has no kernel for {', '.join(missing)}")
    common = sorted(path for level in ("", "*/") for path in folder.glob(f"{level}*.[ch][up][hp]"))
    digest = hashlib.sha256(f"{folder}{run('nvcc', '--version')}".encode())
    for path in [*common, *headers.values()]:
        digest.update(path.read_bytes())
    unit, cubin, log = (work / f"{digest.hexdigest()[:16]}.{end}" for end in ("cu", "cubin", "log"))
    if not log.exists():
        unit.write_text("".join(f'#include "cuda/kernels/{c.identifier}.cu"\n' for c in classes))
        flags = ["-std=c++20", "-O3", f"-arch={ARCHITECTURE}", "-cubin", "-lineinfo", "-Xptxas=-v"]
        start = _seconds_of_children()
        report = run("nvcc", *flags, "-I", folder, unit, "-o", cubin)
        seconds = _seconds_of_children() - start
        listing = run("nvdisasm", "--print-code", "--print-line-info-inline", cubin)
        log.write_text(f"{seconds}\n{report}{listing}")
    text, sections = log.read_text(), _sections(cubin.read_bytes())
    kernels = {cls: _kernel(cls, text, sections, path.read_text()) for cls, path in headers.items()}
    return kernels, float(text.partition("\n")[0])


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _sections(elf: bytes) -> dict[str, bytes]:
    first, size, count, of_names = struct.unpack_from("<40xQ10x3H", elf)
    headers = [struct.unpack_from("<I20xQQ", elf, first + i * size) for i in range(count)]
    names = elf[headers[of_names][1] :]
    return {names[n : names.index(0, n)].decode(): elf[at : at + size] for n, at, size in headers}


def _number(pattern: str, text: str, default: int | None = None) -> int:
    if match := re.search(pattern, text):
        return int(match[1])
    if default is None:
        raise CountError(f"nothing matches {pattern!r}")
    return default


def _kernel(cls: ShellClass, log: str, sections: dict[str, bytes], header: str) -> Kernel:
    name = next(s for s in sections if re.match(rf"\.text\..*_4{cls.identifier}E", s))[6:]
    report = log.split(f"Compiling entry function '{name}'")[1].split("Compiling entry")[0]
    listing = log.split(f"\n.text.{name}:\n")[1].split("\n//-----")[0]
    instructions, labels = parse(listing)
    subroutines = (at for label, at in labels.items() if label.startswith("$"))
    return Kernel(
        instructions,
        body=min(subroutines, default=len(instructions)),
        labels=labels,
        constants=sections.get(f".nv.constant2.{name}", b""),
        registers=_number(r"Used (\d+) registers", report),
        stack_bytes=_number(r"(\d+) bytes stack frame", report),
        spill_bytes=_number(r"(\d+) bytes spill stores", report),
        shared_bytes=_number(r"(\d+) bytes smem", report, 0),
        threads=_number(r"kThreads = (\d+)", header),
        team=_number(r"kTeam = (\d+)", header),
        thread_passes=_number(r"kThreadPasses = (\d+)", header, 1),
    )


def parse(listing: str) -> tuple[list[Instruction], dict[str, int]]:
    """The instructions of one kernel, and the one that each label stands before."""
    instructions: list[Instruction] = []
    labels: dict[str, int] = {}
    lines: tuple[Line, ...] = ()
    pending: list[Line] = []
    for text in listing.splitlines():
        if match := re.match(r"\s+/\*\w+\*/\s+(?:@(\S+) )?([\w.]+)(.*);", text):
            lines, pending = tuple(reversed(pending)) or lines, []
            opcode, *modifiers = match[2].split(".")
            operands = tuple(re.findall(r"[^\s,]+", match[3].replace(".reuse", "")))
            instructions.append(
                Instruction(match[1] or "PT", opcode, tuple(modifiers), operands, lines)
            )
        elif match := re.match(r'\s+//## File "(.*?)", line (\d+)', text):
            pending.append(Line(Path(match[1]), int(match[2])))
        elif match := re.match(r"(\S+):$", text):
            labels[match[1]] = len(instructions)
    while instructions[-1].opcode == "NOP":
        instructions.pop()
    return instructions, labels
