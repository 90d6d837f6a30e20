"""`tercet info`."""

import argparse
import sys

from .._integrals import info
from .._shared.locations import cmake_dir

SUMMARY = "show what this build can do on this machine"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print only the folder of the CMake package"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.cmake_dir:
        sys.stdout.buffer.write(bytes(cmake_dir()) + b"\n")  # for a shell, so not escaped
        return
    facts = info()
    width = max(map(len, facts))
    for key, value in facts.items():
        print(f"{key:{width}}  {', '.join(value) if isinstance(value, list | tuple) else value}")
