"""The memory that is available, read from made-up /proc and /sys trees."""

import pytest

from support import ROOT, run_python
from tercet._shared.memory import available_memory, format_bytes

MEMINFO = {"proc/meminfo": "MemTotal: 9000 kB\nMemFree: 10 kB\nMemAvailable: 8000 kB\n"}
V2 = "sys/fs/cgroup/"
V1 = "sys/fs/cgroup/memory/"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8000 * 1024),
        (  # a job's limit on a parent group; the page cache can be reclaimed
            {
                "proc/self/cgroup": "0::/job/step\n",
                V2 + "job/memory.max": "5000\n",
                V2 + "job/memory.current": "3000\n",
                V2 + "job/memory.stat": "anon 2300\nactive_file 200\ninactive_file 500\n",
                V2 + "job/step/memory.max": "max\n",
                V2 + "job/step/memory.current": "3000\n",
            },
            2700,
        ),
        (  # a container that sees its own group at the mount point
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/1f2e\n0::/\n",
                V1 + "memory.limit_in_bytes": "4000\n",
                V1 + "memory.usage_in_bytes": "1500\n",
                V1 + "memory.stat": "inactive_file 1\ntotal_inactive_file 100\n",
            },
            2600,
        ),
        ({"proc/self/cgroup": "0::/\n", V2 + "memory.max": "5", V2 + "memory.current": "9"}, 0),
        (
            {
                "proc/self/limits": "Max address space    102400    unlimited    bytes\n",
                "proc/self/status": "Name: python\nVmSize: 30 kB\n",
            },
            70 * 1024,
        ),
    ],
)
def test_the_tightest_limit_counts(tmp_path, files, expected):
    for name, text in (MEMINFO | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(tmp_path) == expected


def test_without_proc_the_physical_memory_counts(tmp_path):
    assert available_memory(tmp_path) >= available_memory() > 0


def test_a_tensor_beyond_ulimit_is_refused():
    script = """
import resource, tercet
big = tercet.Basis.from_shells([tercet.Shell(2, (0, 0, 0), [1], [1])] * 200)
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, resource.getrlimit(resource.RLIMIT_AS)[1]))
tercet.eri3(big, big)
"""
    finished = run_python("-c", script, cwd=ROOT / "tests", env={"OMP_NUM_THREADS": "1"})
    assert "InputError: the tensor of shape (1000, 1000, 1000) needs 7.5 GiB" in finished.stderr


def test_sizes_are_readable():
    sizes = [format_bytes(n) for n in (0, 1023, 1024, 1.5 * 2**30, 2**72)]
    assert sizes == ["0 bytes", "1023 bytes", "1.0 KiB", "1.5 GiB", "4096.0 EiB"]
