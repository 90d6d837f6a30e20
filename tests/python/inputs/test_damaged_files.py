"""A damaged file gives a sound result or an InputError of one line, and nothing else."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reference.basis_files import FILES
from reference.geometry_files import GEOMETRIES
from tercet import Basis, InputError, Molecule

MOLECULES = {
    "plain": "2\ntitle\nC 0.0 0.0 0.0\n@O 0.0 0.0 1.2\n",
    "frames": "1\n\nC 0 0 0\n1\n\n6 0,5 0 1D-3\n",
    "extended": "1\nProperties=species:S:1:pos:R:3\nC 0 0 0\n",
    "columns": "2 au\n\n1 6 0.0 0.0 0.0 1\n2 8 0.0 0.0 2.1 1\n",
    **GEOMETRIES,
}
WORDS = [
    *(b"", b" ", b"\n", b",", b";", b":", b".", b"-", b"#", b"!", b"*", b"$", b"/", b"{", b"["),
    *(b"0", b"-1", b"9" * 30, b"nan", b"1e999", b"1e-999", b"1e300", b"null", b"SP", b"L", b"END"),
    *(b"ECP", b"****", b"\0", b"\xff\xfe", "²".encode(), "٣".encode(), "\u2028".encode()),
]

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@st.composite
def damaged(draw, text):
    """The text with a few stretches overwritten, by awkward words or by other parts of itself."""
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start, source = (draw(st.integers(0, len(data))) for _ in range(2))
        patch = draw(st.sampled_from([*WORDS, data[source : source + 20]]) | st.binary(max_size=2))
        data = data[:start] + patch + data[start + draw(st.sampled_from([0, 1, 4, 15, 999])) :]
    return data


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "input"


def outcome(read, path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*same place")
        warnings.filterwarnings("ignore", re.escape(str(path)), UserWarning)
        try:
            return read()
        except InputError as error:
            message = str(error)
    assert message.startswith(str(path))
    assert len(message.splitlines()) == 1
    return None


@pytest.mark.parametrize("name", MOLECULES)
@seeded
@given(data=st.data(), frame=st.sampled_from([None, 0, -1]))
def test_geometry(path, name, data, frame):
    path.write_bytes(data.draw(damaged(MOLECULES[name])))
    if mol := outcome(lambda: Molecule.from_file(path, frame=frame), path):
        assert np.isfinite(mol.coordinates_bohr).all()


@pytest.mark.parametrize("name", FILES)
@seeded
@given(data=st.data())
def test_basis(path, name, data):
    path.write_bytes(data.draw(damaged(FILES[name])))
    if basis := outcome(lambda: Basis(Molecule(["C"], [0, 0, 0]), path), path):
        assert basis.size > 0
        assert all(s.exponents.min() > 0 and np.isfinite(s._columns).all() for s in basis.shells)
