"""No output replaces an input or another output, and a user's names stay text."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

BASIS = "H S\n 0.9 1.0\nO S\n 1.4 1.0\n"


def contents():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bench tensor water --basis own.nw --json own.nw", "also an input"),
        ("bench tensor water --aux soft --plot ./own.nw", "also an input"),
        ("bench tensor water --aux own.nw --json hard", "also an input"),
        ("bench coulomb water --basis sto-3g --basis own.nw --json soft", "also an input"),
        ("bench coulomb water --aux own.nw --json here/own.nw", "also an input"),
        ("bench scf water --basis ~/own.nw --json own.nw", "also an input"),
        ("bench classes --libint own.nw --json missing/../own.nw", "also an input"),
        ("bench tensor water --json new --plot new", "also the output new"),
        ("bench tensor water --json new --plot here/new", "also the output new"),
        ("bench tensor water --json dangling --plot new", "also the output dangling"),
        ("bench tensor water --json own.nw --plot hard", "also the output own.nw"),
        ("bench tensor water --json loop", "not a regular file"),
        ("integrals ~/water.xyz --basis sto-3g -o water.xyz", "also an input"),
        ("integrals water.xyz --basis sto-3g --aux own.nw -o soft", "also an input"),
        ("coulomb water.xyz --basis own.nw --aux own.nw --density d.npy -o hard", "also an input"),
        ("coulomb water.xyz --basis own.nw --aux own.nw --density d.npy -o d.npy", "also an input"),
    ],
)
def test_nothing_is_replaced(tercet_command, monkeypatch, line, cause):
    monkeypatch.setenv("HOME", os.getcwd())
    Path("own.nw").write_text(BASIS)
    np.save("d.npy", np.eye(3))
    os.link("own.nw", "hard")
    for link, target in {"soft": "own.nw", "here": ".", "dangling": "new", "loop": "loop"}.items():
        os.symlink(target, link)
    before = contents()
    assert tercet_command(line, refused=cause) == ""
    assert contents() == before


def test_the_standard_output_is_an_output_too(tmp_path):
    command = [sys.executable, "-m", "tercet", "bench", "tensor", "water", "--json", "log"]
    with open(tmp_path / "log", "w") as log:
        finished = subprocess.run(command, cwd=tmp_path, stdout=log, stderr=subprocess.PIPE)
    assert finished.stderr == b"tercet: cannot write log: the standard output goes to it\n"


@pytest.mark.parametrize(
    ("name", "shown"),
    [("a$_$\\b", "a$_$\\b"), (os.fsdecode(b"caf\xe9"), "caf\\xe9"), ("two\nlines", "two\\nlines")],
)
def test_a_name_stays_text(tercet_command, name, shown):
    from matplotlib import rc_context

    os.rename("water.xyz", f"{name}.xyz")
    line = "bench tensor --basis sto-3g --quick --no-peer --repeats 1 --json r --plot p.svg"
    with rc_context({"svg.fonttype": "none"}):
        assert shown in tercet_command(line, f"{name}.xyz")
    assert f">{shown}, sto-3g<" in Path("p.svg").read_text()
    assert json.loads(Path("r").read_text())["tensor"][0]["molecule"] == shown.replace("\\n", "\n")
    output = tercet_command("integrals benzene.xyz --basis sto-3g -o", name)
    assert output.endswith(f"wrote  {shown}\n")
    tercet_command("integrals benzene.xyz --basis sto-3g -o", f"{name}/v", refused=shown)
