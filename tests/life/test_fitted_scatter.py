"""Scatter that varies with the stress, and run-outs that tell nothing."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import pipeline
from pipeline.errors import FatigueError

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FatigueWarning")
LEVELS = np.array([0.85, 0.8, 0.75, 0.7, 0.65])


def series(seed, each, wide=0.3, narrow=0.3, stop=math.inf):
    """S = 1.1 - 0.07 log N, with a scatter from `narrow` at S = 0.85 to `wide` at 0.65."""
    level = np.repeat(LEVELS, each)
    scatter = np.interp(level, [0.65, 0.85], [wide, narrow])
    cycles = 10 ** np.random.default_rng(seed).normal((1.1 - level) / 0.07, scatter)
    return {"stress_level": level, "cycles": np.minimum(cycles, stop), "runout": cycles > stop}


def with_run_outs(tests, *rows):
    added = np.array([(*row, 1) for row in rows]).T
    return {name: np.append(column, more) for (name, column), more in zip(tests.items(), added, strict=True)}


@pytest.mark.parametrize("model", ["single-log", "power"])
@pytest.mark.parametrize("tests", [series(3, 5, stop=2e6), series(1, 15, 0.6, 0.15)], ids=["even", "varying"])
@pytest.mark.parametrize("rows", [[(0.2, 2e6)], [(0.5, 2e6)], [(0.3, 1e7)] * 90, [(0.9, 1), (0.75, 10)]])
def test_run_outs_that_were_sure_to_survive_move_nothing(tests, rows, model):
    plain, padded = (
        pipeline.fit(own, model=model, chauvenet=True, strength=40)
        for own in (tests, with_run_outs(tests, *rows))
    )
    for kind in ("median", "characteristic"):
        for peak in (-36, -30, -12):
            assert padded.curve(kind).log_n(peak, 0) == pytest.approx(
                plain.curve(kind).log_n(peak, 0), abs=1e-4
            )
            assert padded.curve(kind).scatter(peak, 0) == pytest.approx(
                plain.curve(kind).scatter(peak, 0), abs=1e-4
            )
    assert padded.summary.curve.tolerance_factor == pytest.approx(
        plain.summary.curve.tolerance_factor, abs=1e-4
    )
    assert padded.summary.uninformative_runouts == len(rows)
    assert padded.summary.pooled.weibull.keys() == plain.summary.pooled.weibull.keys()
    assert padded.findings == plain.findings


def test_a_run_out_that_might_have_failed_counts():
    tests = series(3, 5)
    plain, padded = (pipeline.fit(own).summary for own in (tests, with_run_outs(tests, (0.6, 1e8))))
    assert padded.uninformative_runouts == 0
    assert padded.curve.median["b"] < 0.99 * plain.curve.median["b"]


@pytest.mark.parametrize("stop", [math.inf, 4e6])
def test_the_varying_scatter_is_the_peak_of_scipys_likelihood(stop):
    tests = series(1, 15, 0.6, 0.15, stop)
    level, life, runout = tests["stress_level"], np.log10(tests["cycles"]), tests["runout"]

    def cost(p):
        lives = stats.norm((p[0] - level) / p[1], np.interp(level, [0.65, 0.85], np.abs(p[2:])))
        return -np.where(runout, lives.logsf(life), lives.logpdf(life)).sum()

    peer = optimize.minimize(cost, [1.1, 0.07, 0.6, 0.15], method="Nelder-Mead", options={"xatol": 1e-7}).x
    curve, failures = pipeline.fit(tests).summary.curve, (~runout).sum()
    assert list(curve.median.values()) == pytest.approx(peer[:2], rel=1e-5)
    unbiased = peer[2:] * math.sqrt(failures / (failures - 2))
    assert np.ravel(curve.scatter_by_level) == pytest.approx([0.65, unbiased[0], 0.85, unbiased[1]], rel=1e-4)


def test_with_two_levels_each_gets_the_tolerance_limit_of_its_own_sample():
    tests = {name: column[np.r_[:30, -30:0]] for name, column in series(2, 30, 0.6, 0.15).items()}
    k = stats.nct.ppf(0.95, 29, stats.norm.ppf(0.95) * math.sqrt(30)) / math.sqrt(30)
    for at in pipeline.fit(tests).summary.levels:
        life = np.log10(tests["cycles"][tests["stress_level"] == at.stress_level])
        assert np.log10(at.characteristic_life) == pytest.approx(life.mean() - k * life.std(ddof=1), abs=1e-4)


def test_the_characteristic_curve_holds_at_both_ends_as_often_as_it_claims():
    true = (1.1 - LEVELS[[0, -1]]) / 0.07 - 1.645 * np.array([0.2, 0.55])
    hits = []
    for seed in range(100):
        levels = pipeline.fit(
            series(seed, 6, 0.55, 0.2), scatter_model="varying", confidence=0.9
        ).summary.levels
        hits.append(np.log10([levels[0].characteristic_life, levels[-1].characteristic_life]) <= true)
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("tests", "scatter_model", "words"),
    [
        (series(1, 15, 0.6, 0.15), "constant", "seems to grow"),
        (series(1, 15, 0.15, 0.6), "auto", "does not grow"),
    ],
)
def test_one_scatter_against_the_evidence_is_least_squares_with_a_finding(tests, scatter_model, words):
    found = pipeline.fit(tests, scatter_model=scatter_model)
    peer = stats.linregress(tests["stress_level"], np.log10(tests["cycles"]))
    assert found.summary.curve.median["b"] == pytest.approx(-1 / peer.slope)
    assert "scatter_by_level" not in found.to_dict()["curve"]
    assert words in " ".join(found.summary.warnings)


def test_a_varying_scatter_needs_tests_at_both_ends():
    with pytest.raises(FatigueError, match="needs 10 failures"):
        pipeline.fit(series(0, 1), scatter_model="varying")


def test_reliability_takes_the_scatter_of_the_level():
    found = pipeline.fit(series(1, 15, 0.6, 0.15), strength=40, loading="compression")
    (a, b), ((_, wide), (_, narrow)) = (
        found.summary.curve.median.values(),
        found.summary.curve.scatter_by_level,
    )
    for level, scatter in ((0.9, narrow), (0.75, (wide + narrow) / 2), (0.45, 2 * wide - narrow)):
        cycles = pipeline.Cycles.from_table(min=[-40 * level], max=0, count=[100])
        beta = pipeline.reliability(cycles, found.curve())["beta"]
        assert beta == pytest.approx(((a - level) / b - 2) / scatter)
    assert found.curve(scatter=0.3).scatter(-20, 0) == 0.3
    assert found.curve(scatter_by_level=[[0.5, 1], [0.6, 0.5]]).fingerprint() == found.curve().fingerprint()


def test_a_wohler_curve_keeps_its_margin_above_the_tests():
    tests = series(1, 15, 0.6, 0.15)
    tests["range"] = 10 ** (3 * tests.pop("stress_level"))
    found = pipeline.fit(tests, model="power-law")
    median, characteristic, levels = found.curve(), found.curve("characteristic"), found.summary.levels
    for at in levels:
        assert 10 ** characteristic.log_n(0, at.stress_level) == pytest.approx(at.characteristic_life)
        assert median.scatter(0, at.stress_level) == pytest.approx(at.scatter)
    margin = math.log10(levels[0].median_life / levels[0].characteristic_life)
    assert median.log_n(0, 600) - characteristic.log_n(0, 600) == pytest.approx(margin)


@pytest.mark.parametrize("pairs", [[[0.6, 0.5]], [[0.6, 0.5], [0.6, 0.2]], [[0.6, -1], [0.8, 0.2]]])
def test_a_curve_refuses_scatters_that_give_no_line(pairs):
    with pytest.raises(FatigueError, match="scatter_by_level"):
        pipeline.curve("single-log", a=1, b=0.07, strength=40, scatter_by_level=pairs)


def test_holmens_scatter_grows_as_the_stress_falls(public_records):
    path = public_records / "concrete_tests" / "holmen_1979.csv"
    level, cycles = np.loadtxt(path, delimiter=",", skiprows=1).T
    levels = pipeline.fit(path).summary.levels
    for at in (levels[0], levels[-1]):
        assert at.scatter == pytest.approx(np.log10(cycles[level == at.stress_level]).std(ddof=1), abs=0.03)
    even = pipeline.fit(path, scatter_model="constant").summary.levels
    assert levels[-1].characteristic_life < even[-1].characteristic_life / 3


def test_a_fixed_slope_holds_for_the_characteristic_curve_too():
    curve = pipeline.fit(series(1, 15, 0.6, 0.15), model="power", slope=24).summary.curve
    assert curve.scatter_by_level
    assert curve.characteristic["m"] == 24


@pytest.mark.parametrize("factor", [1, 10])
def test_a_level_far_from_the_line_is_pointed_out(factor):
    tests = series(3, 5)
    tests["cycles"][10:15] *= factor
    said = " ".join(pipeline.fit(tests, scatter_model="constant").summary.warnings)
    assert ("straight line: at S = 0.75" in said) is (factor > 1)
