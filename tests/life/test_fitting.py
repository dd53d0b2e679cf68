import math
import tomllib

import numpy as np
import pytest
from scipy import optimize, stats

from pipeline.damage.check import Check
from pipeline.errors import FatigueError
from pipeline.life.fitting.curve_file import CurveFile
from pipeline.life.fitting.distributions import Weibull, fit_distributions
from pipeline.life.fitting.fit import fit_tests
from pipeline.life.fitting.regression import Line, regress
from pipeline.life.fitting.series import SeriesFacts
from pipeline.life.fitting.settings import FitSettings
from pipeline.life.fitting.specimens import Specimens
from pipeline.life.fitting.summary import RejectedTest, summarise

LEVELS = np.array([0.85, 0.75, 0.65])


def simulated(rng, each, stop=math.inf, ratio=0.0):
    """S = 1.05 - 0.08 log EN, with s(log EN) = 0.4."""
    level = np.repeat(LEVELS, each)
    cycles = 10 ** (rng.normal((1.05 - level) / 0.08, 0.4) / (1 - ratio))
    return Specimens.of(level, np.minimum(cycles, stop), ratio, cycles > stop)


def test_known_parameters_are_recovered_through_run_outs():
    tests = simulated(np.random.default_rng(0), 2000, stop=3e5, ratio=0.1)
    assert tests.runout.mean() > 0.15
    fitted = regress(tests, "single-log")
    assert fitted.line.parameters == pytest.approx({"a": 1.05, "b": 0.08}, rel=0.015)
    assert fitted.scatter == pytest.approx(0.4, rel=0.03)
    assert regress(tests[~tests.runout], "single-log").line.parameters["b"] > 0.088


def test_the_censored_regression_is_the_peak_of_scipys_likelihood():
    tests = simulated(np.random.default_rng(1), 12, stop=8e4)

    def cost(p):
        lives = stats.norm(p[0] + p[1] * np.log10(tests.stress_level), p[2])
        return -np.where(tests.runout, lives.logsf(tests.log_life), lives.logpdf(tests.log_life)).sum()

    peer = optimize.minimize(cost, [1, -20, 0.5], method="Nelder-Mead", options={"xatol": 1e-7}).x
    ours = regress(tests, "power")
    likeliest = ours.scatter * math.sqrt(ours.freedom / tests.failures)
    assert [ours.line.intercept, ours.line.slope, likeliest] == pytest.approx(peer, rel=1e-5)


@pytest.mark.parametrize("stop", [math.inf, 1500])
def test_distributions_agree_with_scipys_censored_fits(stop):
    lives = 1000 * np.random.default_rng(2).weibull(1.4, 40)
    runout, lives = lives > stop, np.minimum(lives, stop)
    data = stats.CensoredData.right_censored(lives, runout)
    ours = fit_distributions(np.log10(lives), runout).candidates
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    mode, spread = stats.gumbel_r.fit(data, loc=600, scale=500)
    for name, parameters, peer in (
        ("weibull", (shape, scale), stats.weibull_min(shape, scale=scale)),
        ("lognormal", (median, sigma / math.log(10)), stats.lognorm(sigma, scale=median)),
        ("gumbel", (mode, spread), stats.gumbel_r(mode, spread)),
    ):
        assert tuple(ours[name].parameters.values()) == pytest.approx(parameters, rel=1e-4)
        likelihood = np.where(runout, peer.logsf(lives), peer.logpdf(lives)).sum()
        assert ours[name].aic == pytest.approx(4 - 2 * likelihood)
        if not runout.any():
            assert ours[name].ks_distance == pytest.approx(stats.kstest(lives, peer.cdf).statistic, abs=1e-4)


@pytest.mark.parametrize(("stop", "methods"), [(math.inf, 4), (1200, 2)])
def test_every_weibull_method_recovers_known_parameters(stop, methods):
    lives = 1000 * np.random.default_rng(3).weibull(1.4, 20_000)
    fits = fit_distributions(np.log10(np.minimum(lives, stop)), lives > stop).weibull
    assert len(fits) == methods
    for fit in fits.values():
        assert (fit.shape, fit.scale) == pytest.approx((1.4, 1000), rel=0.03)


def test_anderson_darling_rejects_the_true_distribution_once_in_twenty_and_a_wrong_one_often():
    rng, complete = np.random.default_rng(4), np.zeros(30, dtype=bool)
    draws = {"weibull": lambda: rng.weibull(1.4, 30), "lognormal": lambda: rng.lognormal(0, 1, 30)}
    for name, draw in draws.items():
        fits = [fit_distributions(np.log10(draw()), complete).candidates for _ in range(300)]
        assert 0.02 < np.mean([fit[name].rejected for fit in fits]) < 0.09
    assert np.mean([fit["gumbel"].rejected for fit in fits]) > 0.7


def test_both_directions_are_least_squares():
    tests = simulated(np.random.default_rng(5), 6)
    level, life = tests.stress_level, tests.log_life
    reach = np.array([-1, 1]) * stats.t.ppf(0.975, 16)
    peer, ours = stats.linregress(np.log10(level), life), regress(tests, "power")
    assert ours.line.parameters == pytest.approx({"m": -peer.slope, "c": 10**peer.intercept})
    assert ours.steepness_bounds(0.95) == pytest.approx(-peer.slope + reach * peer.stderr)
    assert ours.correlation == pytest.approx(-peer.rvalue)
    peer, ours = stats.linregress(life, level), regress(tests, "single-log", of_life=False)
    assert ours.line.parameters == pytest.approx({"a": peer.intercept, "b": -peer.slope})
    assert ours.steepness_bounds(0.95) == pytest.approx(-peer.slope + reach * peer.stderr)


@pytest.mark.parametrize("stop", [math.inf, 1.5e5])
def test_bounds_hold_as_often_as_they_claim(stop):
    rng, hits = np.random.default_rng(6), []
    for _ in range(500):
        fitted = regress(simulated(rng, 6, stop), "single-log")
        bounds = fitted.steepness_bounds(0.9), fitted.scatter_bounds(0.9), fitted.median_bounds(0.65, 0.9)
        characteristic = (
            fitted.line.log_life(0.65) - fitted.tolerance_factor(LEVELS, 0.05, 0.9) * fitted.scatter
        )
        inside = [low <= true <= high for (low, high), true in zip(bounds, (0.08, 0.4, 5), strict=True)]
        hits.append([*inside, characteristic <= 5 - 1.645 * 0.4])
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.04)


def test_the_tests_needed_are_the_fewest_that_give_the_precision():
    fitted = regress(simulated(np.random.default_rng(7), 6), "single-log")
    n = fitted.tests_needed(0.25, 0.95)
    reach = [10 ** (stats.t.ppf(0.975, k - 2) * fitted.scatter / math.sqrt(k)) for k in (n - 1, n)]
    assert reach[0] > 1.25 >= reach[1]


def test_chauvenet_rejects_the_life_that_arora_and_singh_mark():
    # Their series at S = 0.85 and 0.75, from Table A1 of Sohel et al. 2022.
    high = [444, 1137, 1367, 1678, 1945, 2271, 2605, 2647, 3096, 3987]
    low = [10781, 13879, 18489, 21945, 25467, 31256, 36543, 42842, 46951, 51348]
    tests = Specimens.of(np.repeat([0.85, 0.75], 10), high + low, 0.1)
    fit = fit_tests(tests, FitSettings(chauvenet=True))
    assert summarise(fit).rejected == [RejectedTest(stress_level=0.85, cycles=444, stress_ratio=0.1)]
    assert (len(fit.tests), len(fit_tests(tests).tests)) == (19, 20)


@pytest.mark.parametrize("model", ["single-log", "power"])
@pytest.mark.parametrize("kind", ["median", "characteristic"])
def test_the_curve_file_is_a_check_that_gives_the_fitted_lives(model, kind):
    fit = fit_tests(simulated(np.random.default_rng(8), 8, ratio=0.2), FitSettings(model=model))
    text = CurveFile(fit, SeriesFacts(strength=5), kind, 'a "b"\n\\c\x7f.csv').text()
    curve = Check.parse(tomllib.loads(text)).sn
    assert curve.log_n(0.2 * 3.5, 3.5) == pytest.approx(fit.line(kind).log_life(0.7) / 0.8)
    assert curve.scatter(0, 3.5) == fit.regression.scatter
    assert curve.kind == kind


@pytest.mark.parametrize(
    ("levels", "cycles", "words"),
    [
        ([0.8] * 4, [100, 300, 200, 900], "one stress level"),
        ([0.8, 0.8, 0.7, 0.7], [900, 800, 100, 200], "does not fall"),
        ([0.8, 0.8, 0.7, 0.7], [100] * 4, "does not fall"),
    ],
)
def test_series_that_give_no_curve_say_why(levels, cycles, words):
    fit = fit_tests(Specimens.of(levels, cycles))
    assert summarise(fit).curve is None
    assert words in fit.findings[0].text
    with pytest.raises(FatigueError, match=words):
        CurveFile(fit, SeriesFacts()).text()


def test_lives_exactly_on_a_line_give_that_line_and_no_scatter():
    fit = fit_tests(Specimens.of([0.9, 0.8, 0.7, 0.5], [1e1, 1e2, 1e3, 2e3], runout=[0, 0, 0, 1]))
    assert summarise(fit).curve.characteristic == pytest.approx({"a": 1, "b": 0.1})
    assert "no scatter" in fit.findings[0].text


def test_too_few_tests_are_a_plain_statement():
    with pytest.raises(FatigueError, match="at least 3 failures, and there are 2"):
        fit_tests(Specimens.of([0.8, 0.7, 0.6], [1e3, 1e4, 1e6], runout=[0, 0, 1]))


def test_odd_small_series_never_give_nan():
    rng = np.random.default_rng(9)
    for _ in range(80):
        n = rng.integers(4, 12)
        cycles = np.round(10 ** rng.uniform(0, rng.choice([0.5, 3, 9]), n))
        runout = (rng.random(n) < 0.4) & (np.arange(n) > 2)
        tests = Specimens.of(rng.choice([0.6, 0.7, 0.701], n), cycles, runout=runout)
        assert "nan" not in str(summarise(fit_tests(tests, FitSettings(chauvenet=True))))


# Sohel et al. 2022, by stress ratio: the single-log b, m, C and the Weibull shape; then what is printed.
SOHEL = {0.0: (0.0758, 16.382, 42.20, 1.325), 0.1: (0.0682, 18.0202, 63.96, 1.126)}
SOHEL_LEVELS = [0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6]
PROBABILITIES = [0.01, 0.05, 0.1, 0.2, 0.25, 0.5]
TABLE_3 = {
    0.0: [367, 935, 2524, 7266, 22499, 75757, 281124],
    0.1: [713, 1997, 5954, 19049, 66041, 251066, 1062203],
}
TABLES_4_5 = {
    0.0: [
        [11, 39, 67, 118, 143, 278],
        [29, 99, 171, 301, 365, 709],
        [78, 268, 462, 814, 986, 1914],
        [225, 772, 1329, 2342, 2837, 5510],
        [698, 2390, 4115, 7251, 8784, 17061],
        [2351, 8047, 13855, 24415, 29576, 57446],
        [8724, 29860, 51416, 90600, 109754, 213174],
    ],
    0.1: [
        [12, 51, 97, 188, 236, 515],
        [34, 143, 271, 527, 661, 1442],
        [100, 426, 807, 1572, 1970, 4300],
        [321, 1364, 2583, 5030, 6302, 13758],
        [1112, 4727, 8957, 17438, 21849, 47698],
        [4228, 17971, 34050, 66292, 83064, 181331],
        [17887, 76033, 144060, 280467, 351424, 767172],
    ],
}
TABLES_6_7 = {0.0: [0.58, 0.56, 0.54, 0.52], 0.1: [0.63, 0.61, 0.59, 0.56]}
# Table 9 prints 0.55 where its own equation gives 0.5448.
TABLES_8_9 = {
    0.0: ([0.3064, 0.8407, 1.0767, 1.3228, 1.4061, 1.6944], [0.43, 0.46, 0.48, 0.50, 0.50, 0.52]),
    0.1: ([0.2548, 0.8832, 1.1608, 1.4501, 1.5481, 1.8871], [0.46, 0.50, 0.52, 0.54, 0.545, 0.57]),
}


def strength_at(line, cycles):
    x = (math.log10(cycles) - line.intercept) / line.slope
    return 10**x if line.model == "power" else x


@pytest.mark.parametrize("ratio", SOHEL)
def test_sohel_tables_3_to_9(ratio):
    b, m, c, shape = SOHEL[ratio]
    single, power = Line("single-log", 1.0367 / b, -1 / b), Line("power", math.log10(c), -m)
    scatter = math.pi / (shape * math.sqrt(6)) / math.log(10)
    weibulls = [Weibull.from_log_moments(float(power.log_life(level)), scatter) for level in SOHEL_LEVELS]
    assert [one.scale for one in weibulls] == pytest.approx(TABLE_3[ratio], rel=0.002)
    lives = np.array([stats.weibull_min(one.shape, scale=one.scale).ppf(PROBABILITIES) for one in weibulls])
    # The shape is printed to 4 digits, which moves a life by up to 0.2 %, and the lives to whole cycles.
    np.testing.assert_allclose(lives, TABLES_4_5[ratio], rtol=0.002, atol=0.5)
    strengths = [strength_at(line, cycles) for line in (single, power) for cycles in (1e6, 2e6)]
    assert strengths == pytest.approx(TABLES_6_7[ratio], abs=0.005)
    lines = [regress(Specimens.of(SOHEL_LEVELS, column), "power").line for column in lives.T]
    intercepts, strengths = TABLES_8_9[ratio]
    assert [line.intercept for line in lines] == pytest.approx(intercepts, abs=0.001)
    assert [strength_at(line, 2e6) for line in lines] == pytest.approx(strengths, abs=0.005)
