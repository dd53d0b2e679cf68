"""Everything that a series of tests shows: curves, their bounds, and the distributions of life."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from pipeline.arrays import Mask
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.json_form import Json
from pipeline.life.fitting.censored import NORMAL, fit_censored
from pipeline.life.fitting.distributions import MIN_FAILURES, Distributions, fit_distributions
from pipeline.life.fitting.regression import FORMULAS, Line, Model, Regression, regress
from pipeline.life.fitting.specimens import Specimens
from pipeline.settings import Settings

_FEWEST_TO_REJECT = 5
"""With fewer failures at a level, no life can lie far enough from the mean."""


class FitSettings(Settings):
    model: Model = "single-log"
    """The form behind the pooled distributions, the bounds and the curve file."""
    chauvenet: bool = False
    """Whether to reject outliers by Chauvenet's criterion."""
    probability: float = Field(default=0.05, ge=1e-6, lt=0.5)
    """The probability of failure on the characteristic curve."""
    confidence: float = Field(default=0.95, ge=0.5, le=0.9999)
    """The confidence is two-sided for bounds, and one-sided for the characteristic curve."""
    precision: float = Field(default=0.25, ge=0.001, le=100)
    """For the number of tests needed: the median life is wanted within a factor of 1 + this."""

    def as_json(self) -> Json:
        return self.model_dump()


@dataclass(frozen=True)
class Fit:
    settings: FitSettings
    tests: Specimens
    """The tests that were not rejected."""
    rejected: Specimens
    regressions: list[Regression]
    regression: Regression | None
    """The median curve, which is the regression of life on stress in the chosen model."""
    by_level: dict[float, Distributions | None]
    """The distributions of the equivalent life at each stress level."""
    pooled: Distributions | None
    """The distributions of each equivalent life divided by that of the median curve."""
    findings: list[Finding]

    def tolerance_factor(self, regression: Regression) -> float:
        given = self.settings
        return regression.tolerance_factor(self.tests.levels, given.probability, given.confidence)

    def line(self, kind: Literal["median", "characteristic"] = "median") -> Line:
        if (regression := self.regression) is None:
            raise FatigueError(_no_curve(self.tests))
        if kind == "median":
            return regression.line
        return regression.line.lowered(self.tolerance_factor(regression) * regression.scatter)


def _no_curve(tests: Specimens) -> str:
    if len(tests[~tests.runout].levels) < 2:
        return "no curve: all failures are at one stress level, and a curve needs two or more"
    return "no curve: in these tests life does not fall as the stress level rises"


def _doubts(tests: Specimens, fitted: Regression | None, settings: FitSettings) -> Iterator[tuple[str, str]]:
    """Each weakness of the fit, with its remedy."""
    if fitted is None:
        yield _no_curve(tests), "Test to failure at stress levels that lie further apart."
        return
    low, high = fitted.steepness_bounds(settings.confidence)
    if low == 0 or np.isinf(high):
        fact = "the tests are too few or too scattered to show that life falls with stress"
        yield fact, "Add tests at the highest and the lowest stress level."
    if (needed := fitted.tests_needed(settings.precision, settings.confidence)) > tests.failures:
        fact = f"too few tests to fix the median life within a factor of {1 + settings.precision:g}"
        yield fact, f"Add tests: that needs {needed} failures, and there are {tests.failures}."
    if not fitted.scatter:
        fact = "the lives lie exactly on a line, so they show no scatter and no characteristic curve"
        yield fact, "Give the life of each specimen, not points read from a curve."
    if tests.failures < tests.runouts:
        yield "most tests are run-outs, so the bounds are rough", "Add tests that run to failure."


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
            expected = len(group) * 2 * ndtr(-np.abs(group.log_life - fit.coefficients[0]) / deviation)
            rejected[here] = (expected < 0.5) & ~group.runout
    return rejected


def fit_tests(tests: Specimens, settings: FitSettings | None = None) -> Fit:
    """Fit both models in both directions, and distributions of life at each level and pooled."""
    settings = settings or FitSettings()
    if tests.failures < MIN_FAILURES:
        raise FatigueError(
            f"too few tests: a fit needs at least {MIN_FAILURES} failures, and there are {tests.failures}"
        )
    outliers = chauvenet(tests) if settings.chauvenet else np.zeros(len(tests), dtype=np.bool_)
    kept = tests[~outliers]
    regressions = []
    if len(kept[~kept.runout].levels) > 1:
        attempts = (regress(kept, model, of_life) for model in FORMULAS for of_life in (True, False))
        regressions = [regression for regression in attempts if regression]
    groups = {level: kept[kept.stress_level == level] for level in kept.levels}
    by_level = {level: fit_distributions(group.log_life, group.runout) for level, group in groups.items()}
    chosen = next((one for one in regressions if one.of_life and one.line.model == settings.model), None)
    pooled = None
    if chosen:
        pooled = fit_distributions(kept.log_life - chosen.line.log_life(kept.stress_level), kept.runout)
    findings = [Finding.of(Code.WEAK_FIT, *doubt) for doubt in _doubts(kept, chosen, settings)]
    return Fit(settings, kept, tests[outliers], regressions, chosen, by_level, pooled, findings)
