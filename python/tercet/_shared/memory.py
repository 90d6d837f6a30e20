"""What the system says of memory: what is free, and what this process's own limits leave."""

import math
import os
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

ALWAYS_FITS = 16 * 2**20  # bytes, which take less time to fill than to ask for

# For cgroup v2 and v1: the folder under the mount point, the files of the limits and of the usage,
# and the prefix of the keys in memory.stat. Above memory.high a job is not killed, but it crawls.
_CGROUP_V2 = ("", ("memory.max", "memory.high"), "memory.current", "")
_CGROUP_V1 = ("memory", ("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_")
# `ulimit -v` and `ulimit -d`, each with the field of /proc/self/statm that it limits.
_PROCESS_LIMITS = ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5))
_RECENT = 2.0  # seconds for which a reading serves work far below it


def format_bytes(count: float) -> str:
    """A size as people read it: `1.5 GiB`."""
    units = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
    power = min(max(int(count).bit_length() - 1, 0) // 10, len(units) - 1)
    return f"{count / 1024**power:.{1 if power else 0}f} {units[power]}"


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that this process can take without swapping or being killed."""
    own, shared = own_memory(), shared_memory(root)
    return shared if own is None else min(own, shared)


def shared_memory(root: Path = Path("/")) -> int:
    """Bytes that the processes of a job on this host can take between them.

    This is the least of what the machine has free and of what is left under each enclosing cgroup,
    which is how containers and Slurm set limits.
    """
    return max(0, min([_machine(root), *_cgroups(root)]))


def own_memory() -> int | None:
    """Bytes that `ulimit -v` and `ulimit -d` leave this process, or None if neither is set."""
    least = None
    for kind, field in _PROCESS_LIMITS:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            pages = _text("/proc/self/statm").split()
            left = max(0, limit - (int(pages[field]) * resource.getpagesize() if pages else 0))
            least = left if least is None else min(least, left)
    return least


class RecentReading:
    """`shared_memory`, which takes longer than a small job, asked for only when it may matter."""

    def __init__(self) -> None:
        self._free, self._promised, self._time = 0, 0, -math.inf

    def before_taking(self, size: int) -> int:
        self._promised += size
        if 4 * self._promised > self._free or time.monotonic() > self._time + _RECENT:
            self._free, self._promised, self._time = shared_memory(), size, time.monotonic()
        return self._free


def is_in_memory(folder: str, root: Path = Path("/")) -> bool:
    """Whether the folder's files take memory and no disk, as in /dev/shm and many a /tmp."""
    device = os.stat(folder).st_dev
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        if mount.split()[2:3] == [f"{os.major(device)}:{os.minor(device)}"]:
            return system.startswith(("tmpfs ", "ramfs ", "devtmpfs "))
    return False


def stack_size() -> int:
    """Bytes of a new thread's stack."""
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return 8 * 2**20 if limit == resource.RLIM_INFINITY else limit


def peak_memory() -> int:
    """The most bytes that this process has had resident."""
    # Linux carries ru_maxrss over from the parent process, and VmHWM not.
    if peak := _numbers(Path("/proc/self/status")).get("VmHWM"):
        return 1024 * peak
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _text(path: str | Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _numbers(path: Path) -> dict[str, int]:
    """A file whose lines are a key and a number."""
    lines = (line.split() for line in _text(path).splitlines())
    return {w[0].rstrip(":"): int(w[1]) for w in lines if len(w) > 1 and w[1].isdecimal()}


def _machine(root: Path) -> int:
    kibibytes = _numbers(root / "proc/meminfo").get("MemAvailable")
    if kibibytes is not None:
        return 1024 * kibibytes
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return sys.maxsize


def _cgroups(root: Path) -> Iterator[int]:
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_files, usage_file, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        # A container may see its own group at the mount point, under whatever name.
        for level in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            texts = (_text(folder / name).strip() for name in limit_files)
            # No limit is "max" in v2, and nearly 2⁶³ in v1.
            limits = [int(text) for text in texts if text.isdecimal() and int(text) < 2**62]
            if limits and (usage := _text(folder / usage_file).strip()).isdecimal():
                stat = _numbers(folder / "memory.stat")
                cache = sum(stat.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
                yield min(limits) - int(usage) + cache
