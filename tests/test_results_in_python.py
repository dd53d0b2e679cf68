"""A Dataset of results stands in for a store, and the public functions explain themselves."""

import inspect
import json
import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from pipeline import FatigueError, analyse, open_table
from pipeline.report.contents import Contents
from pipeline.results.link import read_any
from tests.conftest import ROOT
from tests.intake.record import CURVE, DAMAGE, STRESS

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FatigueWarning")

TABLES = ("results", "channels", "findings", "periods", "intervals", "worst")
BLOCKS = {"block": "20 min"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """An hour of two gauges in three blocks, with a gap, and a dead gauge: in memory, and in a store."""
    folder, time = tmp_path_factory.mktemp("site"), pd.date_range("2026", periods=7200, freq="500ms")
    x = np.convolve(np.random.default_rng(1).normal(size=len(time)), np.hanning(9), "same").round(3)
    frame = pd.DataFrame({"time": time, "a": x, "<b>": x[::-1] / 2, "dead": np.nan})
    frame.loc[3000:3500, "a"] = np.nan
    frame.to_parquet(folder / "record.parquet")
    pd.DataFrame({"time": time[::1200], "hs": np.arange(1.0, 7)}).to_csv(folder / "sea.csv", index=False)
    shared = {"segmentation": BLOCKS, "conditions": {"files": str(folder / "sea.csv")}}
    config = shared | {
        "store": folder / "site.zarr",
        "input": {"files": str(folder / "record.parquet")},
        "channels": {name: {"unit": "MPa", "permanent": -12} for name in frame.columns[1:]},
        "checks": {"check": {"curve": "tno", "f_ck": 42}},
    }
    results = {"run": pipeline.run(config), "assess": pipeline.assess(config)}
    results["analyse"] = analyse(frame, pipeline.curve("tno", f_ck=42), permanent=-12, **shared)
    return SimpleNamespace(config=config, store=config["store"], frame=frame, results=results)


@pytest.fixture(scope="module")
def result():
    return analyse(STRESS, CURVE, sample_rate=50)


@pytest.mark.parametrize("door", ["analyse", "assess", "run"])
def test_a_result_has_the_tables_of_the_store(site, door):
    result = pickle.loads(pickle.dumps(site.results[door]))
    for name in TABLES + ("inputs", "screening", "spectrum") * (door != "analyse"):
        pd.testing.assert_frame_equal(open_table(result, name), open_table(site.store, name), obj=name)
    for own, stored in zip(pipeline.compare(result), pipeline.compare(site.store), strict=True):
        pd.testing.assert_frame_equal(own, stored)
    own, stored = (read_any(one, Contents.read).detailed[0].tables.tables for one in (result, site.store))
    for name in ("envelope", "waveforms", "timeline"):
        pd.testing.assert_frame_equal(pd.DataFrame(own[name]), pd.DataFrame(stored[name]), check_like=True)


def test_the_spectrum_of_analyse_holds_the_cycles_of_a_run(site):
    """A store condenses its spectrum once more, so the cells differ a little, and screening with them."""
    doors = site.results["analyse"], site.store
    totals = {"count": "sum", "min": "min", "max": "max"}
    spectra = (open_table(one, "spectrum").groupby(["channel", "method"]).agg(totals) for one in doors)
    pd.testing.assert_frame_equal(*spectra)
    pd.testing.assert_frame_equal(*(open_table(one, "screening") for one in doors), rtol=1e-3)


def test_the_tables_of_a_what_if_are_those_of_its_own_config(site):
    channels = {name: own | {"permanent": -14} for name, own in site.config["channels"].items()}
    deeper = pipeline.assess(site.config | {"channels": channels})
    alone = analyse(site.frame, pipeline.curve("tno", f_ck=42), permanent=-14, segmentation=BLOCKS)
    for name in ("periods", "intervals"):
        damage = open_table(deeper, name).groupby(["channel", "method"])["damage"].sum()
        assert damage["a", "rainflow"] == pytest.approx(
            alone["damage"].sel(channel="a", counting="rainflow").item(), rel=1e-3, abs=0
        )


def test_the_figures_and_the_report_of_one_series(result, tmp_path):
    worst = open_table(result, "worst").query("method == 'rainflow'")
    assert (worst["max"] - worst["min"]).tolist() == pytest.approx([80] * 10)
    assert pipeline.compare(result).totals["rainflow_damage"].item() == pytest.approx(DAMAGE)
    points = pipeline.figures(result)["waveforms"].axes[0].lines[1].get_ydata()
    assert (points.min(), points.max()) == pytest.approx((-40, 40))
    pipeline.write_report(result, tmp_path / "a.html")
    assert "the record was given in Python" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert open_table(result, "inputs").empty


def test_a_table_can_be_changed_without_harm_to_the_result(result):
    for name in ("periods", "intervals", "worst"):
        table = open_table(result, name)
        table.loc[:, "max"] = 0.0
        assert open_table(result, name)["max"].max() == pytest.approx(40)


def test_a_result_is_a_plain_dataset_whose_file_has_no_link(site, tmp_path):
    result = site.results["analyse"]
    assert b"pipeline." not in pickle.dumps(result)
    result.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    xr.testing.assert_equal(loaded := xr.load_dataset(tmp_path / "a.nc", engine="h5netcdf"), result)
    for other in (loaded, xr.Dataset()):
        with pytest.raises(FatigueError, match="no link"):
            pipeline.figures(other)


@pytest.mark.parametrize("door", ["analyse", "run"])
def test_a_changed_result_is_not_taken_for_the_whole(site, door):
    result = site.results[door]
    for changed in (
        result.sel(channel="<b>"),
        result[["damage"]] * 2,
        result.assign(damage=2 * result["damage"]),
    ):
        with pytest.raises(FatigueError, match="Give the whole result"):
            open_table(changed)
    assert len(open_table(result.copy(deep=True).assign(note=1))) == 6


def test_a_result_does_not_show_what_a_later_run_stored(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = site.config | {"store": "own.zarr", "channels": {"a": {"unit": "MPa", "permanent": -12}}}
    first = pipeline.run(config)
    monkeypatch.chdir(ROOT)
    assert len(open_table(first)) == 2
    pipeline.run(config | {"channels": {"a": {"unit": "MPa", "permanent": -9}}}, store=tmp_path / "own.zarr")
    with pytest.raises(FatigueError, match="a later run has changed"):
        pipeline.compare(first)


def test_a_notebook_shows_the_lives_and_findings_of_a_result(site, monkeypatch):
    printers = {}

    def for_type(kind, printer=None):
        before = printers.get(kind)
        printers[kind] = printer or before
        return before

    formatters = SimpleNamespace(formatters={"text/html": SimpleNamespace(for_type=for_type)})
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(display_formatter=formatters))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    result = [pipeline.open_results(site.store) for _ in range(2)][-1]
    html = printers[xr.Dataset](result)
    life = result["remaining_life_years"].sel(channel="a", counting="tno").item()
    assert html.count(f"<td>{life:.3g} years, not determined by the record</td>") == 1
    assert "<td>&lt;b&gt;</td>" in html
    assert "no_data" in html
    assert "Remaining life" not in printers[xr.Dataset](result.sel(channel="a"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("run(3)", "config: give the path of a TOML file, or a dict"),
        ("assess(None)", "config: give the path"),
        ("sensitivity(result)", "config: give the path"),
        ("run(config, store=3)", "store: give the path"),
        ("run(config, workers='2')", "workers: give a whole number"),
        ("run(config, scheduler=None)", "scheduler: give"),
        ("run(config, forget=3)", "forget: give a name or a list"),
        ("run(config, rebuild='no')", "rebuild: give True or False"),
        ("run(config, commit_interval='1 min')", "commit_interval: give a number of seconds"),
        ("sensitivity(config, lengths=[None])", "lengths: "),
        ("open_results(result)", "store: give the path of a result store"),
        ("open_table(result['damage'])", "store: .* whole Dataset"),
        ("open_table(result, 3)", "table: give the name"),
        ("open_table(result, 'runs')", "Give the path of a store"),
        ("compare(None)", "store: give the path"),
        ("figures(result, channel=0)", "channel: give the name"),
        ("figures(result, channel='b')", "the result: there is no channel 'b'"),
        ("write_report(result, None)", "path: give the name of a file"),
        ("write_report(result, 'a.html', channels=[0])", "channels: give a name or a list"),
        ("simulate(60)", "scenario: give the path"),
        ("open_record(3)", "files: give a path"),
        ("analyse(STRESS, 3)", "is not a curve"),
        ("analyse(STRESS, CURVE, check='tno')", "check: give a dict"),
        ("analyse(STRESS, CURVE, life=50)", "life: .*dict"),
        ("analyse(STRESS, CURVE, permanent={'a': 1})", "permanent"),
        ("analyse('a.csv', CURVE)", "array, list, Series or DataArray"),
    ],
)
def test_a_wrong_argument_is_told_the_right_one(site, result, call, message):
    with pytest.raises(FatigueError, match=message):
        eval(f"pipeline.{call}", globals() | {"config": site.config, "result": result, "CURVE": CURVE})


@pytest.mark.parametrize("name", [n for n in pipeline.__all__ if inspect.isfunction(getattr(pipeline, n))])
def test_a_public_function_explains_its_parameters_and_result(name):
    function = getattr(pipeline, name)
    signature, text = inspect.signature(function), inspect.getdoc(function)
    lines = text.partition("Args:\n")[2].partition("\n\n")[0].splitlines()
    explained = {
        own for line in lines if line[4] != " " for own in line.strip().partition(":")[0].split(", ")
    }
    assert explained == set(signature.parameters)
    assert "Returns:" in text or signature.return_annotation is None
    assert "_Supports" not in str(signature)


def test_the_example_notebook_runs():
    notebook, names = json.loads((ROOT / "docs" / "dataframe_to_life.ipynb").read_text(encoding="utf-8")), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    result = names["result"]
    counted_whole = pytest.approx(names["damage"], rel=1e-6, abs=0)
    assert result["damage"].sel(channel="north", counting="rainflow").item() == counted_whole
    north, east = result["remaining_life_years"].sel(counting="tno").values
    assert 0 < north < east < np.inf
