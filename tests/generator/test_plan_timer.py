"""`python -m benchmarks.plans` compiles the kernels outside CMake, and must find all they need."""

import os
import shlex
import subprocess

import pytest

from benchmarks import plans


@pytest.mark.slow
def test_the_sources_of_a_plan_compile(tmp_path):
    first, *_, listing, stepped, timer = plans.generate("all", tmp_path)
    command = [*shlex.split(os.environ.get("CXX", "c++")), "-std=c++20", "-fsyntax-only"]
    command += ["-DTERCET_ISA=all", "-I", tmp_path, first, listing, stepped, timer]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
