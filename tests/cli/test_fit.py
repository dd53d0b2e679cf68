import tomllib

import numpy as np
import pytest
from scipy import stats

from pipeline.config import load_project
from tests.conftest import ROOT

OH = ROOT / "configs" / "oh-1991-flexure.csv"
ROWS = ["0.8,1000", "0.8,2500", "0.8,1700", "0.7,21000", "0.7,9000", "0.7,40000"]


def table(folder, header="stress_level,cycles", rows=ROWS):
    path = folder / "tests.csv"
    path.write_text("\n".join([header, *rows]))
    return path


def test_ohs_series_gives_the_least_squares_line(fatigue):
    level, cycles, _ = np.loadtxt(OH, delimiter=",", skiprows=4).T
    peer = stats.linregress(level, 0.9 * np.log10(cycles))
    result = fatigue("fit", OH, "--json").json
    assert result["curve"]["median"] == pytest.approx(
        {"a": -peer.intercept / peer.slope, "b": -1 / peer.slope}
    )
    assert [level["tests"] for level in result["levels"]] == [14, 13, 13]
    assert len(result["regressions"]) == 4


def test_the_tables_list_what_is_rejected_and_the_plot_is_written(fatigue, tmp_path):
    outcome = fatigue("fit", OH, "--chauvenet", "--plot", tmp_path / "snp.svg")
    assert "52,516 cycles at S = 0.75" in outcome.out
    assert "Characteristic curve" in outcome.out
    assert "<svg" in (tmp_path / "snp.svg").read_text()


def test_a_config_uses_the_curve_file_as_it_is(fatigue, tmp_path):
    curve = tmp_path / "oh.toml"
    assert fatigue("fit", OH, "-o", curve, "--kind", "characteristic").code == 0
    fitted = fatigue("fit", OH, "-o", curve, "--strength", "4.58 MPa", "--json").json
    config = tmp_path / "config.toml"
    config.write_text(
        'store = "out.zarr"\n[input]\nfiles = "a.csv"\n[checks.slab]\ncurve_file = "oh.toml"\n'
        '[channels.a]\npermanent = 0\nchecks = ["slab"]\n'
    )
    sn = load_project(config).config.checks["slab"].sn
    assert 10 ** sn.log_n(0, 0.75 * 4.58) == pytest.approx(fitted["levels"][1]["median_life"])
    assert sn.kind == "median"
    refused = fatigue("fit", OH, "-o", config)
    assert (refused.code, "checks" in tomllib.loads(config.read_text())) == (2, True)


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("runout", "0 0 0 0 0 1"),
        ("Run-out", "no No no no no YES"),
        ("runout", "     1"),
        ("runout", "     true"),
    ],
)
def test_run_outs_as_people_mark_them(fatigue, tmp_path, header, marks):
    rows = [f"{row},{mark}" for row, mark in zip(ROWS, marks.split(" "), strict=True)]
    result = fatigue("fit", table(tmp_path, f"Stress level,Cycles,{header}", rows), "--json").json
    assert (result["tests"], result["runouts"]) == (6, 1)


def test_what_is_assumed_or_not_used_is_said(fatigue, tmp_path):
    path = table(tmp_path, "stress_level,cycles,R", [f"{row},0.2" for row in ROWS])
    plain, given = fatigue("fit", path, "--json"), fatigue("fit", path, "--stress-ratio", 0.2, "--json")
    assert "columns not used: R" in plain.err
    assert "R = 0 is assumed" in plain.err
    assert "R = 0 is assumed" not in given.err
    assert given.json["curve"]["median"]["b"] == pytest.approx(plain.json["curve"]["median"]["b"] / 0.8)


def test_tests_stopped_on_a_round_number_are_pointed_out_until_they_are_marked(fatigue, tmp_path):
    rows = [*(f"{row},0" for row in ROWS), "0.6,2e6,{}", "0.55,2e6,{}"]
    for mark, warned in ((0, True), (1, False)):
        path = table(tmp_path, "stress_level,cycles,runout", [row.format(mark) for row in rows])
        assert ("2 tests count as failures at 2,000,000" in fatigue("fit", path).err) is warned


def test_outputs_go_to_a_new_folder_and_what_the_curve_file_leaves_open_is_said(fatigue, tmp_path):
    curve, plot = tmp_path / "new" / "oh.toml", tmp_path / "new" / "oh.PNG"
    bare = fatigue("fit", OH, "-o", curve, "--plot", plot)
    assert ("give --strength" in bare.err, "give --loading" in bare.err) == (True, True)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert sorted(curve.parent.iterdir()) == [plot, curve]
    stated = ("--strength", 4.58, "--loading", "tension", "--test-frequency", 4)
    assert "warning" not in fatigue("fit", OH, "-o", curve, *stated).err


def test_one_stress_level_gives_distributions_and_no_curve(fatigue, tmp_path):
    path = table(tmp_path, rows=ROWS[:3])
    outcome = fatigue("fit", path, "--plot", tmp_path / "snp.png")
    assert (outcome.code, "lognormal" in outcome.out, "one stress level" in outcome.err) == (0, True, True)
    assert fatigue("fit", path, "-o", tmp_path / "curve.toml").code == 2
    assert not (tmp_path / "curve.toml").exists()


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("stress_level,cycles", ROWS[:2], "too few tests"),
        ("stress_level,cycles", [*ROWS, "85,100"], "line 8: stress_level is 85"),
        ("stress_level,cycles", [*ROWS, "0.6,0"], "line 8: cycles is 0"),
        ("stress_level,cycles", [*ROWS, "0.6,2000000*"], "line 8"),
        ("stress_level,cycles", ["0.8,3.1", "0.8,3.3", "0.7,4.5"], "like logarithms"),
        ("stress_level,life", ROWS, "no column 'cycles'"),
        ("stress_level,cycles [thousands]", ROWS, "plain number"),
        ("stress_level,cycles,stress_ratio", [f"{row},1" for row in ROWS], "line 2: stress_ratio"),
        ("stress_level,cycles,runout", [f"{row},maybe" for row in ROWS], "line 2: runout"),
    ],
)
def test_bad_tables_get_one_message_with_the_place(fatigue, tmp_path, header, rows, words):
    outcome = fatigue("fit", table(tmp_path, header, rows))
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert "tests.csv" in outcome.err
