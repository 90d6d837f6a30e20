"""A user's name for a file, as text that any output can hold."""

import re


def as_text(name: str) -> str:
    r"""A byte that is not UTF-8, which Python holds as a surrogate, becomes an escape: `\xe9`."""
    name = re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:02x}", name)
    return name.encode(errors="backslashreplace").decode()


def printable(name: str) -> str:
    """As `as_text`, with escapes for line breaks and other control characters too."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in as_text(name))
