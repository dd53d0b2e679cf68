"""The figures of docs/validation.md on public tests of concrete."""

import numpy as np
import pytest

from tests.benchmarks import concrete_tests
from tests.conftest import ROOT


def test_the_margins_follow_from_the_formulas(public_records):
    tests = concrete_tests.constant_range_tests(public_records / "concrete_tests")
    high, low = tests.stress_level.to_numpy(), tests.s_min.to_numpy()
    y = (0.45 + 1.8 * low) / (1 + 1.8 * low - 0.3 * low**2)
    for label, log_n in {
        "`tno`": 10 * (1 - high) / np.sqrt(1 - low / high),
        "`en1992-2`": 14 * (1 - high) / np.sqrt(1 - low / high),
        "`fib-2010`": 8 * (high - 1) / (y - 1),
        "`dnv-c502`, air": 12 * (1 - high) / (1 - low),
    }.items():
        expected = np.log10(tests.cycles.to_numpy()) - log_n
        assert concrete_tests.margins(tests, label).to_numpy() == pytest.approx(expected)


def test_the_docs_hold_the_tables_as_the_script_prints_them(public_records, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["concrete_tests", str(public_records / "concrete_tests")])
    concrete_tests.main()
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8").splitlines()
    assert [row for row in capsys.readouterr().out.splitlines() if "---" not in row and row not in page] == []
