"""What all commands share, and the short ones."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import tercet
from support import WATER, run_python
from tercet._cli import main

COMMANDS = ["generate", "explain", "integrals", "coulomb", "info", "bench"]
BENCHMARKS = [f"bench {name}" for name in ("tensor", "coulomb", "scf", "classes")]


@pytest.mark.parametrize("command", ["", *COMMANDS, *BENCHMARKS])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: tercet {command}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("integral", "invalid choice"),
        ("bench", "BENCHMARK"),
        ("info --cmake", "unrecognized"),
        ("integrals water.xyz", "--basis"),
        ("generate --target cpu --classes ../x|s --out kernels", "not a class"),
        ("generate --target cpu --classes ss|s --out water.xyz", "cannot write"),
        ("explain kk|s", "limits"),
    ],
)
def test_refusals(tercet_command, line, cause):
    assert tercet_command(line, refused=cause) == ""
    assert sorted(os.listdir()) == ["benzene.xyz", "water.xyz"]


def test_a_line_break_in_a_name_stays_on_one_line(tercet_command):
    tercet_command("integrals --basis sto-3g", "no\nsuch.xyz", refused="such.xyz")


def test_a_warning_is_one_line(tmp_path):
    (tmp_path / "twice.xyz").write_text("H 0 0 0\nH 0 0 0\n")
    finished = run_python("-m", "tercet", "integrals", tmp_path / "twice.xyz", "--basis", "sto-3g")
    assert (finished.returncode, finished.stderr.count("\n")) == (0, 1)
    assert finished.stderr.startswith("tercet: warning: atoms 0 (H) and 1 (H)")


def test_version(tmp_path):
    finished = run_python("-m", "tercet", "--version", cwd=tmp_path)
    assert finished.stdout == f"tercet {tercet.__version__}\n"


def test_a_reader_that_has_left_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tercet", "integrals", WATER, "--basis", "sto-3g"]
    finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert finished.stderr == b""


@pytest.mark.parametrize(
    ("line", "redirection", "cause"),
    [
        ("info", ">/dev/full", "No space left on device"),
        ("--help", ">/dev/full", "No space left on device"),
        ("info --cmake-dir", ">&-", "it is closed"),
    ],
)
def test_a_full_or_closed_output_is_one_line(line, redirection, cause):
    command = ["sh", "-c", f'"$0" -m tercet {line} {redirection}', sys.executable]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.stderr == f"tercet: cannot write the standard output: {cause}\n"
    assert finished.returncode == 2


def test_a_full_standard_error_keeps_the_status():
    command = ["sh", "-c", '"$0" -m tercet nonsense 2>/dev/full', sys.executable]
    assert subprocess.run(command).returncode == 2


def test_info(tercet_command):
    shown = dict(line.split(None, 1) for line in tercet_command("info").splitlines())
    assert shown.keys() == tercet.info().keys()
    assert (shown["isa"], shown["max_aux_l"]) == (tercet.info()["isa"], "8")
    assert (Path(tercet_command("info --cmake-dir").strip()) / "tercetConfig.cmake").is_file()


def test_generate_writes_what_the_checkout_would(tercet_command):
    from generator.classes import parse_class
    from generator.pipeline import Request, generate

    tercet_command("generate --target cpu --classes ps|d --out kernels")
    written = {str(p.relative_to("kernels")): p.read_text() for p in Path("kernels").rglob("*.*")}
    assert written == generate("cpu", Request((parse_class("10|2"),)))
