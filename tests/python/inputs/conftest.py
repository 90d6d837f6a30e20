import warnings

import pytest

from tercet import Molecule


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Reads a geometry from text. A warning is an error, unless `warns` matches it."""

    def read(content, *arguments, warns=None, **options):
        path = write(content)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if warns is None:
                return Molecule.from_file(path, *arguments, **options)
            with pytest.warns(UserWarning, match=warns):
                return Molecule.from_file(path, *arguments, **options)

    return read
