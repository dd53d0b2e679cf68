"""A regression of life whose scatter grows as the stress falls."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import chdtrc, nctdtrit

from pipeline.arrays import Floats
from pipeline.life.fitting.censored import NORMAL, derivatives
from pipeline.life.fitting.regression import Line, Regression, abscissa
from pipeline.life.fitting.specimens import Specimens
from pipeline.life.miner_number import reliability_index

FEWEST_FOR_A_TREND = 10
FEWEST_AT_AN_END = 3
"""Failures in the lowest and in the highest third of the span of stress."""
_WIDEST_RATIO = 10.0
"""Of the scatter at the two ends. Without a limit, one test on the line would show a scatter of 0."""


@dataclass(frozen=True, kw_only=True)
class ScatterTrend(Regression):
    """The scatter is a straight line in S or log S, so every probability has a straight line of life.

    It goes on growing below the tests, and stays as it is above them. `scatter` is its root mean square.
    """

    ends: tuple[float, float]
    """The lowest and the highest stress level."""
    scatters: tuple[float, float]
    freedoms: tuple[float, float]
    """The degrees of freedom of a sample that would fix the scatter at each end as well."""

    def scatter_at(self, level: ArrayLike) -> Floats:
        (lowest, highest), (wide, narrow) = abscissa(self.line.model, self.ends), self.scatters
        share = np.maximum((highest - abscissa(self.line.model, level)) / (highest - lowest), 0.0)
        return np.asarray(narrow + share * (wide - narrow))

    def _factors(self, probability: float, confidence: float) -> Floats:
        relative = self._error(self.ends) / self.scatters
        reach = nctdtrit(self.freedoms, reliability_index(probability) / relative, confidence)
        return np.asarray(relative * reach)

    def tolerance_factor(self, levels: ArrayLike, probability: float, confidence: float) -> float:
        """k at the lowest level."""
        return float(self._factors(probability, confidence)[0])

    def characteristic(self, levels: ArrayLike, probability: float, confidence: float) -> Line:
        """The line through the tolerance limits at the two ends, between which the limits lie above it.

        It is parallel to the median if the slope is fixed, or if it would near the median or be almost flat.
        """
        margins = self._factors(probability, confidence) * self.scatters
        lowest, highest = abscissa(self.line.model, self.ends).tolist()
        turn = float(margins[0] - margins[1]) / (highest - lowest)
        if self.slope_fixed or not 0 < turn < -0.75 * self.line.slope:
            return self.line.lowered(float(margins.max()))
        intercept = self.line.intercept - float(margins[0]) - turn * lowest
        return Line(self.line.model, intercept, self.line.slope + turn)


class TrendEvidence(NamedTuple):
    trend: ScatterTrend | None
    """None unless the scatter is greater at the lower stress."""
    p_value: float
    """The probability that tests with one scatter show as strong a trend, in either direction."""


def fit_trend(tests: Specimens, even: Regression) -> TrendEvidence | None:
    """The line and both scatters by maximum likelihood, tested against `even`, which has one scatter.

    None if the tests are too few to tell.
    """
    model, ends, n = even.line.model, (tests.levels[-1], tests.levels[0]), tests.failures
    if not even.scatter or ends[0] == ends[1] or n < FEWEST_FOR_A_TREND:
        return None
    lowest, highest = abscissa(model, ends).tolist()
    up = (abscissa(model, tests.stress_level) - lowest) / (highest - lowest)
    stopped, shares = tests.runout, np.column_stack([1 - up, up])
    if (shares[~stopped] >= 2 / 3 - 1e-9).sum(axis=0).min() < FEWEST_AT_AN_END:
        return None
    design = np.ones((len(tests), 1)) if even.slope_fixed else np.column_stack([np.ones(len(tests)), up])
    count = design.shape[1]
    residual = (tests.log_life - even.line.log_life(tests.stress_level)) / even.scatter

    def cost(p: Floats) -> tuple[float, Floats]:
        """-ln likelihood and its gradient, for the line's correction and the two scatters."""
        scale = shares @ p[count:]
        z = (residual - design @ p[:count]) / scale
        failed = NORMAL.log_density(z[~stopped]) - np.log(scale[~stopped])
        slope = derivatives(z, stopped, NORMAL)[0]
        gradient = np.append(design.T @ (slope / scale), shares.T @ ((slope * z + ~stopped) / scale))
        return -float(failed.sum() + NORMAL.log_survival(z[stopped]).sum()), gradient

    def unpacked(q: Floats) -> Floats:
        return np.append(q[:count], np.exp([q[count] + q[-1], q[count] - q[-1]]))

    def packed_cost(q: Floats) -> tuple[float, Floats]:
        p = unpacked(q)
        value, gradient = cost(p)
        wide, narrow = gradient[count:] * p[count:]
        return value, np.append(gradient[:count], [wide + narrow, wide - narrow])

    def peak(tilt: float) -> Floats:
        bounds = [*[(-50.0, 50.0)] * count, (-5.0, 5.0), (-tilt, tilt)]
        options = {"ftol": 1e-15, "gtol": 1e-9}
        found = minimize(packed_cost, np.zeros(count + 2), jac=True, bounds=bounds, options=options)  # type: ignore[call-overload,unused-ignore]
        return unpacked(found.x)

    p = peak(math.log(_WIDEST_RATIO) / 2)
    # In a small series the likelihood ratio is too large by about this factor.
    ratio = 2 * (cost(peak(0.0))[0] - cost(p)[0]) * (n - count - 2) / n
    p_value = float(chdtrc(1, max(ratio, 0.0)))
    steps = 1e-5 * p[count:].min() * np.eye(len(p))
    information = np.array([(cost(p + step)[1] - cost(p - step)[1]) / (2 * step.sum()) for step in steps])
    # From the correction at the lowest level and its change over the span, to intercept and slope.
    back = (
        even.scatter * np.array([[1, -lowest / (highest - lowest)], [0, 1 / (highest - lowest)]])[:, :count]
    )
    intercept, slope = (back @ p[:count] + (even.line.intercept, even.line.slope)).tolist()
    if p[-2] <= p[-1] or slope > -1e-9:
        return TrendEvidence(None, p_value)
    if p[-2] > 0.999 * _WIDEST_RATIO * p[-1] or np.linalg.eigvalsh(information).min() <= 0:
        # At the limit the likelihood has no peak to measure, so take what the failures are expected to tell.
        scale = (shares @ p[count:])[~stopped, None]
        of_line, of_scatters = design[~stopped] / scale, shares[~stopped] / scale
        information = block_diag(of_line.T @ of_line, 2 * of_scatters.T @ of_scatters)
    covariance, unbias = np.linalg.inv(information), n / (n - count)
    wide, narrow = (even.scatter * math.sqrt(unbias) * p[count:]).tolist()
    freedoms = np.maximum(p[count:] ** 2 / (2 * covariance.diagonal()[count:]) - count / 2, 1.0)
    trend = ScatterTrend(
        line=Line(model, intercept, slope),
        scatter=math.sqrt(np.mean((shares[~stopped] @ (wide, narrow)) ** 2)),
        covariance=unbias * back @ covariance[:count, :count] @ back.T,
        freedom=even.freedom,
        correlation=even.correlation,
        of_life=True,
        slope_fixed=even.slope_fixed,
        ends=ends,
        scatters=(wide, narrow),
        freedoms=(float(freedoms[0]), float(freedoms[1])),
    )
    return TrendEvidence(trend, p_value)
