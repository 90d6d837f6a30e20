"""Counts the instructions that CUDA kernels run, in nvcc's machine code for sm_80.

    python -m benchmarks.cuda_counts [CLASS ...] [--in-place | --kernels DIR] [--parts] [--json]

These are counts and not timings. They need Tercet, nvcc, nvdisasm and a C++ compiler, and no GPU.

How it counts. Each storing kernel is compiled, disassembled, and then run by an interpreter of the
machine code, so that every loop and branch is taken as often as its data asks. A count is refused
unless the integrals that come out are the CPU's. The data is one spherical bra against kets that
fill every warp: 32 for a thread's kernel, and two or more for a team's. Kets are near and far by
turns, so a warp of threads takes both branches of the Boys function, each with half of its lanes.
K = PxQ says that the bra has P primitive pairs and each ket Q primitives. Warps that are part
empty, or whose lanes differ in K, have fewer lanes active than are shown here.

    registers, spills, stack   from ptxas, the last two in bytes
    code      instructions in the machine code, subroutines included
    fp64      the share of DFMA, DMUL and DADD: of the code, of its body (the code without its
              subroutines, which serve rare cases), and of the instructions that are run
    run       instructions that warps issue for one shell-set. One for 32 shell-sets counts 1/32
    lanes     the share of lanes that take part in those; a false predicate idles a lane
    runs      with --parts: how often a warp runs each instruction of a part, on average
"""

import argparse
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

from generator.classes import RequestError, ShellClass, all_classes, parse_class
from generator.emit.files import write_if_changed
from generator.pipeline import Request, generate
from generator.plan.cuda import WARP

from .counts import figures, fp64_share, parts
from .machine_code import CountError, compile_kernels
from .workload import Contraction, Workload, layout_program

# In def2-SVP a p shell has 1 or 3 primitives, a d shell 1, and most fitting shells 1 to 3.
CONTRACTIONS = [Contraction(1, 1), Contraction(3, 2)]

Row = dict[str, Any]


def measure(
    folder: Path, classes: list[ShellClass], contractions: list[Contraction], work: Path
) -> Iterator[Row]:
    """Classes with one bra are compiled together, and share the seconds that it takes."""
    program = layout_program(folder, work)
    for _, group in groupby(classes, lambda cls: (cls.la, cls.lb)):
        kernels, seconds = compile_kernels(folder, list(group), work)
        for cls, kernel in kernels.items():
            sets = WARP if kernel.team == 1 else max(2, kernel.threads // kernel.team)
            counted = {}
            for contraction in contractions:
                tally = Workload(cls, contraction, sets).count(kernel, program)
                counted["{}x{}".format(*contraction)] = asdict(figures(kernel, tally, sets)) | {
                    "parts": [{"part": name, **asdict(f)} for name, f in parts(kernel, tally, sets)]
                }
            yield {
                "class": str(cls),
                "threads_per_set": kernel.team * kernel.thread_passes,
                "registers": kernel.registers,
                "spill_bytes": kernel.spill_bytes,
                "stack_bytes": kernel.stack_bytes,
                "shared_bytes": kernel.shared_bytes,
                "code": len(kernel.instructions),
                "fp64_in_code": fp64_share(kernel.instructions),
                "fp64_in_body": fp64_share(kernel.instructions[: kernel.body]),
                "compile_seconds": seconds / len(kernels),
                "counts": counted,
            }


def _heading(contractions: list[Contraction]) -> str:
    text = "class threads registers spills stack   code fp64 in body"
    return text + "".join(f" | K = {p}x{q}: run fp64 lanes" for p, q in contractions)


def _line(row: Row) -> str:
    text = (
        f"{row['class']:5} {row['threads_per_set']:7} {row['registers']:9} {row['spill_bytes']:6} "
        f"{row['stack_bytes']:5} {row['code']:6} {row['fp64_in_code']:4.0%} "
        f"{row['fp64_in_body']:7.0%}"
    )
    for each in row["counts"].values():
        text += f" | {each['issued']:12.1f} {each['mix']['fp64']:4.0%} {each['lanes']:5.0%}"
    return text


def _part_lines(row: Row) -> Iterator[str]:
    for name, each in row["counts"].items():
        kinds = "".join(f"{kind:>8}" for kind in each["mix"])
        yield f"    K = {name:14}  code   runs      run lanes{kinds}"
        for part in [*each["parts"], {"part": "all", **each}]:
            mix = "".join(f"{share:8.0%}" for share in part["mix"].values())
            text = f"    {part['part']:18}{part['in_code']:6}{part['runs']:7.2f}"
            yield text + (f"{part['issued']:9.1f}{part['lanes']:6.0%}{mix}" if part["runs"] else "")


def _contraction(text: str) -> Contraction:
    if match := re.fullmatch(r"([1-9][0-9]?)x([1-9][0-9]?)", text):
        return Contraction(int(match[1]), int(match[2]))
    raise argparse.ArgumentTypeError(f"{text!r} is not two numbers from 1 to 99, such as 3x2")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.cuda_counts",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("classes", nargs="*", metavar="CLASS", help="default: all up to (dd|g)")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--in-place", action="store_true", help="count the in-place scheme")
    source.add_argument(
        "--kernels", type=Path, metavar="DIR", help="count what any `tercet generate` wrote there"
    )
    parser.add_argument(
        "-K", type=_contraction, action="append", metavar="PxQ", help="default: 1x1 and 3x2"
    )
    parser.add_argument("--parts", action="store_true", help="show each loop, branch and stage")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each class")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep and reuse compiled kernels")
    return parser


def _report(arguments: argparse.Namespace, work: Path) -> Iterator[str]:
    classes = sorted(set(map(parse_class, arguments.classes))) or all_classes(2, 4)
    contractions = list(dict.fromkeys(arguments.K or CONTRACTIONS))
    work.mkdir(parents=True, exist_ok=True)
    folder = (arguments.kernels or work / "kernels").resolve()
    if not arguments.kernels:
        request = Request(tuple(classes), in_place=arguments.in_place)
        write_if_changed(generate("cuda", request), folder)
    if not arguments.json:
        yield "Counts for sm_80, not timings; --help says how they are made."
        yield _heading(contractions)
    for row in measure(folder, classes, contractions, work.resolve()):
        yield json.dumps(row) if arguments.json else _line(row)
        if arguments.parts and not arguments.json:
            yield from _part_lines(row)


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        with tempfile.TemporaryDirectory() as temporary:
            for line in _report(arguments, arguments.keep or Path(temporary)):
                print(line, flush=True)
    except (CountError, RequestError, OSError) as error:
        print(f"cuda_counts: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
