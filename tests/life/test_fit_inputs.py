"""`pipeline.fit`, and the ways in which a table may give its tests."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from pipeline.errors import FatigueError

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FatigueWarning")

# Lives of half, once and twice those of S = 1 - 0.08 (1 - R) log N at R = 0.2, for a strength of 50 MPa.
LEVEL, FACTOR = np.repeat([0.8, 0.7, 0.6], 3), np.tile([0.5, 1, 2], 3)
PEAK, LIVES = 50 * LEVEL, FACTOR * 10 ** ((1 - LEVEL) / 0.08 / 0.8)
RANGE = np.repeat([300.0, 250, 200], 3)
STEEL_LIVES = FACTOR * 2e6 * (150 / RANGE) ** 5
KSI = 6.894757293168


@pytest.mark.parametrize("model", ["single-log", "power"])
@pytest.mark.parametrize("strength", ["50 MPa", None])
@pytest.mark.parametrize(
    "columns",
    [
        {"min": -PEAK, "max": -0.2 * PEAK},
        {"max": -PEAK, "min": -0.2 * PEAK},
        {"Max stress [ksi]": PEAK / KSI, "Min stress [kPa]": 200 * PEAK, "stress_ratio": 0.2},
        {"max": -PEAK, "stress_ratio": 0.2},
        {"stress_level [MPa]": PEAK, "stress_ratio": 0.2},
        {"range": 0.8 * PEAK, "stress_ratio": 0.2},
        {"amplitude": 0.4 * PEAK, "mean": -0.6 * PEAK},
        {"stress_range": 0.8 * PEAK, "min": -PEAK},
        {"amplitude": 0.4 * PEAK, "max": PEAK},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_every_way_to_give_the_stress_gives_the_same_curve(columns, strength, model):
    found = pipeline.fit({**columns, "cycles": LIVES}, strength=strength, loading="compression", model=model)
    x = np.log10 if model == "power" else np.asarray
    peer = stats.linregress(x(PEAK), np.log10(LIVES))
    assert found.curve().log_n(-32, -6.4) == pytest.approx(peer.intercept + peer.slope * x(32))
    assert ("no static strength" in " ".join(found.summary.warnings)) is (strength is None)


@pytest.mark.parametrize("stress", [{"max": PEAK, "min": -PEAK}, {"amplitude": PEAK, "stress_ratio": -1}])
def test_a_curve_from_reversed_tests_gives_their_own_lives(stress):
    found = pipeline.fit({**stress, "cycles": LIVES}, strength=50, loading="tension")
    assert 10 ** found.curve().log_n(-35, 35) == pytest.approx(LIVES[4])
    assert "change sign" in " ".join(found.summary.warnings)


@pytest.mark.parametrize(
    "columns",
    [
        {"range": RANGE},
        {"amplitude [ksi]": RANGE / 2 / KSI, "stress_ratio": -1},
        {"max": RANGE / 0.9, "stress_ratio": 0.1},
        {"max": -RANGE / 9, "stress_ratio": 10},
        {"min": -RANGE, "max": 0},
    ],
)
def test_wohler_tests_give_a_power_law(columns):
    found = pipeline.fit({**columns, "cycles": STEEL_LIVES}, model="power-law")
    assert found.summary.curve.median["m"] == pytest.approx(5)
    assert found.summary.curve.range_at_2e6["median"] == pytest.approx(150)
    cycles = pipeline.Cycles.from_table(min=20, max=[170.0], count=[1e6])
    assert pipeline.miner_sum(cycles, found.curve()) == pytest.approx(0.5)
    assert "frequency" not in " ".join(found.summary.warnings)


@pytest.mark.parametrize("rows", [slice(3), slice(None)])
def test_a_fixed_slope_gives_the_tolerance_limit_of_one_sample(rows):
    found = pipeline.fit({"range": RANGE[rows], "cycles": STEEL_LIVES[rows]}, model="power-law", slope=3)
    log_a = np.log10(STEEL_LIVES * RANGE**3)[rows]
    n = len(log_a)
    k = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.95) * n**0.5) / n**0.5
    expected = {"m": 3, "log_a": log_a.mean() - k * log_a.std(ddof=1)}
    assert found.summary.curve.characteristic == pytest.approx(expected)


def test_a_fixed_slope_with_run_outs_is_scipys_censored_fit_and_a_wrong_one_is_said():
    lives, runout = np.minimum(STEEL_LIVES, 6e5), STEEL_LIVES > 6e5
    found = pipeline.fit({"range": RANGE, "cycles": lives, "runout": runout}, model="power-law", slope=15)
    mean, _ = stats.norm.fit(stats.CensoredData.right_censored(np.log10(lives * RANGE**15), runout))
    assert found.summary.curve.median["log_a"] == pytest.approx(mean, abs=1e-3)
    assert "the slope is fixed at 15, but" in " ".join(found.summary.warnings)


@pytest.mark.parametrize(
    ("columns", "option", "written", "words"),
    [
        ({}, "360 rpm", 6, None),
        ({"frequency [kHz]": 0.006}, None, 6, None),
        ({"test_frequency": np.repeat([1, 5, 10], 3)}, None, 10, "1 to 10 Hz"),
        ({"test_frequency": [None, *[5] * 8]}, None, None, "not known for 1 of"),
        ({"frequency": "5-10"}, None, None, "not known"),
        ({}, None, None, "not known"),
    ],
)
def test_the_test_frequency_goes_into_the_curve_file(tmp_path, columns, option, written, words):
    found = pipeline.fit({"stress_level": LEVEL, "cycles": LIVES, **columns}, test_frequency=option)
    found.write_curve(tmp_path / "curve.toml")
    assert tomllib.loads((tmp_path / "curve.toml").read_text()).get("test_frequency") == pytest.approx(
        written
    )
    said = " ".join(found.summary.warnings)
    assert words in said if words else "frequency" not in said


def test_slow_cycles_do_more_damage_than_those_of_the_tests():
    curve = pipeline.fit({"stress_level": LEVEL, "cycles": LIVES}, strength=50, test_frequency=6).curve()
    slow = pipeline.Cycles.from_table(min=[-35.0], max=0, count=[LIVES[4]], frequency=[0.1])
    assert pipeline.miner_sum(slow, curve) == pytest.approx(60**0.65)


def test_the_command_a_path_a_frame_and_a_mapping_agree(fatigue, tmp_path):
    columns = {"max [MPa]": PEAK, "min [MPa]": 0.2 * PEAK, "cycles": LIVES.round(), "runout": LIVES > 2e6}
    frame = pd.DataFrame(columns).assign(specimen=list("abcdefghi"))
    frame.to_csv(path := tmp_path / "tests.csv", index=False)
    printed = fatigue("fit", path, "--strength", 50, "--json").json
    for tests in (path, str(path), frame, frame.convert_dtypes(), frame.to_dict("list")):
        with pytest.warns(pipeline.FatigueWarning) as raised:
            found = pipeline.fit(tests, strength=50)
        assert json.loads(json.dumps(found.to_dict())) == printed
        assert [str(one.message) for one in raised] == printed["warnings"]
        assert {one.filename for one in raised} == {__file__}
    fatigue("fit", path, "--strength", 50, "--kind", "characteristic", "-o", tmp_path / "a.toml")
    pipeline.fit(path, strength=50).write_curve(tmp_path / "b.toml", "characteristic")
    assert (tmp_path / "a.toml").read_text() == (tmp_path / "b.toml").read_text()
    assert found.figure().axes[0].get_ylabel() == "Peak stress / static strength"


def test_the_command_prints_and_draws_a_wohler_curve(fatigue, tmp_path):
    pd.DataFrame({"range [MPa]": RANGE, "cycles": STEEL_LIVES}).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    outcome = fatigue("fit", path, "--model", "power-law", "--slope", 5, "--plot", tmp_path / "a.svg")
    assert "Range at 2e6 cycles, in MPa: median = 150," in outcome.out


def test_levels_need_a_strength_before_they_are_a_curve():
    found = pipeline.fit({"stress_level": LEVEL, "cycles": LIVES}, stress_ratio=0.2)
    with pytest.raises(FatigueError, match="give the static strength"):
        found.curve()
    assert found.curve(strength=30).log_n(-18, 0) == pytest.approx(5)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"range": RANGE}, {}, "--model power-law"),
        ({"max": RANGE}, {"model": "power-law"}, "alone gives no range"),
        ({"stress_level": LEVEL}, {"model": "power-law", "stress_ratio": 0}, "give --strength"),
        ({"max": LEVEL}, {"strength": 50}, "looks like shares"),
        ({"max [kN]": PEAK}, {}, "'kN' is not a unit that converts to MPa"),
        ({"max [ksi]": PEAK, "min": 1}, {}, "Give it to both"),
        ({"max": PEAK}, {"strength": 5}, "row 0: the peak stress is far above"),
        ({"max": PEAK, "min": 33}, {}, "row 6: min is not below max"),
        ({"max": PEAK, "min": -33}, {}, "row 6: the tests peak in both"),
        ({"max": PEAK, "min": -2}, {"loading": "compression"}, "compression as negative"),
        ({"max": -2, "min": -PEAK}, {"loading": "tension"}, "never tension"),
        ({"max": -PEAK, "range": 0.8 * PEAK}, {}, "either end"),
        ({"max": PEAK, "min": 0}, {"stress_ratio": 0.5}, "not that of max and min"),
        ({"range": -RANGE}, {"model": "power-law"}, "row 0: range is not above 0"),
        ({"max": [None, *PEAK[1:]]}, {}, "row 0, column 'max': an empty"),
        ({"max": PEAK[:4]}, {}, "max 4, cycles 9"),
        ({"load": PEAK}, {}, "no column 'stress_level', nor max"),
        ({"max": PEAK, "frequency": 5}, {"test_frequency": 5}, "keep one"),
        ({"max": PEAK}, {"slope": 3}, "no exponent to fix"),
        ({"max": PEAK}, {"stress_ratio": 10}, "under 1"),
    ],
)
def test_bad_tests_get_one_error_with_the_remedy(columns, options, words):
    with pytest.raises(FatigueError, match=words):
        pipeline.fit({**columns, "cycles": LIVES}, **options)


def test_what_is_not_a_table_is_refused():
    with pytest.raises(FatigueError, match="not a list"):
        pipeline.fit([[0.8, 100]])
