"""Standard output and error, which may be full, closed, or unable to encode a name."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from .._shared.errors import InputError
from .._shared.names import as_text, printable


class _Output:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._failing() as stream:
            encoding = stream.encoding or "utf-8"
            stream.write(as_text(text).encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        if self._stream is not None:
            with self._failing() as stream:
                stream.flush()

    def __getattr__(self, name: str) -> Any:
        with self._failing() as stream:
            return getattr(stream, name)

    @contextlib.contextmanager
    def _failing(self) -> Iterator[TextIO]:
        if self._stream is None:
            raise InputError("cannot write the standard output: it is closed")
        try:
            yield self._stream
        except OSError as error:
            _discard(self._stream)
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"cannot write the standard output: {error.strerror}") from None


@contextlib.contextmanager
def guarded_output() -> Iterator[None]:
    """A failure of the standard output is an `InputError`, or `BrokenPipeError`, raised in here."""
    output: Any = _Output(sys.stdout)
    with contextlib.redirect_stdout(output):
        try:
            yield
        except BaseException as error:
            if isinstance(error, SystemExit) and not error.code:  # after --help
                output.flush()
            with contextlib.suppress(InputError, OSError):
                output.flush()
            raise
        output.flush()


def say(message: str) -> None:
    """One line on standard error, even if a file name holds a line break."""
    if sys.stderr is not None:
        try:
            print(f"tercet: {printable(message)}", file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python flushes once more at exit, and must not fail again."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
