import os
from contextlib import closing
from pathlib import Path

import pytest

import tercet
from cuda.builds import SAMPLE, build
from cuda.worker import Emulated, RealDevice


@pytest.fixture(scope="session")
def build_folder(tmp_path_factory):
    """TERCET_TEST_BUILD names a folder that is kept, so that a second run compiles little."""
    if kept := os.environ.get("TERCET_TEST_BUILD"):
        return Path(kept).resolve()
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cuda"


@pytest.fixture(scope="session")
def emulated_sample(build_folder):
    with closing(Emulated(build(build_folder, "sample", emulated=True, classes=SAMPLE))) as worker:
        yield worker


@pytest.fixture(scope="session")
def emulated_whole(build_folder):
    with closing(Emulated(build(build_folder, "whole", emulated=True))) as worker:
        yield worker


@pytest.fixture
def emulator(emulated_sample):
    emulated_sample.configure()
    yield emulated_sample
    assert emulated_sample.leaks() == 0, "device memory or a stream was not released"
    assert emulated_sample.counts()["misuses"] == 0


@pytest.fixture
def gpu():
    if "cuda:0" not in tercet.info()["devices"]:
        pytest.skip("needs a GPU, and a module that is built for it")
    return RealDevice()


_GPU = pytest.param("gpu", marks=pytest.mark.gpu)


@pytest.fixture(params=["emulator", _GPU])
def device(request):
    """Runs a call where device="cuda" has at least the classes of the sample."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=[pytest.param("emulated_whole", marks=pytest.mark.slow), _GPU])
def whole_device(request):
    """The same, with every class."""
    worker = request.getfixturevalue(request.param)
    worker.configure()
    return worker
