"""The `tercet` command.

Each module here without a leading underscore is one command. It has `SUMMARY`,
`configure(parser)` and `run(arguments)`, and refuses input by raising `InputError`.
"""

import argparse
import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .._compiler import classes
from .._shared.errors import DeviceError, InputError
from ._subcommands import add_subcommands


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break with the next new option.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from .. import __version__

        print(f"tercet {__version__}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command. The status is 0, or 2 for refused input with one line that says why."""
    parser = _Parser(prog="tercet", description="Three-centre Gaussian integrals (ab|C).")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    for module, child in add_subcommands(parser, __name__, "command"):
        child.set_defaults(run=module.run)
    try:
        with warnings.catch_warnings(), _terminating_cleanly():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            arguments = parser.parse_args(argv)
            arguments.run(arguments)
            sys.stdout.flush()
    except (InputError, DeviceError, classes.RequestError) as error:
        _say(str(error))
        return 2
    except MemoryError:
        _say("out of memory")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # Python flushes once more at exit, and must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    return 0


def _say(message: str) -> None:
    """One line on standard error, even if a file name holds a line break."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"tercet: {line}", file=sys.stderr)


@contextlib.contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """Makes SIGTERM, which ends a batch job, unwind the stack, so that no partial file stays."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
