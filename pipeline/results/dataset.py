"""Results as labelled arrays: totals by channel, check and method, and their course in time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.period_damage import METHODS
from pipeline.arrays import NS, YEAR, Floats
from pipeline.columns import Table, concatenate
from pipeline.life.miner_number import failure_probability
from pipeline.results.assessment import Course

AXES = ("channel", "check", "counting")
"""The last holds the counting methods. Named "method", it would be lost in xarray's `sel(method=...)`."""
_TOTALS = {
    "cycles": "cycles counted",
    "damage": "observed Miner sum",
    "damage_uncorrected": "observed Miner sum without the frequency correction",
    "total_damage": "prior, observed and unobserved damage",
    "annual_damage": "damage per year",
    "remaining_life_years": "remaining life",
    "remaining_life_low_years": "lower end of the 90 % interval of the remaining life",
    "remaining_life_high_years": "upper end of the 90 % interval of the remaining life",
}
_SERIES = {
    "cumulative_damage": "observed Miner sum of the periods that have ended",
    "beta": "reliability index",
    "failure_probability": "probability of failure",
}
_MOST_TIMES = 4000


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]


def _probabilities(beta: Floats) -> Floats:
    return beta if np.isnan(beta).all() else np.array([failure_probability(value) for value in beta.tolist()])


def variables(
    labels: Mapping[str, list[str]], courses: Sequence[Course], calendar: bool
) -> dict[str, Variable]:
    """What is not known, or does not apply to a channel, is NaN. `labels` are those of AXES."""
    time = np.unique(np.concatenate([course.end for course in courses]))
    time = time[:: -(len(time) // _MOST_TIMES + 1)][::-1]
    shape = tuple(len(labels[axis]) for axis in AXES)
    totals = {name: np.full(shape, np.nan) for name in _TOTALS}
    series = {name: np.full((*shape, len(time)), np.nan) for name in _SERIES}
    for course in courses:
        own = (course.result[key] for key in ("channel", "check", "method"))
        at = tuple(labels[axis].index(label) for axis, label in zip(AXES, own, strict=True))
        for name, values in totals.items():
            values[at] = np.nan if course.result[name] is None else course.result[name]
        series["cumulative_damage"][at] = np.append(0.0, course.cumulative)[
            course.end.searchsorted(time, "right")
        ]
        years = np.minimum(time - course.now, 0) / (NS * YEAR)
        series["beta"][at] = beta = course.reliability.beta_at(course.forecast.damage_at(years))
        series["failure_probability"][at] = _probabilities(beta)
    units = "nanoseconds since 1970-01-01" if calendar else "nanoseconds"
    return {
        "time": Variable(("time",), time, {"units": units}),
        **{name: Variable(AXES, totals[name], {"long_name": text}) for name, text in _TOTALS.items()},
        **{
            name: Variable((*AXES, "time"), series[name], {"long_name": text})
            for name, text in _SERIES.items()
        },
    }


def timelines(courses: Sequence[Course]) -> Table:
    """Total damage and beta of one channel, past and projected, by years from the end of its record."""
    tables = []
    for index, course in enumerate(courses):
        line = course.forecast.timeline()
        check, method = (np.full(len(line.years), code) for code in divmod(index, len(METHODS)))
        beta = course.reliability.beta_at(line.damage)
        tables.append({"check": check, "method": method, **line._asdict(), "beta": beta})
    return concatenate(tables)
