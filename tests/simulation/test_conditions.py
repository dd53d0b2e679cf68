"""The sea states that are written beside a record, and its hindcast."""

import numpy as np
import pandas as pd
import pytest

from pipeline.simulation.conditions import hindcast
from pipeline.simulation.loading import load_scenario

WAVES = 'duration = "4 days"\nsample_rate = 2\nchannels.x.wave_gain = 1\n'
SCATTER = "sea.states = [{hs = 1, tp = 6, probability = 3}, {hs = 4, tp = 9, probability = 1}]"


@pytest.fixture
def simulate(fatigue, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(keys, *options):
        (tmp_path / "s.toml").write_text(WAVES + keys)
        return fatigue("simulate", "s.toml", "-o", "r.parquet", *options)

    return call


def sixty_years(sea):
    return hindcast(load_scenario(sea=sea), 60)


def test_the_conditions_are_those_of_the_record(simulate):
    assert (
        simulate('sea.state_duration = "1 day"\nsea.persistence = "1 h"', "--conditions", "c.csv").code == 0
    )
    states, x = pd.read_csv("c.csv"), pd.read_parquet("r.parquet")["x [MPa]"].to_numpy().reshape(4, -1)
    assert list(states) == ["time", "hs [m]", "tz [s]", "tp [s]"]
    assert states["time"].tolist() == [f"2025-01-0{day}T00:00:00Z" for day in (1, 2, 3, 4)]
    np.testing.assert_allclose(4 * x.std(axis=1), states["hs [m]"], rtol=0.03)
    crossings = ((x[:, :-1] < 0) & (x[:, 1:] >= 0)).sum(axis=1)
    np.testing.assert_allclose(86400 / crossings, states["tz [s]"], rtol=0.03)


@pytest.mark.parametrize(("sea", "name"), [("[sea]", "h.csv.gz"), (SCATTER, "h.parquet")])
def test_the_hindcast_ends_with_the_conditions(simulate, sea, name):
    outcome = simulate(sea, "--conditions", "c.csv", "--hindcast", name, "--json")
    assert (outcome.json["conditions"], outcome.json["hindcast"]) == ("c.csv", name)
    long, short = (pd.read_parquet if "parquet" in name else pd.read_csv)(name), pd.read_csv("c.csv")
    assert (len(long), len(short)) == (30 * 2922, 32)
    time = pd.to_datetime(long.pop("time"))
    assert (time.diff()[1:] == pd.Timedelta("3h")).all()
    assert time[-32:].tolist() == pd.to_datetime(short.pop("time")).tolist()
    np.testing.assert_array_equal(long[-32:], short)


def test_the_hindcast_has_the_stated_weibull_distribution():
    hs = sixty_years({"climate": {"hs_scale": 2, "hs_shape": 1.4, "seasonality": 0}})[1]["hs"]
    for height, tolerance in (0.5, 0.01), (2, 0.04), (4, 0.1), (6, 0.25):
        assert np.mean(hs > height) == pytest.approx(np.exp(-((height / 2) ** 1.4)), rel=tolerance)


def test_the_hindcast_has_its_seasons_and_no_two_years_alike():
    time, states = sixty_years({})
    day = pd.to_datetime(time).day_of_year
    winter, summer = (states["hs"][abs(day - middle) < 14].mean() for middle in (15, 197))
    assert winter / summer == pytest.approx(1.3 / 0.7, rel=0.12)
    assert len(np.unique(states["hs"].reshape(60, -1).sum(axis=1))) == 60


def test_storms_go_on_across_the_start_of_the_record():
    pairs = [hindcast(load_scenario(duration="3 h", seed=seed), 2 / 2922)[1]["hs"] for seed in range(40)]
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.9


def test_the_hindcast_of_a_scatter_diagram_has_its_probabilities():
    table = [{"hs": 1, "tp": 6, "probability": 3}, {"hs": 4, "tp": 9, "probability": 1}]
    assert np.mean(sixty_years({"states": table})[1]["hs"] == 4) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize(
    ("sea", "options", "message"),
    [
        ("sea.states = [{hs = 1, tp = 6}]", "--hindcast h.csv", "Give each state a probability"),
        ('sea.series = "old.csv"', "--hindcast h.csv", "Use that file"),
        ('sea.series = "old.csv"', "--conditions old.csv --overwrite", "is the series"),
        ("[sea]", "--conditions old.csv", "add --overwrite"),
        ("[sea]", "--hindcast h.nc", ".csv.gz or .parquet"),
        ("[sea]", "--hindcast h.csv --conditions h.csv", "a place of its own"),
        ("[sea]", "--hindcast r.parquet", "a place of its own"),
        ("[sea]", "--hindcast h.csv --hindcast-years 0", "more than 0"),
        ("[sea]", "--hindcast h.csv --hindcast-years nan", "more than 0"),
        ("[sea]", "--hindcast-years 5", "add --hindcast"),
    ],
)
def test_a_refusal_comes_before_anything_is_written(simulate, tmp_path, sea, options, message):
    (tmp_path / "old.csv").write_text("time,hs,tp\n2020-01-01,1,8\n2020-02-01,1,8\n")
    outcome = simulate(sea, *options.split())
    assert (outcome.code, message in " ".join(outcome.err.split())) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old.csv", "s.toml"]
