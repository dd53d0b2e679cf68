"""Weibull, log-normal and Gumbel distributions of a sample of lives."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq

from pipeline.arrays import Floats, Mask
from pipeline.life.fitting.censored import FAMILIES, NO_SCATTER, NORMAL, fit_censored
from pipeline.life.miner_number import LN10, weibull_shape

MIN_FAILURES = 3


@dataclass(frozen=True)
class Weibull:
    """P = 1 - exp(-(N / scale)^shape)."""

    shape: float
    scale: float

    @classmethod
    def from_log_moments(cls, mean: float, scatter: float) -> Self:
        """From the mean and deviation of log10 N (Sohel et al. 2022, Eqs. 8 and 9)."""
        shape = weibull_shape(scatter)
        return cls(shape, math.exp(np.euler_gamma / shape + LN10 * mean))

    @classmethod
    def from_moments(cls, mean: float, deviation: float) -> Self:
        """From the mean and deviation of N, solved exactly."""
        wanted = math.log1p((deviation / mean) ** 2)
        inverse = brentq(lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - wanted, 0, 50)
        inverse = inverse or math.sqrt(6 * wanted) / math.pi
        return cls(1 / inverse, mean / math.gamma(1 + inverse))


@dataclass(frozen=True)
class Candidate:
    """One distribution, fitted by maximum likelihood, and how well it fits."""

    parameters: dict[str, float]
    aic: float
    """Akaike's criterion: the lowest fits best, and a difference under 2 says little."""
    ks_distance: float
    """The largest difference from the sample's (Kaplan-Meier) probability of failure."""
    anderson_darling: float | None
    """The statistic, with Stephens's correction for sample size. None with run-outs or under 5 tests."""
    rejected: bool | None
    """Whether Anderson-Darling rejects the distribution at the 5 % level."""


@dataclass(frozen=True)
class Distributions:
    weibull: dict[str, Weibull]
    """The fit by each method. Moments need every life, so they are left out when there are run-outs."""
    candidates: dict[str, Candidate]


def _survival(runout: Mask, spare: int) -> Floats:
    """After each of the sorted tests: Kaplan-Meier, or with `spare` = 1 the mean ranks 1 - i / (n + 1)."""
    at_risk = len(runout) - np.arange(len(runout)) + spare
    return np.cumprod(np.where(runout, 1.0, 1 - 1 / at_risk), dtype=np.float64)


def _graphical(ln_life: Floats, runout: Mask) -> Weibull:
    """The line through ln(-ln(survival)) against ln N."""
    x, y = ln_life[~runout], np.log(-np.log(_survival(runout, 1)[~runout]))
    shape = float(np.cov(x, y)[0, 1] / x.var(ddof=1))
    return Weibull(shape, math.exp(x.mean() - y.mean() / shape))


def _candidate(name: str, ln_life: Floats, runout: Mask) -> Candidate:
    family, n = FAMILIES[name], len(ln_life)
    y = np.exp(ln_life) if name == "gumbel" else ln_life
    unit = float(y[~runout].std())
    fit = fit_censored(np.ones((n, 1)), y / unit, runout, family)
    location, scale = unit * float(fit.coefficients[0]), unit * fit.scale
    parameters = {
        "weibull": lambda: {"shape": 1 / scale, "scale": math.exp(location)},
        "lognormal": lambda: {"median": math.exp(location), "scatter": scale / LN10},
        "gumbel": lambda: {"mode": location, "scale": scale},
    }[name]()
    # All three as densities of N, so that their likelihoods compare.
    stretch = math.log(unit) + (0 if name == "gumbel" else 1) * ln_life[~runout]
    aic = 4 - 2 * (fit.log_likelihood - float(stretch.sum()))
    z = (y - location) / scale
    fitted, after = np.exp(family.log_survival(z)), _survival(runout, 0)
    distance = float(np.abs(fitted - [after, np.append(1.0, after[:-1])]).max())
    if runout.any() or n < 5:
        return Candidate(parameters, aic, distance, None, None)
    if family is NORMAL:
        z, correction, critical = z * math.sqrt((n - 1) / n), 1 + 0.75 / n + 2.25 / n**2, 0.752
    else:
        correction, critical = 1 + 0.2 / math.sqrt(n), 0.757
    surviving = family.log_survival(z)
    failed = np.log(np.maximum(-np.expm1(surviving), 1e-300))
    statistic = correction * float(-n - np.mean((2 * np.arange(n) + 1) * (failed + surviving[::-1])))
    return Candidate(parameters, aic, distance, statistic, statistic > critical)


def fit_distributions(log_life: Floats, runout: Mask) -> Distributions | None:
    """Fit to log10 of the lives. None with under three failures, or if they are all the same."""
    if (~runout).sum() < MIN_FAILURES or log_life[~runout].std() < 10 * NO_SCATTER:
        return None
    order = np.lexsort((runout, log_life))
    ln_life, runout = LN10 * log_life[order], runout[order]
    candidates = {name: _candidate(name, ln_life, runout) for name in FAMILIES}
    weibull = {"graphical": _graphical(ln_life, runout)}
    if not runout.any():
        life = np.exp(ln_life)
        weibull["moments"] = Weibull.from_moments(float(life.mean()), float(life.std(ddof=1)))
        weibull["log_moments"] = Weibull.from_log_moments(float(log_life.mean()), float(log_life.std(ddof=1)))
    weibull["likelihood"] = Weibull(**candidates["weibull"].parameters)
    return Distributions(weibull, candidates)
