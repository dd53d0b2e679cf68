"""Conditions and climates as they really come: late, rotated, in other units, or wrong."""

import re

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.arrays import NS
from pipeline.climate.conditions import make_condition
from pipeline.climate.settings import ConditionSettings
from pipeline.records.condition_file import ConditionSeries
from tests.climate.sites import GAIN, START, Site, dated, steel, waves, weibull_states

HS = weibull_states(200)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path, waves(GAIN * HS), steel(3), **{"hs [m]": HS})


def held(site, name="hs"):
    site.run()
    return pipeline.open_table(site.store, "intervals").query("method == 'tno'")[name].to_numpy()


def during(minutes, values, spans, **keys):
    series = ConditionSeries(np.array(minutes) * 60 * NS, np.array(values), None)
    start, end = np.array(spans).T * 60 * NS
    return make_condition("x", series, ConditionSettings(**keys))[0].during(start, end).tolist()


def test_a_row_holds_for_one_step_of_a_regular_series():
    hours, values = [0, 60, 120, 180, 600, 660], [1.0, 2, 3, 4, 5, 6]
    spans = [(50, 60), (55, 65), (230, 240), (240, 250), (710, 720), (720, 730)]
    assert during(hours, values, spans) == pytest.approx([1, 1.5, 4, np.nan, 6, np.nan], nan_ok=True)
    assert during(hours, values, [(-10, 0), (0, 10)], stamp="end") == [1, 2]
    assert during(hours, values, [(20, 30), (30, 40)], stamp="middle") == [1, 2]
    assert during(hours, values, [(400, 410)], max_gap="12 h") == [4]


def test_a_log_of_changes_holds_until_the_next():
    states = ["run", "stop", "run", "stop", "run"]
    assert (
        during([0, 7, 500, 530, 4000], states, [(0, 10), (300, 310), (510, 520), (3000, 3010)]) == states[:4]
    )


def test_conditions_arrive_late_grow_and_are_rotated_away(site):
    first, rows = site.folder / "conditions-0.csv", dated({"hs [m]": HS})
    whole = site.weibull().run()["annual_damage"]
    site.store = site.folder / "nightly.zarr"
    first.unlink()
    found = site.run()
    assert (found["life_basis"], "conditions_missing" in found["codes"]) == ("observed rate", True)
    site.write(first.name, rows[:50])
    share = re.search(r"about (\d+)% of the observed time", site.run()["codes"]["conditions_missing"])[1]
    assert int(share) == pytest.approx(75, abs=2)
    site.write(first.name, rows[:120])
    site.run()
    site.write(first.name, rows[120:150])  # The logger starts its file afresh.
    site.run()
    first.unlink()
    site.write(
        "conditions-1.csv",
        rows[150:].assign(**{"hs [m]": HS[150:] * 100}).rename(columns={"hs [m]": "hs [cm]"}),
    )
    found = site.run()
    assert (found["computed"], "conditions_missing" in found["codes"]) == (0, False)
    assert found["annual_damage"] == pytest.approx(whole, rel=1e-9)
    assert held(site) == pytest.approx(HS)


def test_a_corrected_file_or_time_zone_replaces_the_rows(site):
    site.run()
    site.write("conditions-0.csv", dated({"hs [m]": HS.round(1)}))
    assert held(site) == pytest.approx(HS.round(1))
    site.config["conditions"]["timezone"] = "+01:00"
    assert held(site) == pytest.approx(np.r_[HS.round(1)[6:], np.full(6, np.nan)], nan_ok=True)


def test_an_unreadable_file_of_conditions_costs_only_its_own_rows(site):
    (site.folder / "conditions-1.csv").write_bytes(b"\0\1\2" * 40)
    assert "conditions-1.csv was skipped" in site.run()["codes"]["conditions_dropped"]
    assert held(site) == pytest.approx(HS)


def test_a_buoys_code_for_no_value_is_no_storm(site):
    hindcast = weibull_states(4000)
    clean = site.climate(["hs"], files=dated({"hs": hindcast}, 86400, pd.Timestamp("2000"))).run()
    found = site.climate(
        ["hs"], files=dated({"WVHT": np.r_[hindcast, 99, 99]}, 86400, pd.Timestamp("2000"))
    ).run()
    assert found["annual_damage"] == pytest.approx(clean["annual_damage"])
    assert "99 in 2 row" in found["codes"]["conditions_dropped"]


def test_a_stated_unit_is_converted_and_an_unstated_one_is_noticed(site):
    table = pd.DataFrame({"hs": [1, 2, 4], "probability": [0.5, 0.4, 0.1]})
    metres = site.climate(["hs"], table).run()
    table["hs"] *= 100
    stated = site.climate(["hs"], table.rename(columns={"hs": "hs [cm]"})).run()
    assert stated["annual_damage"] == pytest.approx(metres["annual_damage"])
    bare = site.climate(["hs"], table).run()
    assert [own["life_determined"] for own in (metres, stated, bare)] == [True, True, False]
    assert "hs averages" in bare["codes"]["climate_mismatch"]


def test_conditions_of_another_time_or_place_are_said(site):
    site.weibull()
    site.write("conditions-0.csv", dated({"hs": HS[::-1]}))
    found = site.run()
    assert ("weak_response" in found["codes"], found["life_determined"]) == (True, False)
    site.store = site.folder / "other.zarr"
    site.write("conditions-0.csv", dated({"hs": HS}, start=START - pd.Timedelta("365D")))
    found = site.run()
    assert "do not overlap" in found["codes"]["conditions_missing"]
    assert (found["life_basis"], found["annual_damage"]) == (
        "observed rate",
        pytest.approx(found["annual_damage_observed"]),
    )


@pytest.mark.parametrize(
    ("by", "table", "message"),
    [
        (["hs"], {"hs": [1, 2], "probability": [0.5, 0.3]}, "adds up to 0.8, not to 1"),
        (["hs"], {"hs": [1, 2], "probability": [60, 40]}, r"probability \[%\]"),
        (["hs"], {"hs": [1, 2], "hours_per_year": [8000, 4000]}, "adds up to 12,000, not to 8,766"),
        (["hs"], {"hs": [1, 2], "probability": [1.5, -0.5]}, "line 3: probability is negative"),
        (["hs"], {"hs": [1, 2], "share": [0.5, 0.5]}, "one column named probability or hours_per_year"),
        (["hs"], {"hs [s]": [1, 2], "probability": [0.5, 0.5]}, "is in s in the climate, but in m"),
        (["hs"], {"hs": ["low", "high"], "probability": [0.5, 0.5]}, "numbers in both"),
        (["hs"], {"height": [1, 2], "probability": [0.5, 0.5]}, "no column 'hs'"),
        (["wind"], {"wind": [1, 2], "probability": [0.5, 0.5]}, "'wind' is not among the conditions"),
        ([], {"hs": [1], "probability": [1]}, "name each condition"),
    ],
)
def test_a_wrong_climate_is_one_error_before_any_sample_is_counted(site, by, table, message):
    with pytest.raises(pipeline.FatigueError, match=message):
        site.climate(by, table).run()
    assert not site.store.exists()


def test_a_conditions_name_stays_text_in_a_spreadsheet(site, fatigue):
    site.write("conditions-0.csv", dated({"=1+1": HS, "damage": HS}))
    assert held(site, "condition_damage") == pytest.approx(HS)
    assert fatigue("export", site.store, "--table", "intervals", "-o", site.folder / "out.csv").code == 0
    assert "'=1+1" in pd.read_csv(site.folder / "out.csv")


def test_the_buoy_files_serve_as_they_are(tmp_path, public_records):
    file = public_records / "sea_states" / "buoy_A.txt.gz"
    hs = pd.read_csv(file, sep=";").iloc[:, 1].to_numpy()
    site = Site(tmp_path, waves(GAIN * hs[:600].repeat(6)), steel(3))
    record = pd.read_parquet(tmp_path / "record.parquet")
    stamps = pd.to_datetime(pd.read_csv(file, sep=";").iloc[:600, 0], format="%Y-%m-%d-%H").repeat(3600)
    record["time"] = stamps.to_numpy() + np.tile(np.arange(3600), 600) * np.timedelta64(1, "s")
    record.to_parquet(tmp_path / "record.parquet")
    site.config["life"]["climate"] = {"files": str(file), "by": ["hs", "tz"]}
    found = site.run()
    assert found["climate"]["climate_years"] == pytest.approx(20)
    ratio = (hs**3).mean() / (hs[:600] ** 3).mean()
    assert found["annual_damage"] == pytest.approx(ratio * found["annual_damage_observed"], rel=0.06)


def test_each_channel_shows_the_conditions_of_its_own_hindcast(tmp_path):
    site = Site(tmp_path, waves(GAIN * HS), steel(3)).climate(["hs"], files=dated({"hs": HS}))
    other = {"files": site.write("lee.csv", dated({"hs": HS / 2}))}
    site.config["channels"]["lee"] = {"column": "s", "unit": "MPa", "life": {"climate": other}}
    assert held(site) == pytest.approx(np.r_[HS, HS / 2])
