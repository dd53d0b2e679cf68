"""Two load cases, whose year can be written down."""

import numpy as np
import pytest

import pipeline
from tests.derived.by_hand import STEEL, YEAR, config, moment, notched, result, summary_of, write

CALM, STORM = 100 * 0.75 * YEAR / 401, 50 * 200 * 3600 / 201
"""Waves in a year: those in the file, times the case's seconds in a year over the file's valid seconds."""


def yearly_moment(method, slope=3):
    return (CALM + STORM * 3**slope) * moment(method, slope)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    storm = np.append(3 * notched(50), np.full(98, np.nan))
    cases = {
        "calm": {"files": write(folder / "calm.csv", a=notched(100)), "probability": 0.75},
        "storm": {"files": write(folder / "storm.csv", a=storm), "hours_per_year": 200},
    }
    pipeline.run(config(folder, STEEL, cases=cases))
    return folder / "store.zarr"


@pytest.fixture(scope="module")
def summary(store):
    return summary_of(pipeline.open_results(store))


@pytest.mark.parametrize(("method", "ranges"), [("tno", [10]), ("rainflow", [10, 2])])
def test_the_spectrum_is_that_of_a_year(store, method, ranges):
    rows = pipeline.open_table(store, "spectrum").query("method == @method")
    found = rows["count"].groupby((rows["max"] - rows["min"]).round(3)).sum().to_dict()
    assert found == pytest.approx(dict.fromkeys(ranges, CALM) | {3 * size: STORM for size in ranges})


@pytest.mark.parametrize("method", ["tno", "rainflow"])
def test_damage_equivalent_range_and_stress_factors_are_those_of_a_year(summary, method):
    found, annual = result(summary, method), yearly_moment(method) / 1e9
    ranges = {str(slope): (yearly_moment(method, slope) / YEAR) ** (1 / slope) for slope in (3, 5)}

    assert found["annual_damage"] == pytest.approx(annual, rel=1e-9)
    assert found["equivalent_range"] == pytest.approx(ranges, rel=1e-9)
    assert found["stress_factor"] == pytest.approx(annual ** (-1 / 3))
    assert found["stress_factor_reference_period"] == pytest.approx((50 * annual) ** (-1 / 3))


def test_each_case_has_its_own_share_of_the_year(summary):
    shares = {case["case"]: case["annual_damage"] for case in result(summary)["cases"]}
    one_wave = moment("rainflow") / 1e9
    assert shares == pytest.approx({"calm": CALM * one_wave, "storm": STORM * 27 * one_wave}, rel=1e-9)


def test_coverage_is_the_share_of_rows_that_are_valid(summary):
    assert summary["channels"]["a"]["coverage"] == pytest.approx((401 + 201) / (401 + 201 + 98))
