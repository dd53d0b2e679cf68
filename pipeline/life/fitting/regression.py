"""Single-log, power and Wöhler S-N lines, regressed in either direction."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, nctdtrit, stdtrit

from pipeline.arrays import Floats
from pipeline.life.fitting.censored import NORMAL, fit_censored
from pipeline.life.fitting.specimens import Specimens
from pipeline.life.miner_number import reliability_index

Model = Literal["single-log", "power", "power-law"]
"""Each is the name of the curve that it is written as."""
FORMULAS: dict[Model, str] = {
    "single-log": "S = a - b log EN",
    "power": "EN S^m = c",
    "power-law": "log N = log_a - m log range",
}


def abscissa(model: Model, level: ArrayLike) -> Floats:
    values = np.asarray(level, dtype=np.float64)
    return values if model == "single-log" else np.log10(values)


@dataclass(frozen=True)
class Line:
    """log EN = intercept + slope x, where x is S (single-log) or log S. For power-law, S is the range."""

    model: Model
    intercept: float
    slope: float

    @property
    def parameters(self) -> dict[str, float]:
        """The symbols of the model's formula."""
        if self.model == "power-law":
            return {"m": -self.slope, "log_a": self.intercept}
        if self.model == "power":
            return {"m": -self.slope, "c": 10**self.intercept}
        return {"a": -self.intercept / self.slope, "b": -1 / self.slope}

    def log_life(self, level: ArrayLike) -> Floats:
        return self.intercept + self.slope * abscissa(self.model, level)

    def level_at(self, log_life: float) -> float:
        x = (log_life - self.intercept) / self.slope
        return x if self.model == "single-log" else math.pow(10, min(x, 300))

    def relative_to(self, strength: float) -> Self:
        """The same lives, for S divided by `strength`."""
        if self.model == "single-log":
            return replace(self, slope=self.slope * strength)
        return replace(self, intercept=float(self.log_life(strength)))

    def lowered(self, log_cycles: float) -> Self:
        return replace(self, intercept=self.intercept - log_cycles)


@dataclass(frozen=True)
class Regression:
    """A line with its uncertainty. With run-outs the bounds are approximate."""

    line: Line
    scatter: float
    """Standard deviation about the line of what was regressed: log EN, or else S or log S."""
    covariance: Floats
    """The covariance of the intercept and slope of what was regressed."""
    freedom: int
    """The degrees of freedom, which are the failures less 2, or less 1 if the slope is fixed."""
    correlation: float | None
    """The correlation coefficient of the failures, as a magnitude. None if all are at one level or life."""
    of_life: bool
    slope_fixed: bool = False

    def scatter_at(self, level: ArrayLike) -> Floats:
        return np.full(np.shape(level), self.scatter)

    def _student(self, confidence: float) -> float:
        return float(stdtrit(self.freedom, (1 + confidence) / 2))

    def _error(self, level: ArrayLike) -> Floats:
        x, c = abscissa(self.line.model, level), self.covariance
        return np.asarray(np.sqrt(np.maximum(c[0, 0] + 2 * c[0, 1] * x + c[1, 1] * x**2, 0.0)))

    def steepness_bounds(self, confidence: float) -> tuple[float, float]:
        """Two-sided bounds on b or m; 0 or inf where the tests do not show that life falls with stress."""
        fitted = -self.line.slope if self.of_life else -1 / self.line.slope
        reach = self._student(confidence) * math.sqrt(self.covariance[1, 1])
        low, high = max(fitted - reach, 0.0), fitted + reach
        if self.of_life == (self.line.model != "single-log"):
            return low, high
        return 1 / high, 1 / low if low else math.inf

    def scatter_bounds(self, confidence: float) -> tuple[float, float]:
        squares = chdtri(self.freedom, [(1 - confidence) / 2, (1 + confidence) / 2])
        low, high = self.scatter * np.sqrt(self.freedom / squares)
        return float(low), float(high)

    def median_bounds(self, level: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
        """Two-sided bounds on the median of log EN, for a regression of life."""
        median, reach = self.line.log_life(level), self._student(confidence) * self._error(level)
        return median - reach, median + reach

    def tolerance_factor(self, levels: ArrayLike, probability: float, confidence: float) -> float:
        """k such that, with `confidence`, under `probability` fails before the median less k deviations.

        It is the largest over `levels`, so that one parallel line is safe at all of them.
        """
        z = reliability_index(probability)
        if not self.scatter:
            return z
        relative = self._error(levels) / self.scatter
        return float((relative * nctdtrit(self.freedom, z / relative, confidence)).max())

    def characteristic(self, levels: ArrayLike, probability: float, confidence: float) -> Line:
        return self.line.lowered(self.tolerance_factor(levels, probability, confidence) * self.scatter)

    def tests_needed(self, precision: float, confidence: float) -> int:
        """Failures that put the median life at their mean level within a factor of 1 + `precision`."""
        ratio = self.scatter / math.log10(1 + precision)
        n = max(3, int((reliability_index((1 - confidence) / 2) * ratio) ** 2))
        while stdtrit(n - 2 + self.slope_fixed, (1 + confidence) / 2) * ratio > math.sqrt(n):
            n += 1
        return n


def regress(tests: Specimens, model: Model, of_life: bool = True) -> Regression | None:
    """Life on stress, with run-outs as censored lives; or stress on life, from the failures alone.

    The tests must hold three failures, at two levels or more. None if life does not fall as stress rises.
    With no run-outs this is ordinary least squares.
    """
    failed = tests[~tests.runout]
    if np.ptp(failed.log_life) == 0:
        return None
    used = tests if of_life else failed
    x, y = abscissa(model, used.stress_level), used.log_life
    x, y = (x, y) if of_life else (y, x)
    fit = fit_censored(np.column_stack([np.ones(len(x)), x]), y, used.runout, NORMAL)
    intercept, slope = fit.coefficients.tolist()
    if slope > -1e-9:
        return None
    line = Line(model, intercept, slope) if of_life else Line(model, -intercept / slope, 1 / slope)
    if abs(line.intercept) > 300:  # levels or lives too close together to show a slope
        return None
    freedom = len(failed) - 2
    unbias = len(failed) / freedom
    scatter = fit.scale * math.sqrt(unbias)
    return Regression(line, scatter, fit.covariance * unbias, freedom, _correlation(failed, model), of_life)


def regress_with_slope(tests: Specimens, model: Model, m: float) -> Regression:
    """Life on log stress with the exponent `m` given. The failures may all be at one level."""
    at_unit_stress = tests.log_life + m * abscissa(model, tests.stress_level)
    fit = fit_censored(np.ones((len(tests), 1)), at_unit_stress, tests.runout, NORMAL)
    freedom = tests.failures - 1
    unbias = tests.failures / freedom
    line, covariance = Line(model, float(fit.coefficients[0]), -m), np.diag([fit.covariance[0, 0], 0.0])
    scatter, correlation = fit.scale * math.sqrt(unbias), _correlation(tests[~tests.runout], model)
    return Regression(line, scatter, covariance * unbias, freedom, correlation, True, slope_fixed=True)


def _correlation(failed: Specimens, model: Model) -> float | None:
    if not (np.ptp(failed.stress_level) and np.ptp(failed.log_life)):
        return None
    return abs(float(np.corrcoef(abscissa(model, failed.stress_level), failed.log_life)[0, 1]))
