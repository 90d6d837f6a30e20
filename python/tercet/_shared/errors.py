"""The exceptions that Tercet raises."""


class InputError(ValueError):
    """Input was refused. The message names the cause and, for a file, its name and line."""


class DeviceError(RuntimeError):
    """The requested device is not built, is not present or has failed."""
