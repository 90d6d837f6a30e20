"""No output of a command replaces one of its inputs or another output."""

import os
from collections.abc import Iterable, Sequence

from .._shared.output import writing

_STREAMS = {1: "the standard output", 2: "the standard error"}


def check_distinct(outputs: Sequence[str], inputs: Iterable[str | None]) -> None:
    """Refuses an output that is any of these files under whatever name, or that a stream goes to.

    An input that is no file, such as the name of a basis set, does not count.
    """
    # The readers expand ~ themselves.
    names = [form for name in inputs if name for form in (name, os.path.expanduser(name))]
    for index, path in enumerate(outputs):
        with writing(path):
            if any(_same_file(path, name) for name in names):
                raise OSError("it is also an input")
            for other in outputs[:index]:
                if os.path.realpath(path) == os.path.realpath(other) or _same_file(path, other):
                    raise OSError(f"it is also the output {other}")
            for descriptor, stream in _STREAMS.items():
                # With /dev/stdout and its kind, that is what the user asks for.
                if _same_file(path, descriptor) and not path.startswith(("/dev/std", "/dev/fd/")):
                    raise OSError(f"{stream} goes to it")


def _same_file(path: str, other: str | int) -> bool:
    try:
        # As in `whole_file`, "missing/../name" is "name".
        return os.path.samestat(os.stat(os.path.realpath(path)), os.stat(other))
    except (OSError, ValueError):
        return False
