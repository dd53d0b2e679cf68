"""Everything that a series of tests shows: curves, their bounds, and the distributions of life."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.life.fitting.censored import NORMAL, fit_censored
from pipeline.life.fitting.distributions import MIN_FAILURES, Distributions, fit_distributions
from pipeline.life.fitting.doubts import doubts, no_curve
from pipeline.life.fitting.regression import Line, Model, Regression, regress, regress_with_slope
from pipeline.life.fitting.scatter_trend import FEWEST_AT_AN_END, FEWEST_FOR_A_TREND, fit_trend
from pipeline.life.fitting.settings import FitSettings
from pipeline.life.fitting.specimens import Specimens

LineKind = Literal["median", "characteristic"]

_FEWEST_TO_REJECT = 5
"""With fewer failures at a level, no life can lie far enough from the mean."""
_SURE_TO_SURVIVE = 0.99
"""A run-out that was at least this likely tells nothing."""
_SIGNIFICANCE = 0.01
"""Tests show a trend in their scatter if one scatter would give it less often than this."""
_HINT = 0.1
"""Below this p-value, one scatter is kept with a warning."""


@dataclass(frozen=True)
class Fit:
    settings: FitSettings
    tests: Specimens
    """The tests that were not rejected."""
    informative: Specimens
    """Those tests, less the run-outs that were sure to survive. The curves are anchored at their levels."""
    rejected: Specimens
    regressions: list[Regression]
    """Each with one scatter."""
    regression: Regression | None
    """The median curve, which is the regression of life on stress in the chosen model."""
    scatter_p_value: float | None
    """Of the test for one scatter at all levels; None if the tests are too few for it."""
    by_level: dict[float, Distributions | None]
    """The distributions of the equivalent life at each stress level."""
    pooled: Distributions | None
    """The distributions of each equivalent life divided by that of the median curve."""
    findings: list[Finding]

    def tolerance_factor(self, regression: Regression) -> float:
        given = self.settings
        return regression.tolerance_factor(self.informative.levels, given.probability, given.confidence)

    def line(self, kind: LineKind = "median") -> Line:
        if (regression := self.regression) is None:
            raise FatigueError(no_curve(self.tests))
        if kind == "median":
            return regression.line
        given = self.settings
        return regression.characteristic(self.informative.levels, given.probability, given.confidence)

    @property
    def test_frequency(self) -> float | None:
        """The highest, which leaves the shortest lives at any other frequency. None unless all are known."""
        highest = float(self.informative.frequency.max())
        return None if math.isnan(highest) else highest


def _informative(tests: Specimens, residual: Floats, scatter: float) -> Mask:
    return ~tests.runout | (residual > -float(ndtri(_SURE_TO_SURVIVE)) * scatter)


def chauvenet(tests: Specimens) -> Mask:
    """The failures so far out in log EN that under half a test at their level is expected there.

    It is applied once. Run-outs count in the mean and deviation, as censored lives, and are never rejected.
    """
    rejected = np.zeros(len(tests), dtype=np.bool_)
    for level in tests.levels:
        here = tests.stress_level == level
        group = tests[here]
        if group.failures < _FEWEST_TO_REJECT:
            continue
        fit = fit_censored(np.ones((len(group), 1)), group.log_life, group.runout, NORMAL)
        if deviation := fit.scale * math.sqrt(group.failures / (group.failures - 1)):
            residual = group.log_life - fit.coefficients[0]
            count = _informative(group, residual, deviation).sum()
            rejected[here] = (count * 2 * ndtr(-np.abs(residual) / deviation) < 0.5) & ~group.runout
    return rejected


def _scatter_by_level(
    tests: Specimens, even: Regression, settings: FitSettings
) -> tuple[Regression, float | None, list[Finding]]:
    """The regression to go on with, the p-value of one scatter, and findings if that is kept in doubt."""
    evidence, wanted = fit_trend(tests, even), settings.scatter_model
    if evidence is None:
        if wanted == "varying":
            raise FatigueError(
                f"these tests cannot fix a varying scatter: that needs {FEWEST_FOR_A_TREND} failures, with "
                f"{FEWEST_AT_AN_END} in both the lowest and the highest third of the stresses. "
                "Leave out --scatter-model"
            )
        return even, None, []
    trend, p_value = evidence
    shown = p_value < _SIGNIFICANCE
    if trend and (wanted == "varying" or (wanted == "auto" and shown)):
        return trend, p_value, []
    found = []
    if trend and (shown or (wanted == "auto" and p_value < _HINT)):
        wide, narrow = trend.scatters
        fact = (
            f"one scatter is used, but it seems to grow from {narrow:.2g} to {wide:.2g} as the stress falls "
            f"(p = {p_value:.2g})"
        )
        remedy = "The characteristic curve may be too long-lived at low stress: give --scatter-model varying."
        found.append(Finding.of(Code.WEAK_FIT, fact, remedy))
    elif shown or wanted == "varying":
        fact = "one scatter is used, because it does not grow as the stress falls"
        remedy = "If it is wider at the highest stresses, the characteristic curve is too long-lived there."
        found.append(Finding.of(Code.WEAK_FIT, fact, remedy))
    return even, p_value, found


def fit_tests(tests: Specimens, settings: FitSettings | None = None) -> Fit:
    """Fit the models in both directions, and distributions of life at each level and pooled."""
    settings = settings or FitSettings()
    if tests.failures < MIN_FAILURES:
        raise FatigueError(
            f"too few tests: a fit needs at least {MIN_FAILURES} failures, and there are {tests.failures}"
        )
    outliers = chauvenet(tests) if settings.chauvenet else np.zeros(len(tests), dtype=np.bool_)
    kept = informative = tests[~outliers]
    regressions = []
    if len(kept[~kept.runout].levels) > 1:
        models: list[Model] = ["power-law"] if tests.measure == "range" else ["single-log", "power"]
        attempts = (regress(kept, model, of_life) for model in models for of_life in (True, False))
        regressions = [regression for regression in attempts if regression]
    chosen = free = next(
        (one for one in regressions if one.of_life and one.line.model == settings.model), None
    )
    if settings.slope:
        chosen = regress_with_slope(kept, settings.model, settings.slope)
        if abs(chosen.line.intercept) > 300:
            raise FatigueError(
                f"a slope of {settings.slope:g} is too steep for these stresses; leave it free"
            )
        regressions.insert(0, chosen)
    groups = {level: kept[kept.stress_level == level] for level in kept.levels}
    by_level = {level: fit_distributions(group.log_life, group.runout) for level, group in groups.items()}
    pooled, p_value, of_scatter = None, None, list[Finding]()
    if chosen:
        residual = kept.log_life - chosen.line.log_life(kept.stress_level)
        informative = kept[_informative(kept, residual, chosen.scatter)]
        chosen, p_value, of_scatter = _scatter_by_level(informative, chosen, settings)
        residual = informative.log_life - chosen.line.log_life(informative.stress_level)
        pooled = fit_distributions(residual, informative.runout)
    findings = [*doubts(informative, chosen, free, settings), *of_scatter]
    return Fit(
        settings, kept, informative, tests[outliers], regressions, chosen, p_value, by_level, pooled, findings
    )
