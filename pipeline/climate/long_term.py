"""The long-term climate as a few thousand states, with the time that each year spends in each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pipeline.arrays import NS, YEAR, Floats, Ints
from pipeline.climate.conditions import Condition, is_category, is_known
from pipeline.columns import Table, concatenate, length, take

RESAMPLES = 300


@dataclass(frozen=True, eq=False)
class Climate:
    """`states` has a column for each condition that decides the damage, the driving one first."""

    states: Table
    seconds: Floats
    """By year and state. A scatter diagram is one year."""
    years: float | None
    """The length of a dated climate, without its holes."""
    conditions: Mapping[str, Condition]
    """What held while the record was made."""
    units: Mapping[str, str | None]
    weather: Table = field(default_factory=dict)
    """The `start`, `end` and `state` of all time of which the conditions are known."""
    mismatched: bool = False
    """Whether the conditions are so unlike the climate that a unit is likely to be wrong."""
    thin_months: tuple[str, ...] = ()
    """The months of the year that a dated climate largely lacks."""

    @classmethod
    def of(
        cls,
        rows: Table,
        seconds: Floats,
        start: Ints | None,
        conditions: Mapping[str, Condition],
        units: Mapping[str, str | None],
        on_our_clock: bool,
        serves_as_conditions: bool,
    ) -> Self:
        """From `rows` of conditions that last for `seconds`, and that begin at `start` if they are dated."""
        measured, spans = joint_rows({} if serves_as_conditions else conditions)
        states, state = _alike(concatenate([rows, measured]), length(rows))
        year = np.zeros(len(seconds), np.int64) if start is None else (start - start[0]) // round(YEAR * NS)
        year = np.unique(year, return_inverse=True)[1]
        by_year = np.zeros((year[-1] + 1, length(states)))
        np.add.at(by_year, (year, state[: len(seconds)]), seconds)
        weather = spans | {"state": state[len(seconds) :]}
        if start is not None and on_our_clock:
            dated = {
                "start": start,
                "end": start + (seconds * NS).round().astype(np.int64),
                "state": state[: len(start)],
            }
            weather = _overlaid(weather, dated) if length(weather) else dated
        return cls(
            states,
            by_year,
            None if start is None else float(seconds.sum() / YEAR),
            conditions,
            units,
            weather,
        )

    @property
    def driver(self) -> Floats:
        """The driving condition of each state."""
        return next(iter(self.states.values()))

    @cached_property
    def shares(self) -> Floats:
        """The share of time in each state: as it is in row 0, and with the years drawn anew in each
        other row.
        """
        years = len(self.seconds)
        draws = np.random.default_rng(0).multinomial(years, np.full(years, 1 / years), RESAMPLES + 1)
        draws[0 if years > 2 else slice(None)] = 1
        seconds: Floats = draws @ self.seconds
        return np.asarray(seconds / seconds.sum(axis=1, keepdims=True))

    def damage_until(self, rates: Floats, times: Ints) -> Floats:
        """The damage from the first of `times` to each, at these `rates` (per second) of the states.

        Time whose weather is not known does the climate's mean damage.
        """
        mean, elapsed = float(rates @ self.shares[0]), (times - times[0]) / NS
        if not length(self.weather):
            return np.asarray(mean * elapsed)
        rows = slice(
            self.weather["end"].searchsorted(times[0]), self.weather["start"].searchsorted(times[-1])
        )
        start, end, state = (self.weather[name][rows] for name in ("start", "end", "state"))
        # Known and unknown time take turns. Adding only terms of one sign keeps calm hours beside storms.
        knots = np.r_[times[0], np.column_stack([start, end]).ravel().clip(times[0], times[-1]), times[-1]]
        pace = np.append(np.column_stack([np.full(len(state), mean), rates[state]]).ravel(), mean)
        sums = np.append(0.0, np.cumsum(pace * np.diff(knots) / NS))
        return np.asarray(np.interp(elapsed, (knots - times[0]) / NS, sums))


def joint_rows(conditions: Mapping[str, Condition]) -> tuple[Table, Table]:
    """The values of all conditions whenever one changes and all are known, and the spans of those rows."""
    if not conditions or not all(len(own.start) for own in conditions.values()):
        return {}, {"start": np.empty(0, np.int64), "end": np.empty(0, np.int64)}
    edges = np.unique(np.concatenate([times for own in conditions.values() for times in own[:2]]))
    rows = {name: own.during(edges[:-1], edges[1:]) for name, own in conditions.items()}
    known = np.all([is_known(values) for values in rows.values()], axis=0)
    return take(rows, known), {"start": edges[:-1][known], "end": edges[1:][known]}


def _alike(rows: Table, of_climate: int) -> tuple[Table, Ints]:
    """Rows gathered into states, each at the centre of its members, and the state of each row.

    The first `of_climate` rows are kept apart from the others, which thus cannot move the climate.
    """
    key = (np.arange(length(rows)) >= of_climate).astype(np.int64)
    for place, values in enumerate(rows.values()):
        steps = 250 if place == 0 else 24 if len(rows) == 2 else 8
        levels, level = np.unique(values, return_inverse=True)
        if len(levels) > 2 * steps and not is_category(values):
            level = ((values - levels[0]) / (levels[-1] - levels[0]) * steps).astype(np.int64)
        key = key * (level.max() + 1) + level
    _, first, state, members = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    centres = {
        name: values[first] + np.bincount(state, values - values[first][state]) / members
        for name, values in rows.items()
        if not is_category(values)
    }
    return take(rows, first) | centres, state


def _overlaid(upper: Table, lower: Table) -> Table:
    """The weather of `upper`, and that of `lower` wherever it has none."""
    edges = np.unique(np.concatenate([own[name] for own in (upper, lower) for name in ("start", "end")]))
    state = np.full(len(edges) - 1, -1)
    for own in (lower, upper):
        row = (own["start"].searchsorted(edges[:-1], "right") - 1).clip(0)
        inside = (own["start"][row] <= edges[:-1]) & (edges[:-1] < own["end"][row])
        state[inside] = own["state"][row[inside]]
    return take({"start": edges[:-1], "end": edges[1:], "state": state}, state >= 0)
