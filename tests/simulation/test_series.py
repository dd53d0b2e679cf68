"""Records that follow a dated series of sea states."""

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import FatigueError
from pipeline.simulation.conditions import conditions
from pipeline.simulation.dataset import simulate
from pipeline.simulation.loading import load_scenario

HOURLY = "time,hs,tp\n2020-01-01T00,1,8\n2020-01-01T01,2,9\n2020-01-01T02,3,10\n"


@pytest.fixture
def following(tmp_path):
    def scenario(content, duration="3 h", sea=(), **keys):
        (tmp_path / "sea.csv").write_text(content)
        sea = {"series": tmp_path / "sea.csv", **dict(sea)}
        return {
            "duration": duration,
            "sample_rate": 4,
            "sea": sea,
            "channels": {"x": {"wave_gain": 1}},
        } | keys

    return scenario


@pytest.mark.parametrize("sea", [{}, {"spectrum": "pierson-moskowitz"}, {"max_frequency": 0.5}])
def test_height_and_zero_crossing_period_follow_the_series(following, sea):
    head = "time (YYYY-MM-DD-HH); significant wave height (m); zero-up-crossing period (s)\n"
    rows = "1996-01-01-00; 1.5; 4.5\n1996-01-03-00; 6.0; 9.0\n1996-01-05-00; 3.0; 6.0\n"
    record = simulate(following(head + rows, "6 days", sea)).compute()
    assert record.time[0] == np.datetime64("1996-01-01")
    x = record["x"].values.reshape(3, -1)
    np.testing.assert_allclose(4 * x.std(axis=1), [1.5, 6, 3], rtol=0.02)
    crossings = ((x[:, :-1] < 0) & (x[:, 1:] >= 0)).sum(axis=1)
    np.testing.assert_allclose(2 * 86400 / crossings, [4.5, 9, 6], rtol=0.015)


def test_named_columns_and_their_units(following):
    """For the whole Pierson-Moskowitz spectrum, Tp / Tz = (1.25 pi)^(1/4)."""
    sea = {"columns": {"hs": "H", "tz": "T"}, "spectrum": "pierson-moskowitz", "max_frequency": 2}
    _, states = conditions(load_scenario(following("date,H [ft],T [min],tp\n2020-01-01,10,0.2,5\n", sea=sea)))
    assert (states["hs"], states["tz"]) == (3.048, 12)
    assert states["tp"] == pytest.approx(12 * (1.25 * np.pi) ** 0.25, rel=0.002)


@pytest.mark.parametrize(
    "row", ["", "2020-01-01T03,99.00,99.00\n", "2020-01-01T03,2,\n", "2020-01-01T03,-999,8\n"]
)
def test_holes_are_outages(following, row):
    scenario = following(HOURLY + row + "2020-01-01T04,4,11\n", "5 h")
    x = simulate(scenario)["x"].values
    assert np.isnan(x).reshape(5, -1).mean(axis=1).tolist() == [0, 0, 0, 1, 0]
    assert simulate(scenario, chunk=1999)["x"].values.tobytes() == x.tobytes()
    assert conditions(load_scenario(scenario))[1]["hs"].tolist() == [1, 2, 3, 4]


def test_a_later_start_takes_the_states_of_its_time(following):
    time, states = conditions(load_scenario(following(HOURLY, "1 h", start="2020-01-01T01:30")))
    assert (
        time.view("M8[ns]").tolist()
        == pd.to_datetime(["2020-01-01 01", "2020-01-01 02"]).as_unit("ns").asi8.tolist()
    )
    assert states["hs"].tolist() == [2, 3]


def test_a_changed_series_is_another_record(following):
    before, after = (simulate(following(content))["x"] for content in (HOURLY, HOURLY.replace(",1,", ",5,")))
    assert float(abs(after - before).max()) > 1


def test_a_measured_series(public_records):
    path = public_records / "sea_states" / "buoy_A.txt.gz"
    scenario = {"duration": "2 days", "sea": {"series": path}, "channels": {"x": {"wave_gain": 1}}}
    hs = pd.read_csv(path, sep=";", nrows=48).iloc[:, 1]
    assert 4 * simulate(scenario, sample_rate=2)["x"].std() == pytest.approx(
        np.sqrt(np.mean(hs**2)), rel=0.05
    )


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (HOURLY, {"duration": "4 h"}, "sea.series from 2020-01-01T00:00:00Z to 2020-01-01T03:00:00Z; change"),
        (HOURLY, {"start": "2019-12-31"}, "change start or duration"),
        (HOURLY + "2020-01-02T00,1,8\n", {"start": "2020-01-01T12:00"}, "a hole in sea.series"),
        (HOURLY.replace("hs", "height"), {}, "no column 'hs'. Name it with columns"),
        (HOURLY.replace("tp", "period"), {}, "no column 'tp' or 'tz'"),
        (HOURLY.replace("hs", "hs [kN]"), {}, "column 'hs': 'kN' is not a unit that converts to m"),
        (HOURLY.replace(",2,", ",200,"), {}, "200 m at 2020-01-01T01:00:00Z"),
        (
            HOURLY.replace(",9", ",1.5"),
            {},
            "at 2020-01-01T01:00:00Z are too short .* raise sea.max_frequency",
        ),
        (HOURLY, {"sea": {"climate": {}}}, "climate and series both"),
        (HOURLY, {"sea": {"columns": {"tp": "tp", "tz": "tp"}}}, "both tp and tz"),
        ("time [h],hs,tp\n0,1,8\n1,2,9\n", {}, "not dates"),
        ("time,hs,tp\n", {}, "no row has both"),
        ("time,hs,tp\n01/02/2020,1,8\n01/03/2020,2,9\n", {}, "ISO dates"),
    ],
)
def test_faults_name_their_remedy(following, content, keys, message):
    with pytest.raises(FatigueError, match=message):
        load_scenario(following(content, **keys))
