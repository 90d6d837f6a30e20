"""The rule that CI skips nothing which it could have installed."""

import pytest

from support import ROOT, run_python

TESTS = """
import pytest

def test_card():
    pytest.skip("needs a GPU")

@pytest.mark.skipif(True, reason="nvcc is not installed")
def test_compiler():
    pass
"""


@pytest.mark.parametrize(
    ("ci", "summary"), [("true", "1 skipped, 2 errors"), ("", "3 skipped")], ids=["CI", "by hand"]
)
def test_skips(tmp_path, ci, summary):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_all.py").write_text("import pytest; pytest.importorskip('no_such_module')")
    env = {"CI": ci, "PYTHONPATH": str(ROOT / "tests"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    options = ["-q", "-p", "no_skips", "--continue-on-collection-errors"]
    finished = run_python("-m", "pytest", *options, cwd=tmp_path, env=env)
    assert finished.stdout.splitlines()[-1].startswith(summary)
