"""What the report draws of an extrapolation, as two small tables."""

import numpy as np

from pipeline.arrays import YEAR, Floats
from pipeline.climate.conditions import is_category
from pipeline.climate.extrapolation import Extrapolation, Extrapolator
from pipeline.columns import Table

_CLASSES = 30
_POINTS = 1500


def by_driver(extrapolator: Extrapolator, found: Extrapolation, damage: Floats) -> Table:
    """Hours and damage a year in classes of the driving condition, as observed and in the climate."""
    seen, climate = extrapolator.seen, extrapolator.climate
    states, seconds = climate.driver, climate.shares[0] * YEAR
    values = np.concatenate([seen.driver, states[seconds > 0]])
    levels = np.unique(values)
    if not is_category(values) and len(levels) > _CLASSES:
        width = np.ptp(levels) / _CLASSES
        levels = levels[0] + width * (np.arange(_CLASSES) + 0.5)
    edges = levels[1:] if is_category(values) else (levels[1:] + levels[:-1]) / 2
    row, state, size = (
        edges.searchsorted(seen.driver, "right"),
        edges.searchsorted(states, "right"),
        len(levels),
    )
    annual = found.rates * seconds
    return {
        "driver": levels,
        "hours_observed": np.bincount(row, seen.seconds, size) / seen.seconds.sum() * YEAR / 3600,
        "hours": np.bincount(state, seconds, size) / 3600,
        "damage_observed": np.bincount(row, damage, size) / seen.seconds.sum() * YEAR,
        "damage": np.bincount(state, annual, size),
        "damage_extrapolated": np.bincount(state, annual * found.outside, size),
    }


def response_tables(extrapolator: Extrapolator) -> dict[str, Table]:
    """A sample of the intervals that holds the roughest; and the fit, with its 90 % band, through
    the climate.
    """
    seen, climate, loads = extrapolator.seen, extrapolator.climate, extrapolator.loads
    if is_category(seen.driver):
        return {}
    order = np.argsort(seen.driver)
    rows = np.union1d(order[-_POINTS // 3 :], order[:: len(order) // _POINTS + 1])
    tables = {"response_points": {"driver": seen.driver[rows], "std": seen.std[rows]}}
    if loads:
        driver, shares = climate.driver, climate.shares[0]
        rough = np.flatnonzero((driver >= loads.response.lowest) & (shares > 0))
        level = np.unique((np.log(driver[rough]) * 12).astype(np.int64), return_inverse=True)[1]
        weights = np.equal.outer(level, np.unique(level)) * shares[rough, None]
        weights /= weights.sum(axis=0)
        fits = np.exp(loads.log_deviation[:, rough] @ weights)
        low, high = np.quantile(fits, [0.05, 0.95], axis=0)
        tables["response_fit"] = {"driver": driver[rough] @ weights, "std": fits[0], "low": low, "high": high}
    return tables
