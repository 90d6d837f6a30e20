"""The memory budget, with no engine and with the fit."""

import numpy as np
import pytest

import tercet
from support import BENZENE, run_python
from tercet._fit import FittedTensor
from tercet._shared import budget
from tercet._shared.budget import Budget, Part
from tercet._shared.neighbours import Neighbours
from tercet._shared.ranks import Ranks

MIB = 2**20


def among(on_host, launched, **options):
    ranks = Ranks(None)
    ranks._neighbours = Neighbours(on_host, launched, 1)
    return Budget(ranks, **options)


def test_parts_give_way_in_order_and_only_as_far_as_needed():
    plan = Budget(Ranks(None), max_memory=8000)
    first, second, dear = plan.parts[:] = [
        Part("first", 300, value=1),
        Part("second", 300, value=2),
        Part("the dear part", 200, lasting=True, value=3),
    ]
    assert plan.reserve("a task", 150) == 50
    with pytest.raises(tercet.InputError, match=r"8008 bytes, with 1.6 KiB for the dear part"):
        plan.reserve("a task", 801)
    assert plan.held() == 800
    assert plan.reserve("a task", 400) == 100
    assert (first.value, second.value, dear.value) == (None, 2, 3)
    assert plan.reserve("a task", 400, [first]) == 100
    assert second.value is None


def test_ranks_share_the_host_but_each_has_its_own_ulimit(free_memory, monkeypatch):
    free_memory(800 * MIB)
    assert 8 * among(4, 4).reserve("a task", 0, blas=False) == 200 * MIB
    monkeypatch.setattr(budget, "own_memory", lambda: 150 * MIB)
    assert 8 * among(4, 4).reserve("a task", 0, blas=False) == 150 * MIB


def test_ranks_outside_the_communicator_are_left_their_share_unless_it_is_needed(free_memory):
    free_memory(800 * MIB)
    assert 8 * among(2, 8).reserve("a task", 0) == 100 * MIB
    among(2, 8).reserve("a task", 390 * MIB // 8)
    assert 8 * among(2, 8, max_memory=300 * MIB).reserve("a task", 0) == 300 * MIB


def test_small_jobs_do_not_ask_the_system_again_and_again(water, free_memory, monkeypatch):
    asked, dm = free_memory(2**33), water.random()
    monkeypatch.setattr("tercet._shared.memory._RECENT", np.inf)
    monkeypatch.setattr("tercet._shared.workers.ThreadPoolExecutor", None)
    for _ in range(3):
        fit = water.fit(threads=8)
        for method in (fit.j, fit.k, FittedTensor(fit).coulomb, fit.j_gradient, fit.k_gradient):
            method(np.array([dm, dm]))
    assert len(asked) == 1
    Budget(Ranks(None)).reserve("a large task", 2**28)
    assert len(asked) == 2


def test_a_hopeless_job_is_refused_before_its_pairs_are_counted(monkeypatch):
    monkeypatch.setattr(budget, "available_memory", lambda: 800 * MIB)
    monkeypatch.setattr("tercet._fit.store.Pairs", None)
    monkeypatch.setattr("tercet._fit.store._core", None)
    shells = [tercet.Shell(5, (0, 0, z), [1.0], [1.0], atom=0) for z in range(1100)]
    small, large = tercet.Basis.from_shells(shells[:1]), tercet.Basis.from_shells(shells)
    fit = tercet.DensityFit(small, large)
    for call in (fit.j, fit.k, fit.j_gradient, fit.k_gradient, lambda c: fit.k(orbitals=c)):
        with pytest.raises(tercet.InputError, match=r"needs more than 1\.1 GiB"):
            call(np.eye(11))
    with pytest.raises(tercet.InputError, match=r"the potential needs more than 1\.1 GiB"):
        tercet.DensityFit(large, small).potential(np.ones(11))


LIMITED = """
import resource, sys, numpy, tercet
mol = tercet.Molecule.from_file(sys.argv[1])
basis, aux = tercet.Basis(mol, "6-31g"), tercet.Basis(mol, "def2-universal-jkfit")
dm = numpy.random.default_rng(0).normal(size=(8, basis.size, 5))
kind, field = {"-v": (resource.RLIMIT_AS, 0), "-d": (resource.RLIMIT_DATA, 5)}[sys.argv[2]]
used = int(open("/proc/self/statm").read().split()[field]) * resource.getpagesize()
resource.setrlimit(kind, (used + int(sys.argv[3]) * 2**20, resource.getrlimit(kind)[1]))
try:
    found = tercet.DensityFit(basis, aux, threads=16).k(orbitals=dm)
except tercet.InputError as error:
    sys.exit(str(error))
print(abs(found - tercet.DensityFit(basis, aux, threads=1).k(orbitals=dm)).max())
"""


@pytest.mark.parametrize(("kind", "room"), [("-v", 700), ("-d", 300), ("-v", 120)])
def test_many_threads_under_a_ulimit_give_the_result_or_a_refusal(kind, room):
    finished = run_python("-c", LIMITED, BENZENE, kind, room, env={"OMP_NUM_THREADS": "1"})
    if room > 200:
        assert (finished.returncode, finished.stderr) == (0, "")
        assert float(finished.stdout) < 1e-11
    else:
        assert finished.returncode == 1
        assert "to start BLAS" in finished.stderr


@pytest.mark.parametrize(("wish", "threads"), [(0, 5), (6, 3), (9, 5)])
def test_threads_leave_a_task_what_it_can_use(free_memory, monkeypatch, wish, threads):
    free_memory(2**40)
    each = budget._thread_bytes(blas=False)
    monkeypatch.setattr(budget, "own_memory", lambda: 8 * each)
    plan = Budget(Ranks(None), threads=64)
    left = plan.reserve("a task", 0, most=wish * each // 8, blas=False)
    assert (plan.threads, 8 * left) == (threads, (9 - threads) * each)
