"""Records and climates that could give a plausible but wrong life."""

import math

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.arrays import DAY, NS
from pipeline.climate.bins import bin_rates
from pipeline.climate.observations import Observations
from pipeline.climate.response import fit_response
from pipeline.life.determination import doubt_of
from pipeline.life.history import History
from tests.climate.sites import GAIN, START, YEAR, Site, dated, rate, steel, waves, weibull_states

HS = weibull_states(150)


def observations(std, **conditions):
    ones = np.ones(len(std))
    return Observations(conditions, np.arange(len(std)) * 600 * NS, 600 * ones, 0 * ones, std, 50 * ones)


def test_a_calm_interval_that_was_not_so_calm_does_not_multiply_the_storms():
    wind = np.r_[np.linspace(0.1, 20, 999), 0.0]
    side = np.r_[np.zeros(999), 1.0]
    damage = 1e-12 * np.maximum(wind, 0.5) ** 6
    states = {"wind": np.array([15.0]), "side": np.array([1.0])}
    rates, _ = bin_rates(observations(wind, wind=wind, side=side), damage, states)
    assert 0.5 < rates[0, 0] / (1e-12 * 15**6 / 600) < 2


def test_no_response_is_fitted_to_a_load_that_peaks_at_rated_wind():
    wind = 4 * weibull_states(1000)
    assert fit_response(observations(wind**2, wind=wind))
    assert fit_response(observations(np.minimum(wind / 11, 11 / wind) ** 2, wind=wind)) is None


def test_a_curve_that_turns_steep_above_the_record_is_not_binned(tmp_path):
    # N is 1e9 at a range of 100 MPa, with slope 1 below it and 12 above it.
    curve = {
        "curve": "table",
        "measure": "range",
        "stresses": [500, 100, 1],
        "cycles": [1e9 / 5**12, 1e9, 1e11],
    }
    site = Site(tmp_path, waves(HS), curve, hs=HS)
    found = site.climate(["hs"], {"hs": [2, 20], "probability": [0.999, 0.001]}).run()
    storms = 0.001 * YEAR / 12 * (2 * math.sqrt(2) * 20 / 100) ** 12 * math.gamma(7) / 1e9
    assert found["climate"]["method"] == "response"
    assert found["annual_damage"] > storms


def test_such_a_curve_leaves_a_stormy_year_undetermined():
    start, ones = np.arange(365) * DAY * NS, np.ones(365)
    days = History(start, start + DAY * NS, DAY * ones, ones, True, mean_square=weibull_states(365) ** 2)
    assert doubt_of(days, lambda load: load**3, True) is None
    assert "turns steep" in doubt_of(days, lambda load: 1 + 1e-6 * load**20, True)


def test_storms_do_damage_though_the_roughest_bin_was_below_the_cut_off(tmp_path):
    stress = waves(HS / 2)
    stress[600 * int(np.argsort(HS)[75]) + 3] = 80
    site = Site(tmp_path, stress, {"curve": "en1993-1-9", "category": 71, "gamma_m": 1}, hs=HS)
    found = site.climate(["hs"], {"hs": [2, 100], "probability": [0.99, 0.01]}).run()
    storms = 0.01 * YEAR / 12 * (2 * math.sqrt(2) * 50 / 71) ** 3 * math.gamma(2.5) / 2e6
    assert found["annual_damage"] == pytest.approx(storms, rel=0.3)


def test_numbered_states_are_categories_and_the_next_number_is_extrapolated(tmp_path):
    code = np.resize([1, 2], len(HS))
    site = Site(tmp_path, waves(code * HS, steady=True), steel(3), code=code, hs=HS)
    found = site.climate(["code", "hs"], {"code": [1, 2], "hs": [2, 9], "probability": [0.9, 0.1]}).run()
    truth = (0.9 * rate(2, 3) + 0.1 * rate(18, 3)) / math.gamma(2.5) * YEAR
    assert found["annual_damage"] == pytest.approx(truth, rel=0.1)


def test_a_driver_in_second_place_is_said(tmp_path):
    site = Site(tmp_path, waves(HS), steel(3), tz=5 + weibull_states(150, 1), hs=HS)
    found = site.climate(["tz", "hs"], {"tz": [7, 7], "hs": [2, 9], "probability": [0.9, 0.1]}).run()
    assert not found["life_determined"]
    assert "Put it first" in found["codes"]["weak_response"]


def test_a_hindcast_without_winters_or_of_another_size_determines_nothing(tmp_path):
    site = Site(tmp_path, waves(GAIN * HS), steel(3), hs=HS)
    years = dated({"hs": weibull_states(4 * 1461)}, 6 * 3600, pd.Timestamp("2020-01-01"))
    assert site.climate(["hs"], files=years).run()["life_determined"]
    found = site.climate(["hs"], files=years[years["time"].dt.month > 2]).run()
    assert not found["life_determined"]
    assert "January, February" in found["codes"]["short_climate"]
    found = site.climate(["hs"], files=pd.concat([years, dated({"hs": 0.3048 * HS}, start=START)])).run()
    assert not found["life_determined"]
    assert "3.28 times" in found["codes"]["climate_mismatch"]


def test_a_wrong_pattern_or_column_of_conditions_is_named(tmp_path):
    site = Site(tmp_path, waves(HS[:20]), steel(3), hs=HS[:20], tz=HS[:20])
    site.climate(["hs"], files=dated({"hs": HS}))
    right, site.config["conditions"] = site.config["conditions"], {"files": str(tmp_path / "buoy*")}
    assert "buoy*" in site.run()["codes"]["conditions_missing"]
    site.config["conditions"] = right | {"columns": {"hs": "Hsig", "tz": "tz"}}
    with pytest.raises(pipeline.FatigueError, match="Hsig"):
        site.run()
