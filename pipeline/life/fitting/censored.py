"""Maximum likelihood for y = X b + scale z, where some y are only known to be exceeded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError

NO_SCATTER = 1e-7
"""Below this, the logarithms of lives lie on their line to within rounding."""


class Family(NamedTuple):
    """A standard distribution of z: ln density, its first two derivatives, and ln survival."""

    log_density: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    curvature: Callable[[Floats], Floats]
    log_survival: Callable[[Floats], Floats]


NORMAL = Family(
    lambda z: -(z**2 + np.log(2 * np.pi)) / 2,
    lambda z: -z,
    lambda z: -np.ones_like(z),
    lambda z: log_ndtr(-z),
)
_SMALLEST_EXTREME = Family(
    lambda z: z - np.exp(z), lambda z: 1 - np.exp(z), lambda z: -np.exp(z), lambda z: -np.exp(z)
)
_LARGEST_EXTREME = Family(
    lambda z: -z - np.exp(-z),
    lambda z: np.exp(-z) - 1,
    lambda z: -np.exp(-z),
    lambda z: np.where(z > 40, -z, np.log(-np.expm1(-np.exp(-np.minimum(z, 40))))),
)
FAMILIES = {"weibull": _SMALLEST_EXTREME, "lognormal": NORMAL, "gumbel": _LARGEST_EXTREME}
"""The family behind each distribution of life."""


@dataclass(frozen=True)
class Estimate:
    coefficients: Floats
    scale: float
    covariance: Floats
    """The covariance of the coefficients, from the observed information."""
    log_likelihood: float


def fit_censored(design: Floats, y: Floats, censored: Mask, family: Family) -> Estimate:
    """Newton's method in (b / scale, 1 / scale), where the likelihood is concave and so has one peak.

    The rows that are not censored must determine b. If they lie on a line that no other row passes, the
    scale is 0.
    """
    start = np.linalg.lstsq(design[~censored], y[~censored])[0].astype(np.float64)
    residual = y - design @ start
    unit = float(np.where(censored, residual, np.abs(residual)).max())
    if unit < NO_SCATTER:
        return Estimate(start, 0.0, np.zeros((len(start), len(start))), np.inf)
    columns, failures = np.column_stack([-design, residual / unit]), int((~censored).sum())

    def likelihood(p: Floats) -> float:
        z = columns @ p
        terms = family.log_density(z[~censored]).sum() + family.log_survival(z[censored]).sum()
        return float(terms + failures * np.log(p[-1] / unit)) if p[-1] > 0 else -np.inf

    p = np.append(np.zeros(len(start)), 1.0)
    with np.errstate(over="ignore"):
        for _ in range(200):
            first, second = derivatives(columns @ p, censored, family)
            gradient, information = columns.T @ first, -(columns.T * second) @ columns
            gradient[-1] += failures / p[-1]
            information[-1, -1] += failures / p[-1] ** 2
            step = np.linalg.solve(information, gradient)
            if gradient @ step < 1e-18 * len(y):
                jacobian = unit / p[-1] * np.column_stack([np.eye(len(start)), -p[:-1] / p[-1]])
                covariance = jacobian @ np.linalg.solve(information, jacobian.T)
                return Estimate(start + unit * p[:-1] / p[-1], float(unit / p[-1]), covariance, likelihood(p))
            floor = likelihood(p) - 1e-9
            while likelihood(p + step) < floor:
                step /= 2
            p = p + step
    raise FatigueError("the likelihood of these tests has no peak; check the lives and the run-outs")


def derivatives(z: Floats, censored: Mask, family: Family) -> tuple[Floats, Floats]:
    """The first and second derivative in z of each row's ln likelihood."""
    z = np.clip(z, -300, 300)
    first, second = family.slope(z), family.curvature(z)
    hazard = np.exp(family.log_density(z[censored]) - family.log_survival(z[censored]))
    second[censored] = -hazard * (hazard + first[censored])
    first[censored] = -hazard
    return first, second
