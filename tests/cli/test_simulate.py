import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline import open_record
from pipeline.simulation.dataset import simulate
from pipeline.simulation.loading import load_scenario
from pipeline.simulation.output import write_record
from pipeline.simulation.record import pieces
from tests.conftest import ROOT

SHORT = ("--duration", "25 min", "--sample-rate", "4")
PATCHY = """
duration = "3 h"
sample_rate = "3 Hz"
start = 2024-02-29T23:00:00+01:00
gaps = { per_day = 24, duration = "20 min" }
channels."SG 1" = { unit = "µm/m", noise = 1 }
channels.SG2 = { noise = 1, decimals = 2 }
"""


@pytest.fixture
def patchy(tmp_path):
    (tmp_path / "patchy.toml").write_text(PATCHY, encoding="utf-8-sig")
    return tmp_path / "patchy.toml"


@pytest.mark.parametrize("name", ["platform-storm", "viaduct-trucks"])
def test_the_sample_signals_are_reproduced(fatigue, tmp_path, name):
    file = f"simulated_{name.replace('-', '_')}.csv"
    assert fatigue("simulate", ROOT / f"configs/simulations/{name}.toml", "-o", tmp_path / file).code == 0
    made, kept = (pd.read_csv(folder / file, index_col=0) for folder in (tmp_path, ROOT / "sample_signals"))
    pd.testing.assert_frame_equal(made, kept, check_exact=True)


def test_the_sample_winter_is_reproduced(fatigue, tmp_path):
    names = {
        "-o": "simulated_platform_winter.parquet",
        "--conditions": "simulated_platform_winter_conditions.csv",
        "--hindcast": "simulated_platform_hindcast.csv.gz",
    }
    options = [word for option, name in names.items() for word in (option, tmp_path / name)]
    assert fatigue("simulate", ROOT / "configs/simulations/platform-winter.toml", *options).code == 0
    for name in names.values():
        read = pd.read_parquet if name.endswith("parquet") else pd.read_csv
        made, kept = (read(folder / name) for folder in (tmp_path, ROOT / "sample_signals"))
        pd.testing.assert_frame_equal(made, kept, check_exact=True)


def test_the_sample_signals_stay_small():
    assert 0 < sum(file.stat().st_size for file in ROOT.glob("sample_signals/*")) < 7e6


def test_zarr_holds_the_dataset_and_its_scenario(fatigue, tmp_path, patchy):
    outcome = fatigue("simulate", patchy, "-o", tmp_path / "new/r.zarr", "--seed", 4, "--json")
    assert outcome.json["samples"] == 32400
    stored, expected = xr.open_zarr(tmp_path / "new/r.zarr", consolidated=False), simulate(patchy, seed=4)
    for name in "time", "SG 1", "SG2":
        np.testing.assert_array_equal(stored[name], expected[name])
    assert stored["SG 1"].units == "µm/m"
    assert stored.source.startswith("simulated")
    np.testing.assert_array_equal(simulate(json.loads(stored.scenario))["SG2"], stored["SG2"])


def test_a_folder_holds_ten_minute_files_without_the_outages(fatigue, tmp_path, patchy):
    assert fatigue("simulate", patchy, "-o", tmp_path / "archive").code == 0
    expected = simulate(patchy).compute().dropna("time")
    starts = np.unique(expected.time.dt.floor("10min").dt.strftime("simulated_%Y%m%dT%H%M%SZ.csv"))
    files = sorted((tmp_path / "archive").iterdir())
    assert [file.name for file in files] == list(starts)
    assert len(files) < 18
    table = pd.concat(pd.read_csv(file) for file in files)
    assert list(table) == ["time", "SG 1 [µm/m]", "SG2 [MPa]"]
    assert np.array_equal(pd.to_datetime(table["time"]).dt.tz_convert(None), expected.time)
    np.testing.assert_allclose(table["SG 1 [µm/m]"], expected["SG 1"], rtol=1e-12)


def test_flags_alone_are_enough(fatigue, tmp_path):
    outcome = fatigue("simulate", "-o", tmp_path / "r.csv", *SHORT, "--start", "2030-06-01")
    assert "6,000 simulated samples of stress" in outcome.out
    assert pd.read_csv(tmp_path / "r.csv")["time"].iloc[-1] == "2030-06-01T00:24:59.750Z"


@pytest.mark.parametrize("name", ["r.zarr", "r.csv", "archive"])
def test_an_output_is_replaced_only_on_request(fatigue, tmp_path, name):
    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    fatigue("simulate", "-o", tmp_path / name, *SHORT)
    before = contents()
    again = ("simulate", "-o", tmp_path / name, *SHORT, "--start", "2030-01-01")
    outcome = fatigue(*again)
    assert (outcome.code, "--overwrite" in outcome.err, contents()) == (2, True, before)
    assert fatigue(*again, "--overwrite").code == 0
    assert contents() != before
    assert len(contents()) == len(before)


@pytest.mark.parametrize("name", ["r.zarr", "r.csv", "archive"])
def test_a_folder_of_other_files_is_never_replaced(fatigue, tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "measured.csv").write_text("1")
    assert fatigue("simulate", "-o", tmp_path / name, *SHORT, "--overwrite").code == 2
    assert [file.name for file in (tmp_path / name).iterdir()] == ["measured.csv"]


@pytest.mark.parametrize("name", ["r.zarr", "r.csv", "r.csv.gz", "r.parquet", "archive"])
def test_an_interrupted_run_leaves_nothing(tmp_path, name):
    scenario = load_scenario(duration="1 h")

    def interrupted():
        yield next(pieces(scenario))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_record(scenario, interrupted(), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["r.csv.gz", "r.parquet"])
def test_one_compressed_file_holds_the_rows_that_were_logged(fatigue, tmp_path, patchy, name):
    assert fatigue("simulate", patchy, "-o", tmp_path / name).code == 0
    expected, stored = simulate(patchy).compute().dropna("time"), open_record(tmp_path / name).compute()
    for variable in ("time", "SG 1", "SG2"):
        np.testing.assert_array_equal(stored[variable], expected[variable])
    assert stored["SG 1"].units == "µm/m"


def test_an_unknown_format_is_refused(fatigue, tmp_path):
    outcome = fatigue("simulate", "-o", tmp_path / "r.nc")
    assert (outcome.code, ".zarr or .csv" in outcome.err) == (2, True)
