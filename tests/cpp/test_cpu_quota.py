"""CPU quotas, read from made-up /proc and /sys trees."""

import pytest

from cpp.programs import need, run
from support import ROOT

MAIN = """
#include <cstdio>
#include "core/cpu_quota.cpp"
int main(int, char** words) { std::printf("%d", tercet::core::cpu_quota(words[1]).value_or(0)); }
"""


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    need("c++")
    folder = tmp_path_factory.mktemp("quota")
    (folder / "main.cpp").write_text(MAIN)
    run("c++", "-std=c++20", "-I", ROOT / "csrc", "main.cpp", "-o", "reader", cwd=folder)
    return folder / "reader"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("", {}, 0),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 0),
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "100000 0\n"}, 0),
        ("0::/a/b:c\n", {"a/cpu.max": "200000 50000\n", "a/b:c/cpu.max": "600000 100000\n"}, 4),
        ("3:cpu,cpuacct:/docker/1f2e\n0::/\n", v1("cpu,cpuacct", 200000), 2),
        ("3:cpuacct,cpu:/job\n", v1("cpu/job", 500000) | v1("cpu", -1), 5),
        ("4:cpuset:/other\n1:cpu:/\n", v1("cpu/other", 100000) | v1("cpu", -1), 0),
    ],
)
def test_the_tightest_quota_counts(reader, tmp_path, groups, files, cores):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert int(run(reader, tmp_path)) == cores
