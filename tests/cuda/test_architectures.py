"""The architectures that CMake chooses. No kernel is compiled."""

import re

import pytest

from cuda.builds import ROOT, needs_nvcc, run

MODULE = ROOT / "cmake" / "CudaArchitectures.cmake"
WITHOUT_A_CARD = "75-virtual;80-real;90-real"


@pytest.mark.parametrize(
    ("given", "environment", "cards", "expected"),
    [
        (None, None, "86-real", "86"),
        (None, None, "75-real;120-real", "75;120"),
        ("native", None, "80-real", "80"),
        (None, "native", "80-real", "80"),
        (None, None, "", WITHOUT_A_CARD),
        ("native", None, "No CUDA devices found.-real", WITHOUT_A_CARD),
        ("80-real;89", "90", "86-real", "80-real;89"),
        (None, "90;100", "86-real", "90;100"),
        ("all-major", None, "86-real", "all-major"),
        ("OFF", None, "86-real", "OFF"),
    ],
)
def test_the_choice(tmp_path, monkeypatch, given, environment, cards, expected):
    """A number with no suffix is machine code and PTX."""
    monkeypatch.setenv("CUDAARCHS", environment or "")
    script = tmp_path / "choose.cmake"
    script.write_text(f"""
        cmake_minimum_required(VERSION 3.24)
        macro(enable_language)
          set(CMAKE_CUDA_ARCHITECTURES_NATIVE "{cards}")
        endmacro()
        include("{MODULE}")
        tercet_enable_cuda()
        message("${{CMAKE_CUDA_ARCHITECTURES}}")
    """)
    definitions = [f"-DCMAKE_CUDA_ARCHITECTURES={given}"] if given else []
    assert run("cmake", *definitions, "-P", script).strip() == expected


@needs_nvcc
@pytest.mark.slow
def test_nvcc_is_asked_for_ptx_and_machine_code(tmp_path, monkeypatch):
    monkeypatch.delenv("CUDAARCHS", raising=False)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    (tmp_path / "empty.cu").touch()
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.24)
        project(choice LANGUAGES NONE)
        include("{MODULE}")
        tercet_enable_cuda()
        add_library(empty OBJECT empty.cu)
    """)
    for _ in ("first", "again, from the cache"):
        run("cmake", "-G", "Ninja", "-S", tmp_path, "-B", tmp_path / "tree")
        codes = re.findall(r"code=\[(.*?)\]", (tmp_path / "tree" / "build.ninja").read_text())
        assert codes == ["compute_75", "sm_80", "sm_90"]
