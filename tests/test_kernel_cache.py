"""An upgrade must never run the kernels of the version before."""

import importlib
import sys

import pytest

SOURCES = {
    "__init__": "",
    "base": "BASE = 1\nUNUSED = 0\n",
    "constants": "import numpy as np\nfrom trial.base import BASE\nSTEP = 10*BASE\nTABLE = np.zeros(2000)\n",
    "inlined": "from pipeline.kernels.simd import inline\n@inline\ndef twice(x, by=2):\n    return by * x\n",
    "called": "from pipeline.kernels.compiler import kernel\nfrom trial import inlined\n"
    "@kernel\ndef inner(x):\n    return inlined.twice(x) + 100\n",
    "top": "from pipeline.kernels.compiler import kernel\nfrom trial.called import inner\n"
    "from trial.constants import STEP, TABLE\n"
    "@kernel\ndef outer(x):\n    return inner(x) + STEP + TABLE[1000]\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "trial").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "trial" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path / "trial"


def start_afresh():
    """The kernel's result for 3, and whether it came from the cache."""
    try:
        outer = importlib.import_module("trial.top").outer
        return outer(3), bool(outer.compiled.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "trial"]:
            del sys.modules[name]


def test_a_kernel_is_compiled_again_when_and_only_when_something_in_it_changes(package):
    assert start_afresh() == (116, False)
    for name, old, new, expected in [
        ("base", "UNUSED = 0", "UNUSED = 5", (116, True)),
        ("base", "BASE = 1", "BASE = 2", (126, False)),
        ("called", "100", "200", (226, False)),
        ("inlined", "by * x", "by + x", (225, False)),
        ("inlined", "by=2", "by=4", (227, False)),
        ("constants", "(2000)", "(2000)\nTABLE[1000] = 1", (228, False)),
        ("inlined", "@inline", "# A remark.\n@inline", (228, True)),
    ]:
        path = package / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        assert start_afresh() == expected, new


def test_a_cache_that_was_cut_short_is_made_again(package):
    start_afresh()
    for index in package.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert [start_afresh(), start_afresh()] == [(116, False), (116, True)]
