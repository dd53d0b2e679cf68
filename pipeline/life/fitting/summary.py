"""A fit as `fatigue fit` reports it. Lives are equivalent lives, EN = N^(1 - R), or N for a power-law."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pipeline.findings import Finding, WithFindings
from pipeline.json_form import IF_ANY
from pipeline.life.fitting.distributions import Distributions
from pipeline.life.fitting.fit import Fit
from pipeline.life.fitting.regression import Model, Regression
from pipeline.life.fitting.scatter_trend import ScatterTrend
from pipeline.life.fitting.settings import FitSettings
from pipeline.life.fitting.specimens import StressMeasure


@dataclass(frozen=True)
class RejectedTest:
    stress_level: float
    cycles: float
    stress_ratio: float


@dataclass(frozen=True)
class RegressionSummary:
    model: Model
    direction: str
    parameters: dict[str, float]
    slope_bounds: tuple[float, float]
    scatter: float
    scatter_bounds: tuple[float, float]
    correlation: float | None
    slope_fixed: bool


@dataclass(frozen=True)
class FittedCurve:
    """The parameters of the median and the characteristic line, `tolerance_factor` scatters apart.

    If the scatter varies, `scatter` and `tolerance_factor` are those at the lowest level.
    """

    median: dict[str, float]
    characteristic: dict[str, float]
    scatter: float
    tolerance_factor: float
    tests_needed: int
    scatter_p_value: float | None
    """Of the test for one scatter at all levels; None if the tests are too few for it."""
    scatter_by_level: list[tuple[float, float]] = field(default_factory=list, metadata=IF_ANY)
    """The lowest and the highest level, each with its scatter, if that varies."""
    range_at_2e6: dict[str, float] = field(default_factory=dict, metadata=IF_ANY)
    """For a power-law: the median and the characteristic range in MPa at two million cycles."""


@dataclass(frozen=True)
class StressLevel:
    """The tests at one stress level, and the lives that the curve gives there if there is a curve."""

    stress_level: float
    tests: int
    runouts: int
    distributions: Distributions | None
    median_life: float | None = None
    median_life_low: float | None = None
    median_life_high: float | None = None
    characteristic_life: float | None = None
    scatter: float | None = None


@dataclass(frozen=True, kw_only=True)
class FitSummary(WithFindings):
    settings: FitSettings
    tests: int
    runouts: int
    uninformative_runouts: int
    """Run-outs that were sure to survive, and so do not extend the span of the tests."""
    stress_measure: StressMeasure
    test_frequency: float | None
    rejected: list[RejectedTest]
    regressions: list[RegressionSummary]
    curve: FittedCurve | None
    levels: list[StressLevel]
    pooled: Distributions | None


def summarise(fit: Fit, findings: Iterable[Finding] = ()) -> FitSummary:
    """The numbers of `fit`. `findings` about the files written go after the fit's own."""
    out = fit.rejected
    rejected = zip(out.stress_level.tolist(), out.cycles.tolist(), out.stress_ratio.tolist(), strict=True)
    return FitSummary(
        settings=fit.settings,
        tests=len(fit.tests),
        runouts=fit.tests.runouts,
        uninformative_runouts=len(fit.tests) - len(fit.informative),
        stress_measure=fit.tests.measure,
        test_frequency=fit.test_frequency,
        rejected=[RejectedTest(*row) for row in rejected],
        regressions=[_regression(regression, fit.settings.confidence) for regression in fit.regressions],
        curve=_curve(fit, fit.regression) if fit.regression else None,
        levels=[_level(fit, level) for level in fit.by_level],
        pooled=fit.pooled,
        findings=[*fit.findings, *findings],
    )


def _regression(regression: Regression, confidence: float) -> RegressionSummary:
    return RegressionSummary(
        model=regression.line.model,
        direction="life on stress" if regression.of_life else "stress on life",
        parameters=regression.line.parameters,
        slope_bounds=regression.steepness_bounds(confidence),
        scatter=regression.scatter,
        scatter_bounds=regression.scatter_bounds(confidence),
        correlation=regression.correlation,
        slope_fixed=regression.slope_fixed,
    )


def _curve(fit: Fit, regression: Regression) -> FittedCurve:
    lines = {"median": fit.line(), "characteristic": fit.line("characteristic")}
    by_level, ranges = [], {}
    if isinstance(regression, ScatterTrend):
        by_level = list(zip(regression.ends, regression.scatters, strict=True))
    if fit.tests.measure == "range":
        ranges = {kind: line.level_at(np.log10(2e6)) for kind, line in lines.items()}
    return FittedCurve(
        median=fit.line().parameters,
        characteristic=fit.line("characteristic").parameters,
        scatter=float(regression.scatter_at(fit.informative.levels[-1])),
        tolerance_factor=fit.tolerance_factor(regression),
        tests_needed=regression.tests_needed(fit.settings.precision, fit.settings.confidence),
        scatter_p_value=fit.scatter_p_value,
        scatter_by_level=by_level,
        range_at_2e6=ranges,
    )


def _level(fit: Fit, level: float) -> StressLevel:
    group, lives = fit.tests[fit.tests.stress_level == level], []
    if fit.regression:
        bounds = fit.regression.median_bounds(level, fit.settings.confidence)
        logs = np.array([fit.line().log_life(level), *bounds, fit.line("characteristic").log_life(level)])
        lives = [*(10 ** np.minimum(logs, 300)).tolist(), float(fit.regression.scatter_at(level))]
    return StressLevel(level, len(group), group.runouts, fit.by_level[level], *lives)
