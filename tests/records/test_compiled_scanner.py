"""The caller chooses whether text is read by the compiled scanner."""

import subprocess
import sys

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
