"""The caller chooses whether text is read by the compiled scanner."""

import subprocess
import sys

import numpy as np
import pytest

from pipeline.records.merging.span import read_span
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from pipeline.records.text import compiled_rows
from tests.records.helpers import EVER, csv_text, record, write


@pytest.mark.parametrize(("choice", "used"), [({}, True), ({"compiled": False}, False)])
def test_the_choice_at_probing_holds_for_reading(tmp_path, monkeypatch, choice, used):
    time, values = record()
    source = probe(write(tmp_path / "a.csv", csv_text(time, values)), ReadSettings(), **choice)
    calls, scan = [], compiled_rows.scan_rows
    monkeypatch.setattr(compiled_rows, "scan_rows", lambda *given: calls.append(1) or scan(*given))
    assert (
        read_span([source], ["SG1"], *EVER, ReadSettings()).samples["SG1"].values.tolist() == values.tolist()
    )
    assert bool(calls) == used


def test_looking_at_a_file_does_not_load_numba(tmp_path):
    path = write(tmp_path / "a.csv", csv_text(*record()))
    script = """
import contextlib, sys
from pipeline.cli.app import main
from pipeline.records.small_tables import read_table
read_table(sys.argv[1])
for command in ("inspect", "init"):
    with contextlib.suppress(SystemExit):
        main([command, sys.argv[1]])
print("numba" in sys.modules)
"""
    shown = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert "[channels.SG1]" in shown.stdout
    assert shown.stdout.endswith("False\n")


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_numbers_around_eight_bytes_long_are_those_of_python(tmp_path, delimiter, mark):
    rng = np.random.default_rng(0)
    shapes = [(sign, a, b) for sign in ("", "-", "+") for a in range(9) for b in range(9) if a + b]
    cells = ["1.5"] * 20 + ["-0.0", "9999999.", ".9999999", "1.5e3", "1.5 ", "12345678", "7"]
    for sign, before, after in shapes * 3:
        digits = "".join(map(str, rng.integers(0, 10, before + after)))
        cells.append(f"{sign}{digits[:before]}.{digits[before:]}")
    rows = "".join(f"{cell}|{cell}\n" for cell in cells).replace(".", mark).replace("|", delimiter)
    path = write(tmp_path / "a.csv", f"a{delimiter}b\n{rows}")
    layout = probe(path, ReadSettings(sample_rate=1, delimiter=delimiter, decimal=mark)).layout
    found = compiled_rows.scan_rows(rows.encode(), layout, ["a", "b"], len(cells)).cells
    assert found["a"].tobytes() == found["b"].tobytes() == np.array([float(cell) for cell in cells]).tobytes()
    for wrong in ("1.5:", "1./5", "1.5µ", "µ.5", "1.2.3", "-.", "--1.5"):
        spoilt = f"{wrong.replace('.', mark)}{delimiter}1\n{rows}"
        assert compiled_rows.scan_rows(spoilt.encode(), layout, ["a", "b"], len(cells) + 1) is None
