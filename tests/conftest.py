"""Settings and fixtures for all tests. Nothing here needs a build until a fixture is used."""

import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")

# Parallel workers already fill the cores. Tests of threads ask for their threads.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_NUM_THREADS", "1")

pytest_plugins = ["no_skips"]


def pytest_generate_tests(metafunc):
    marks = metafunc.definition.iter_markers("parametrize")
    if "isa" in metafunc.fixturenames and not any("isa" in mark.args[0] for mark in marks):
        import tercet

        metafunc.parametrize("isa", tercet.info()["usable_isas"], indirect=True)


@pytest.fixture
def isa(request, monkeypatch):
    """Repeats a test for each ISA that is built and that this CPU has, with that one forced."""
    import tercet

    monkeypatch.setenv("TERCET_ISA", request.param)
    assert tercet.info()["isa"] == request.param
    return request.param
