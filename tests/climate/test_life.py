"""The life in a climate, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from tests.climate import sites
from tests.climate.sites import GAIN, START, STEP, YEAR, Site, dated, steel, waves, weibull_states

HS = weibull_states(1500)
CALM = HS[HS < 3]
"""A campaign that lacks the roughest seventh of the climate."""


def sine_rate(std, slope):
    return (2 * math.sqrt(2) * np.asarray(std, float)) ** slope / 10**sites.LOG_A / sites.PERIOD


@pytest.mark.parametrize("method", ["bins", "response"])
@pytest.mark.parametrize(
    ("slope", "hs", "within"), [(3, HS, 0.03), (5, HS, 0.1), (3, CALM, 0.06), (5, CALM, 0.15)]
)
def test_both_methods_meet_the_closed_form(tmp_path, method, slope, hs, within):
    found = Site(tmp_path, waves(GAIN * hs), steel(slope), hs=hs).weibull(method=method).run()
    truth, left = sites.weibull_annual(slope), 1 - found["total_damage"]
    assert (found["life_basis"], found["life_determined"], found["climate"]["method"]) == (
        "climate",
        True,
        method,
    )
    assert found["annual_damage"] == pytest.approx(truth, rel=within)
    assert found["remaining_life_years"] == pytest.approx(left / found["annual_damage"])
    assert found["remaining_life_low_years"] < left / truth < found["remaining_life_high_years"]
    assert found["annual_damage_observed"] == pytest.approx(found["damage"] / (len(hs) * STEP) * YEAR)
    beyond = stats.gamma.sf((hs.max() / sites.SCALE) ** sites.SHAPE, 1 + slope / sites.SHAPE)
    assert found["extrapolated_share"] == pytest.approx(beyond, abs=0.04)


@pytest.mark.parametrize(("slope", "method"), [(3, "bins"), (9, "response")])
def test_the_method_follows_the_curve(tmp_path, slope, method):
    found = Site(tmp_path, waves(HS / 3), steel(slope), hs=HS).weibull().run()
    assert found["climate"]["method"] == method
    assert found["annual_damage"] == pytest.approx(
        sites.weibull_annual(slope) / (3 * GAIN) ** slope, rel=0.25
    )


def concrete_rate(std, permanent):
    """Siemes (1988), 4.1, in compression at 36 MPa and 1/12 Hz, integrated over Rayleigh amplitudes."""
    z = np.linspace(0.005, 8, 800)
    top, bottom = (-permanent + side * np.outer(std, z) for side in (1, -1))
    log_n = 10 * (1 - top / 36) / np.sqrt(1 - bottom / top) + 0.65 * math.log10(1 / 12)
    return (10**-log_n * z * np.exp(-(z**2) / 2)).sum(axis=1) * 0.01 / 12


@pytest.mark.parametrize(("drag", "form"), [(0, "linear"), (0.1, "linear with drag")])
def test_concrete_in_storms_that_were_never_seen(tmp_path, drag, form):
    def response(hs):
        return 0.2 * hs * (1 + drag * hs) / (1 + 7 * drag)

    seen, climate = weibull_states(4000)[weibull_states(4000) < 4], weibull_states(20_000)
    site = Site(tmp_path, waves(response(seen)), {"curve": "tno", "f_ck": 60}, hs=seen)
    site.config["channels"]["s"]["permanent"] = -14
    site.config["life"]["reliability"] = {"offset": 1.0, "scatter": 0.5}
    found = site.climate(["hs"], files=dated({"hs": climate}, 8 * 3600, pd.Timestamp("2000"))).run()
    truth = concrete_rate(response(climate), -14).mean() * YEAR
    assert found["climate"]["response_form"] == form
    assert 1 / 1.5 < found["annual_damage"] / truth < 1.5 < truth / found["annual_damage_observed"]
    assert found["reliability"]["years_to_target"] == pytest.approx(
        (10 ** (1 - 3.6 * 0.5) - found["total_damage"]) / found["annual_damage"]
    )
    verdicts = {verdict["rule"]: verdict["utilisation"] for verdict in found["screening"]}
    (check,) = site.config["checks"].values()
    check["load_factors"] = "tno"
    factored = site.run()
    assert factored["screening"][-1]["utilisation"] == pytest.approx(50 * factored["annual_damage"])
    # Without the procedure's factors in the check, its verdict comes from the condensed cycles.
    assert verdicts["tno: level 3, Miner sum"] == pytest.approx(50 * factored["annual_damage"], rel=0.05)
    # The worst cycle of 50 years is some four deviations of the worst sea, far above any that was observed.
    assert 3 < (36 * verdicts["tno: static strength"] - 14) / (1.3 * response(climate.max())) < 5


def test_level_3_counts_the_rarest_cycles_as_the_life_does(tmp_path):
    """Only cycles too rare to be expected reach tension unfactored, and they do most of that damage."""
    site = Site(tmp_path, waves(0.17 * CALM), {"curve": "tno", "f_ck": 80}, hs=CALM).weibull()
    site.config["channels"]["s"]["permanent"] = -8
    estimated = site.run()["screening"][-1]
    site.config["checks"]["c"]["load_factors"] = "tno"
    counted = site.run()
    assert estimated["utilisation"] == pytest.approx(50 * counted["annual_damage"], rel=0.2)
    assert "estimated" in estimated["note"]
    assert "estimated" not in counted["screening"][-1]["note"]


def test_a_climate_that_crushes_the_member_gives_a_finding_and_no_life(tmp_path):
    site = Site(tmp_path, waves(0.9 * CALM), {"curve": "tno", "f_ck": 60}, hs=CALM)
    site.config["channels"]["s"]["permanent"] = -18
    found = site.weibull().run()
    assert not found["static_cycles"]
    assert "storms of the climate" in found["codes"]["static_strength"]
    assert (found["life_determined"], found["remaining_life_low_years"]) == (False, None)


def test_operating_states_are_bins_and_one_never_seen_takes_the_worst(tmp_path):
    state = np.repeat(np.tile(["parked", "producing", "producing"], 10), 6)
    stress = waves(np.where(state == "parked", 2.0, 10.0), steady=True)
    site = Site(tmp_path, stress, steel(4), state=state)
    found = site.climate(["state"], {"state": ["Parked", "producing"], "hours_per_year": [6766, 2000]}).run()
    assert found["annual_damage"] == pytest.approx(sine_rate([2, 10], 4) @ [6766, 2000] * 3600, rel=0.01)
    assert (found["life_determined"], found["extrapolated_share"]) == (True, 0)
    found = site.climate(["state"], {"state": ["parked", "storm"], "probability [%]": [90, 10]}).run()
    assert found["annual_damage"] == pytest.approx(sine_rate([2, 10], 4) @ [0.9, 0.1] * YEAR, rel=0.01)
    assert (found["life_determined"], found["computed"]) == (False, 0)
    assert "storm" in found["codes"]["extrapolated"]


@pytest.mark.parametrize("method", ["bins", "response"])
def test_a_second_condition_counts_and_an_empty_bin_is_not_zero(tmp_path, method):
    hs, tz = (np.repeat(own.ravel(), 6) for own in np.meshgrid([1.0, 2.0, 4.0] * 4, [4.0, 8.0]))
    site = Site(tmp_path, waves(24 * hs / tz, steady=True), steel(3), hs=hs, tz=tz)
    table = {"hs": [0.5, 2, 3, 6], "tz": [8, 4, 8, 8], "probability": [0.6, 0.05, 0.3, 0.05]}
    found = site.climate(["hs", "tz"], table, method=method).run()
    truth = sine_rate(24 * np.divide(table["hs"], table["tz"]), 3) @ table["probability"] * YEAR
    assert found["annual_damage"] == pytest.approx(truth, rel=0.04)


def test_gaps_and_earlier_years_take_the_damage_of_their_weather(tmp_path):
    """The logger fails whenever Hs is above 3 m, and starts ten days into a service that began with
    a storm.
    """
    before, hs = np.r_[np.full(144, 5.0), np.full(9 * 144, 1.0)], np.r_[1.0, HS, 1.0]
    site = Site(tmp_path, waves(np.where(hs < 3, GAIN * hs, np.nan), steady=True), steel(3))
    site.config["life"]["start_of_service"] = "2024-12-22"
    found = site.climate(
        ["hs"], files=dated({"hs": np.r_[before, hs]}, start=START - pd.Timedelta("10D"))
    ).run()
    missed = sine_rate(GAIN * np.r_[before, hs[hs >= 3]], 3).sum() * STEP
    assert found["unobserved_damage"] == pytest.approx(missed, rel=0.04)
    assert "too short" in found["codes"]["life_not_determined"]


def test_a_logger_of_storms_alone_gives_the_life_of_the_whole_climate(tmp_path):
    hs = np.r_[6.0, HS, 6.0]
    rough = hs > np.quantile(hs, 0.7)
    site = Site(tmp_path, waves(np.where(rough, GAIN * hs, np.nan), steady=True), steel(3), hs=hs)
    site.config["life"]["gaps"] = "quiet"
    quiet = site.run()
    assert quiet["annual_damage"] == pytest.approx(quiet["damage"] / (len(hs) * STEP) * YEAR)
    assert quiet["annual_damage"] == pytest.approx(rough.mean() * quiet["annual_damage_observed"])
    assert (quiet["unobserved_damage"], quiet["life_basis"]) == (0, "observed rate")
    del site.config["life"]["gaps"]
    found = site.weibull().run()
    assert found["annual_damage"] == pytest.approx(sites.weibull_annual(3) / math.gamma(2.5), rel=0.03)
    assert found["unobserved_damage"] == pytest.approx(sine_rate(GAIN * hs[~rough], 3).sum() * STEP, rel=0.1)


def test_the_interval_carries_the_years_of_the_climate(tmp_path):
    """Two hindcasts hold the same states, but one has all its storms in the last of its ten years."""
    site, states = Site(tmp_path, waves(GAIN * HS), steel(3), hs=HS), weibull_states(3650)
    widths, damages = [], []
    for hs in (states, np.sort(states)):
        found = site.climate(["hs"], files=dated({"hs": hs}, 86400, pd.Timestamp("2000"))).run()
        widths.append(found["remaining_life_high_years"] / found["remaining_life_low_years"])
        damages.append(found["annual_damage"])
    assert damages[0] == pytest.approx(damages[1])
    assert widths[0] < 1.4 < 3 < widths[1]


def test_analyse_and_a_run_agree_and_the_report_draws_it(tmp_path):
    site = Site(tmp_path, waves(CALM / 3), steel(9), hs=CALM).weibull()
    found, config = site.run(), site.config
    stress = dated({"s": waves(CALM / 3)}, 1).set_index("time")["s"]
    tables = {key: config[key] for key in ("life", "conditions", "quality")}
    analysed = pipeline.analyse(stress, pipeline.curve("power-law", slopes=[9], log_a=sites.LOG_A), **tables)
    assert analysed["annual_damage"].sel(counting="rainflow") == pytest.approx(
        found["annual_damage"], rel=1e-9
    )
    figures = pipeline.figures(site.store)
    bars = [bar.get_height() for axes in figures["climate"].axes for bar in axes.patches[:-1]]
    assert sum(bars[:30]) == pytest.approx(8766)
    assert sum(bars[30:]) == pytest.approx(found["annual_damage"])
    hs, std = figures["response"].axes[0].lines[1].get_data()
    assert std == pytest.approx(hs / 3, rel=0.02)
    pipeline.write_report(site.store, tmp_path / "report.html")
    assert "of the damage rests on extrapolation" in (tmp_path / "report.html").read_text("utf-8")
