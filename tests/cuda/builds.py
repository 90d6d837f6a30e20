"""Builds of the module with CUDA kernels: by nvcc, or by the C++ compiler against the emulator."""

import fcntl
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pybind11
import pytest

from generator.classes import all_classes, parse_class
from generator.emit.files import write_if_changed
from generator.pipeline import Request, generate

ROOT = Path(__file__).resolve().parents[2]
EMULATOR = ROOT / "tests" / "cuda" / "emulator"

# All that a molecule with d shells needs; then threads with a short last pass, with the most
# registers and with sums in shared memory; each size of team; both orders of a bra; odd and even L;
# and the largest class.
_THREADS = ["pp|g", "fd|s", "df|s", "ss|l", "ff|p"]
_TEAMS = ["dd|k", "gd|f", "gg|g", "ih|g", "hi|g", "ii|s", "ii|l"]
SAMPLE = [*all_classes(2, 2), *map(parse_class, _THREADS + _TEAMS)]

needs_nvcc = pytest.mark.skipif(shutil.which("nvcc") is None, reason="nvcc is not installed")


def run(*command, **options):
    """The output of a command that must succeed, and that finds this environment's tools."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PATH": path},
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


@dataclass(frozen=True)
class Build:
    module: Path
    log: str


def build(folder, name, **options):
    """Builds share `folder`, so that what they have in common is compiled once.

    So do the workers of pytest-xdist, of which the first to ask for a build makes it.
    """
    folder.mkdir(parents=True, exist_ok=True)
    prefix, test_run = folder / name, os.environ.get("PYTEST_XDIST_TESTRUNUID", "")
    log = prefix / f"build{test_run}.log"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (test_run and log.exists()):
            log.write_text(_compile(folder / "tree", prefix, **options))
    return Build(next(prefix.glob("tercet/_core*.so")), log.read_text())


def _compile(tree, prefix, *, emulated, classes=(), whole_cpu=False):
    settings = {
        "Python_EXECUTABLE": sys.executable,
        "pybind11_DIR": pybind11.get_cmake_dir(),
        "TERCET_PYTHON": "ON",
        "TERCET_ISAS": "generic",
        "TERCET_GENERATOR_OPTIONS": "" if whole_cpu else "--max-l;1;--max-aux-l;2",
        "TERCET_CUDA": "OFF" if emulated else "ON",
        "TERCET_CUDA_CLASSES": ";".join(map(str, classes)),
        "CMAKE_CUDA_ARCHITECTURES": "80-real",
        "CMAKE_CUDA_FLAGS": "-Xptxas=-v -Werror=all-warnings",
        "CMAKE_CXX_FLAGS_RELEASE": "-O1",
    }
    hook = f"-DCMAKE_PROJECT_INCLUDE={EMULATOR / 'Emulator.cmake'}"
    definitions = [f"-D{key}={value}" for key, value in settings.items()]
    definitions.append(hook if emulated else "-UCMAKE_PROJECT_INCLUDE")
    run("cmake", "-G", "Ninja", "-S", ROOT, "-B", tree, *definitions)
    # ptxas reports only on what it compiles.
    for stale in tree.glob("CMakeFiles/tercet_cuda.dir/**/*.cu.o"):
        stale.unlink()
    log = run("cmake", "--build", tree, "--parallel", os.cpu_count())
    run("cmake", "--install", tree, "--prefix", prefix)
    return log


def generated(folder, names, in_place=False):
    """What `tercet generate --target cuda` writes for these classes."""
    request = Request(tuple(map(parse_class, names)), in_place=in_place)
    write_if_changed(generate("cuda", request), folder / "kernels")
    return folder / "kernels"
