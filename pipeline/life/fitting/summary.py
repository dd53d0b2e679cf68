"""A fit as `fatigue fit` reports it. Every life here is an equivalent life, EN = N^(1 - R)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pipeline.findings import Finding, WithFindings
from pipeline.life.fitting.distributions import Distributions
from pipeline.life.fitting.fit import Fit, FitSettings
from pipeline.life.fitting.regression import Model, Regression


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
    correlation: float


@dataclass(frozen=True)
class FittedCurve:
    """The parameters of the median and the characteristic line, `tolerance_factor` scatters apart."""

    median: dict[str, float]
    characteristic: dict[str, float]
    scatter: float
    tolerance_factor: float
    tests_needed: int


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


@dataclass(frozen=True, kw_only=True)
class FitSummary(WithFindings):
    settings: FitSettings
    tests: int
    runouts: int
    rejected: list[RejectedTest]
    regressions: list[RegressionSummary]
    curve: FittedCurve | None
    levels: list[StressLevel]
    pooled: Distributions | None


def summarise(fit: Fit, findings: Iterable[Finding] = ()) -> FitSummary:
    """The numbers of `fit`. `findings` about the files read and written go before the fit's own."""
    out = fit.rejected
    rejected = zip(out.stress_level.tolist(), out.cycles.tolist(), out.stress_ratio.tolist(), strict=True)
    return FitSummary(
        settings=fit.settings,
        tests=len(fit.tests),
        runouts=fit.tests.runouts,
        rejected=[RejectedTest(*row) for row in rejected],
        regressions=[_regression(regression, fit.settings.confidence) for regression in fit.regressions],
        curve=_curve(fit, fit.regression) if fit.regression else None,
        levels=[_level(fit, level) for level in fit.by_level],
        pooled=fit.pooled,
        findings=[*findings, *fit.findings],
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
    )


def _curve(fit: Fit, regression: Regression) -> FittedCurve:
    return FittedCurve(
        median=fit.line().parameters,
        characteristic=fit.line("characteristic").parameters,
        scatter=regression.scatter,
        tolerance_factor=fit.tolerance_factor(regression),
        tests_needed=regression.tests_needed(fit.settings.precision, fit.settings.confidence),
    )


def _level(fit: Fit, level: float) -> StressLevel:
    group, lives = fit.tests[fit.tests.stress_level == level], []
    if fit.regression:
        bounds = fit.regression.median_bounds(level, fit.settings.confidence)
        logs = np.array([fit.line().log_life(level), *bounds, fit.line("characteristic").log_life(level)])
        lives = (10 ** np.minimum(logs, 300)).tolist()
    return StressLevel(level, len(group), group.runouts, fit.by_level[level], *lives)
