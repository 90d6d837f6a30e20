"""`tercet bench grid` compares like with like, and `tercet explain` knows the grid."""

import json
from pathlib import Path


def test_bench(tercet_command):
    output = tercet_command("bench grid n2 --basis 3-21g --waters 2 1 --repeats 1 --json r")
    results = json.loads(Path("r").read_text())
    assert [row["step"] for row in results["steps"]] == [
        *("building the grid", "one matrix", "its gradient")
    ]
    assert all(row["difference"] < 1e-9 and row["points"] > 1000 for row in results["steps"])
    assert [(row["waters"], row["functions"]) for row in results["growth"]] == [(1, 13), (2, 26)]
    assert results["threads"][0]["gain"] > 0
    assert "power of the size" in output


def test_bench_of_one_step(tercet_command):
    line = "bench grid n2 --basis sto-3g --steps matrix --waters --repeats 1 --plot p.png"
    assert "gradient" not in tercet_command(line)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    tercet_command("bench grid --repeats 0", refused="at least 1")


def test_explain(tercet_command):
    assert "lanes across points" in tercet_command("explain f|grid")
    assert json.loads(tercet_command("explain 1|grid --json"))["class"] == "p|grid"
    tercet_command("explain dd|grid", refused="one shell")
