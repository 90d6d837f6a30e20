"""Where the installed package keeps its C and C++ files."""

from importlib.util import find_spec
from pathlib import Path


def cmake_dir() -> Path:
    """The folder of tercetConfig.cmake, for CMake's `tercet_DIR`."""
    # It is installed beside the extension, which an editable install keeps apart from this file.
    spec = find_spec("tercet._core")
    if spec is None or spec.origin is None:
        raise ImportError("tercet is not built; install it with pip")
    return Path(spec.origin).resolve().parent / "lib" / "cmake" / "tercet"
