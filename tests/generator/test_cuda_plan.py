"""The planner's memory counts beside the paper's tables, and the limits of every CUDA plan."""

from itertools import combinations

import pytest

from generator.classes import ShellClass, all_classes
from generator.maths.cartesian import components, minus
from generator.plan import footprint
from generator.plan.cuda import plan_cuda
from tercet._cli import main

GGG = ShellClass(4, 4, 4)


def test_two_quantum_vrr1_is_the_papers():
    paper = [10, 20, 35, 56, 85, 128, 182, 248, 327, 420, 528, 652, 793, 952, 1131, 1344, 1580]
    assert [footprint.vrr1_words(top, 2) for top in range(2, 19)] == paper


def test_ideal_one_quantum_vrr1_is_the_papers():
    paper = [10, 20, 36, 60, 92, 133, 184, 248, 327, 420, 528, 652, 796, 962, 1148, 1355, 1584]
    assert [footprint.vrr1_words(top, 1) for top in range(2, 19)] == paper


def test_stages_of_gg_g():
    assert footprint.hrr_words(GGG, 2) == {0: 1305, 2: 1728, 4: 2025}
    # Six f components, as the paper's footnote says. Its table has the words of five.
    assert footprint.hrr_words(GGG, 1) == {0: 1305, 1: 2700, 2: 1728, 3: 1944, 4: 2025}
    assert footprint.hrr_counting_bound(GGG) == (5, 1620)


def test_no_five_f_components_reach_every_g_component():
    def covers(sources):
        return all(any(min(minus(g, f)) >= 0 for f in sources) for g in components(4))

    assert not any(map(covers, combinations(components(3), 5)))
    assert any(map(covers, combinations(components(3), 6)))


def test_one_quantum_hrr_column_is_the_first_stage():
    first = [footprint.hrr_words(ShellClass(l, l, l), 1)[1] for l in range(2, 7)]
    assert first == [240, 966, 2700, 6105, 12012]


def test_two_quantum_hrr_column():
    peaks = [footprint.hrr_peak_words(ShellClass(l, l, l), 2) for l in range(2, 7)]
    assert peaks == [0, 700, 1728, 4851, 8970]
    # The paper gives the target for (dd|d), and the second stage for (ii|i).
    assert footprint.hrr_words(ShellClass(2, 2, 2), 2)[2] == 180
    assert footprint.hrr_words(ShellClass(6, 6, 6), 2)[4] == 8502


def test_remainders_come_first_in_vrr1_and_last_in_hrr():
    assert footprint.vrr1_stages(7, 2) == [1, 3, 5, 7]
    assert list(footprint.hrr_words(ShellClass(5, 5, 0), 2)) == [0, 2, 4, 5]


@pytest.mark.parametrize("in_place", [False, True])
def test_every_class_fits_a_block(in_place):
    for plan in (plan_cuda(cls, in_place=in_place) for cls in all_classes()):
        assert plan.shared_bytes <= 48 * 1024
        assert plan.threads <= 1024
        assert plan.threads % 32 == 0
        assert plan.pairs_at_once >= 1
        assert plan.passes * plan.kets_in_pass >= 2 * plan.cls.lc + 1
        assert [c for kets in plan.pass_kets for c in kets] == list(range(2 * plan.cls.lc + 1))


@pytest.mark.parametrize(
    ("cls", "kind", "sets"),
    [
        ((0, 0, 0), "thread", 128),
        ((3, 3, 0), "thread", 64),
        ((2, 2, 8), "warp", 4),
        ((6, 6, 6), "block", 1),
    ],
)
def test_small_classes_share_a_block(cls, kind, sets):
    plan = plan_cuda(ShellClass(*cls))
    assert (plan.kind, plan.sets_per_block) == (kind, sets)


def test_every_class_of_a_triple_zeta_basis_is_straight_line():
    assert {plan_cuda(cls).kind for cls in all_classes(3, 4)} == {"thread"}


def test_the_in_place_scheme_is_a_choice_for_any_class(tmp_path):
    assert {plan_cuda(cls, in_place=True).kind for cls in all_classes()} == {"warp", "block"}
    for flags, header in (([], "thread"), (["--in-place"], "team")):
        command = ["generate", "--target", "cuda", "--classes", "dd|d", "--out", str(tmp_path)]
        assert main([*command, *flags]) == 0
        assert f"cuda/{header}.cuh" in (tmp_path / "cuda/kernels/dd_d.cuh").read_text()
