"""Simulated daily damage whose long-run mean is known."""

import numpy as np
from scipy.signal import lfilter

from pipeline.arrays import DAY, NS
from pipeline.life.history import History


def daily_history(damage, first_day=0, observed=None, calendar=True, **more):
    """One period a day from `first_day` (days since 1970); days with no observed time are left out."""
    damage = np.asarray(damage, dtype=float)
    observed = np.full(len(damage), float(DAY)) if observed is None else np.asarray(observed, dtype=float)
    start = (first_day + np.arange(len(damage))) * DAY * NS
    kept = observed > 0
    return History(start[kept], start[kept] + DAY * NS, observed[kept], damage[kept], calendar, **more)


def simulate(rng, days, spread, persistence, winter):
    """A history, from a random day of the year, whose damage averages 1e-5 a day in the long run.

    ln damage is a Gaussian AR(1) process with deviation `spread` and a memory of `persistence` days;
    midwinter does `winter` times the damage of midsummer.
    """
    keep = np.exp(-1 / persistence)
    shocks = rng.standard_normal(days) * np.sqrt(1 - keep**2)
    weather = lfilter([1], [1, -keep], shocks, zi=[keep * rng.standard_normal()])[0]
    first = int(rng.integers(18_000, 18_365))
    swing = np.log(winter) / 2
    season = np.exp(swing * np.cos(2 * np.pi * (first + np.arange(days) - 15) / 365.2425)) / np.i0(swing)
    return daily_history(1e-5 * season * np.exp(spread * weather - spread**2 / 2), first)
