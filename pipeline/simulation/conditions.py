"""The sea states of a simulated record, and of the years that lead up to it, as dated tables."""

from itertools import islice

import numpy as np

from pipeline.arrays import YEAR, Floats, Ints
from pipeline.errors import FatigueError
from pipeline.records.batch import Batch
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.sea import Sea, sea_states

UNITS = {"hs": "m", "tz": "s", "tp": "s"}
_MOST_YEARS = 250
"""A record may start in 1970, and dates are read from 1700 on."""


def conditions(scenario: Scenario) -> Batch:
    """Return the sea states of the record, outages included, each stamped at its start."""
    sea = _sea(scenario, "--conditions")
    if series := sea.dated:
        rows = scenario.series_rows(series)
        return _table(sea, series.start[rows], series.hs[rows], series.tp[rows])
    return _last_states(scenario, sea, None)


def hindcast(scenario: Scenario, years: float) -> Batch:
    """Return so many `years` of sea states, of which the last are those of the record."""
    sea = _sea(scenario, "--hindcast")
    if sea.series:
        raise FatigueError(f"--hindcast needs a climate, but the sea follows {sea.series}. Use that file.")
    if sea.states and sea.states[0].probability is None:
        raise FatigueError(
            "--hindcast needs a climate, but sea.states is a sequence. Give each state a probability, or "
            "replace them with [sea.climate]."
        )
    if not 0 < years <= _MOST_YEARS:
        raise FatigueError(f"make --hindcast-years more than 0 and at most {_MOST_YEARS}, not {years:g}")
    return _last_states(scenario, sea, max(round(years * YEAR / sea.state_duration), 1))


def _sea(scenario: Scenario, option: str) -> Sea:
    if scenario.sea is None:
        raise FatigueError(
            f"{option} writes sea states, but the scenario has no [sea]. Leave the option out."
        )
    return scenario.sea


def _last_states(scenario: Scenario, sea: Sea, count: int | None) -> Batch:
    """Return the `count` states that end with the record, or else those from its start."""
    stop = -(-scenario.frames // sea.frames_per_state)
    first = stop - (count or stop)
    states = islice(sea_states(sea, scenario.grid, first), stop - first)
    hs, tp = np.fromiter(states, np.dtype((float, 2)), stop - first).T
    return _table(sea, scenario.grid.frame_times(np.arange(first, stop) * sea.frames_per_state), hs, tp)


def _table(sea: Sea, time: Ints, hs: Floats, tp: Floats) -> Batch:
    return time, {"hs": hs.round(3), "tz": np.interp(tp, *sea.periods).round(2), "tp": tp.round(2)}
