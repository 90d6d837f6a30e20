"""The command-line options of `generate` and `explain`, for `python -m generator` and `tercet`.

SymPy is imported only when a command runs, so that building a parser costs nothing.
"""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .classes import MAX_AUX_L, MAX_L, RequestError, parse_class, parse_grid_shell

if TYPE_CHECKING:
    from .plan.cpu import Overrides

_QUANTA = ("1", "2", "3", "4", "n")


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("overriding the CPU planner")
    for stage in ("vrr1", "vrr2", "hrr"):
        group.add_argument(
            f"--{stage}-quanta", choices=_QUANTA, help=f"quanta in one step of {stage.upper()}"
        )
    group.add_argument(
        "--unroll-limit", type=int, metavar="N", help="most operations in a straight-line kernel"
    )
    parser.add_argument_group("overriding the CUDA planner").add_argument(
        "--in-place",
        action="store_true",
        help="give every class a warp or a block, and the in-place multiquantal stages",
    )


def overrides_from(arguments: argparse.Namespace) -> "Overrides":
    from .plan.cpu import N_QUANTUM, Overrides

    names = ("vrr1_quanta", "vrr2_quanta", "hrr_quanta", "unroll_limit")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    values: dict[str, Any] = {k: N_QUANTUM if v == "n" else int(v) for k, v in given.items()}
    return Overrides(**values)


def add_generate_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--target", choices=("cpu", "cuda"), default="cpu")
    parser.add_argument(
        "--classes",
        nargs="+",
        action="extend",
        default=[],
        metavar="CLASS",
        help="such as 'dd|f' or '22|3' (default: all)",
    )
    parser.add_argument("--max-l", type=int, default=MAX_L, metavar="N", help="highest orbital l")
    parser.add_argument(
        "--max-aux-l", type=int, default=MAX_AUX_L, metavar="N", help="highest auxiliary l"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    add_plan_options(parser)


def run_generate(arguments: argparse.Namespace) -> None:
    classes = tuple(parse_class(text) for text in arguments.classes)

    from .emit.files import write_if_changed
    from .pipeline import Request, generate

    limits = arguments.max_l, arguments.max_aux_l
    request = Request(classes, *limits, overrides_from(arguments), in_place=arguments.in_place)
    files = generate(arguments.target, request)
    try:
        changed = write_if_changed(files, arguments.out)
    except OSError as error:
        raise RequestError(f"cannot write to {arguments.out}: {error.strerror}") from error
    print(f"{len(files)} files in {arguments.out}, {changed} changed")


def add_explain_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell_class", metavar="CLASS", help="such as 'gg|g', '44|4' or 'd|grid'")
    parser.add_argument("--latex", action="store_true", help="print LaTeX, for amsmath")
    parser.add_argument(
        "--json", action="store_true", help="print JSON, which holds the LaTeX of the relations too"
    )
    add_plan_options(parser)


def run_explain(arguments: argparse.Namespace) -> None:
    if (l := parse_grid_shell(arguments.shell_class)) is None:
        cls = parse_class(arguments.shell_class)

        from .explain.render import latex_lines, text_lines
        from .explain.report import report

        found = report(cls, overrides_from(arguments), in_place=arguments.in_place)
        lines = latex_lines if arguments.latex else text_lines
    else:
        from .explain import grid

        found = grid.grid_report(l)
        lines = grid.latex_lines if arguments.latex else grid.text_lines
    print(json.dumps(found, indent=2) if arguments.json else "\n".join(lines(found)))
