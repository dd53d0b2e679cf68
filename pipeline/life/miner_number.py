"""The Miner sum at failure as a random variable (Fernández Canteli 1982, Eqs. 2-7 and 15)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats
from pipeline.errors import FatigueError

LN10 = math.log(10)
_MEDIAN = math.log(math.log(2))
"""The median of the standard smallest-extreme-value distribution, which ln (Weibull) follows."""


def failure_probability(beta: float) -> float:
    """Phi(-beta), exact far into the tail."""
    return 0.5 * math.erfc(beta / math.sqrt(2))


def reliability_index(probability: float) -> float:
    """The beta of a probability of failure."""
    if not 0 <= probability <= 1:
        raise FatigueError(f"{probability!r} is not a probability; give a fraction between 0 and 1")
    if probability in (0, 1):
        return -math.inf if probability else math.inf
    return -NormalDist().inv_cdf(probability)


def log10(values: ArrayLike) -> Floats:
    """log10, with -inf for no damage."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log10(values), dtype=np.float64)


def weibull_shape(scatter: float) -> float:
    """The Weibull shape of lives whose log10 has the deviation `scatter` (Sohel et al. 2022, Eq. 8)."""
    return math.pi / (scatter * LN10 * math.sqrt(6))


@dataclass(frozen=True)
class MinerNumber:
    """log10 of the Miner sum at failure has the median `centre` and the standard deviation `scatter`."""

    centre: float
    scatter: float
    distribution: Literal["lognormal", "weibull"] = "lognormal"

    def beta(self, log_damage: ArrayLike) -> Floats:
        """The reliability index at a Miner sum that is known exactly."""
        excess: Floats = np.asarray(log_damage, dtype=np.float64) - self.centre
        if self.distribution == "lognormal":
            return -excess / self.scatter
        from scipy.special import ndtri_exp

        # z is ln of the cumulative hazard, which is the probability itself where that is tiny.
        z = np.minimum(weibull_shape(self.scatter) * LN10 * excess + _MEDIAN, 7.0)
        return np.asarray(np.where(z < -40, -ndtri_exp(np.minimum(z, 0.0)), ndtri_exp(-np.exp(z))))

    def log_at(self, beta: ArrayLike) -> Floats:
        """The inverse of `beta`."""
        index: Floats = np.asarray(beta, dtype=np.float64)
        if self.distribution == "lognormal":
            return self.centre - self.scatter * index
        from scipy.special import log_ndtr

        hazard = log10(-log_ndtr(index))
        return np.asarray(self.centre + (hazard - _MEDIAN / LN10) / weibull_shape(self.scatter))

    def at_probability(self, probability: float) -> float:
        """M(P), the Miner sum at which that share has failed."""
        return float(10 ** self.log_at(reliability_index(probability)))
