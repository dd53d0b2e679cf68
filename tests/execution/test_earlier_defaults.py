"""A store that was made with a default that has since been corrected.

tests/fixtures/format-1-en1992 was written by version 0.1.0 from the first four blocks of the other fixture's
record, with alpha_cc at its default of 1 and TNO counting of record.
"""

import math
import shutil

import numpy as np
import pytest
import rainflow

from tests.conftest import ROOT
from tests.execution.archives import BLOCK, result

FIXTURES = ROOT / "tests" / "fixtures"
HEADER, *ROWS = (FIXTURES / "format-1" / "record.csv").read_text().splitlines(keepends=True)
X = np.array([float(row.split(",")[1]) for row in ROWS])


def damage(x, alpha_cc):
    """EN 1992-2, 6.8.7, with f_ck 35 MPa at 28 days and a permanent -6 MPa."""
    strength, total = 0.85 * alpha_cc * 35 / 1.5 * (1 - 35 / 250), 0.0
    for size, mean, count, _, _ in rainflow.extract_cycles(x):
        top, bottom = 6 - mean + size / 2, 6 - mean - size / 2
        total += count * 10 ** (-14 * (1 - top / strength) / math.sqrt(1 - bottom / top))
    return total


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1-en1992", tmp_path / "site")
    (folder / "archive").mkdir()
    (folder / "archive" / "later.csv").write_text("".join([HEADER, *ROWS[4 * BLOCK :]]))
    return folder


def run(fatigue, folder, *options):
    outcome = fatigue("run", folder / "site.toml", "--json", *options)
    assert outcome.code == 0
    notices = [own["text"] for own in outcome.json["findings"] if own["code"] == "earlier_default"]
    return result(outcome.json), outcome.json, " ".join(notices)


def test_its_results_are_labelled_before_any_run(folder, fatigue):
    assert fatigue("status", folder / "out.zarr", "--fail-on", "finding=earlier_default").code == 4


def test_with_its_files_gone_it_runs_on_with_the_earlier_default_and_names_the_key(folder, fatigue):
    for computed in (1, 0):
        found, summary, notice = run(fatigue, folder)
        assert (found["of_record"], summary["blocks_computed"]) == (True, computed)
        assert found["damage"] == pytest.approx(damage(X, 1.0), rel=1e-9, abs=0)
        assert summary["checks"]["concrete"]["curve"]["parameters"]["alpha_cc"] == 1
        assert "set alpha_cc = 1.0 in [checks.concrete]" in notice
    config = folder / "site.toml"
    config.write_text(config.read_text().replace("f_ck = 35", "f_ck = 35\nalpha_cc = 1.0"))
    found, summary, notice = run(fatigue, folder)
    assert (summary["blocks_computed"], notice) == (0, "")


def test_with_its_files_there_or_put_back_it_is_computed_again(folder, fatigue):
    run(fatigue, folder)
    (folder / "archive" / "first.csv").write_text("".join([HEADER, *ROWS[: 4 * BLOCK]]))
    found, _, notice = run(fatigue, folder)
    assert (found["damage"], notice) == (pytest.approx(damage(X, 0.85), rel=1e-9, abs=0), "")


def test_forgetting_the_gone_files_takes_the_new_default(folder, fatigue):
    found, _, notice = run(fatigue, folder, "--rebuild", "--forget-missing")
    assert (found["damage"], notice) == (pytest.approx(damage(X[4 * BLOCK :], 0.85), rel=1e-9, abs=0), "")
