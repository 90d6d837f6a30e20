"""The exceptions that Tercet raises."""

from .public import public


@public
class InputError(ValueError):
    """Input was refused. The message names the cause and, for a file, its name and line."""


@public
class DeviceError(RuntimeError):
    """The requested device is not built, is not present or has failed."""
