"""Which sea state holds when: a seasonal Weibull climate, a scatter table, or a sequence of states."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from pipeline.arrays import DAY, NS, YEAR, Floats
from pipeline.settings import Duration, Settings, measured_in
from pipeline.simulation.grid import Grid

Length = Annotated[float, measured_in("m"), Field(ge=0)]

LONGEST_PERIOD = 40.0
"""The longest peak period, in s, whose spectrum a frame resolves."""
_PAGE = 256
"""Sea states drawn at a time."""
_MIDWINTER = 14 * DAY
"""15 January, in seconds from the start of the year."""
_DECAY = 2.146
"""The x at which the correlation (1 + x) exp(-x) has fallen to 1/e."""


class SeaState(Settings):
    """One row of a table of sea states."""

    hs: Length
    """Significant wave height: four standard deviations of the elevation."""
    tp: Annotated[Duration, Field(le=LONGEST_PERIOD)]
    """Peak period."""
    probability: Annotated[float, Field(ge=0)] | None = None
    """Share of the time, in any unit. With it the rows are drawn at random; without it they come in order."""


class SeaClimate(Settings):
    """Hs is Weibull distributed at each time of year; Tp is lognormal, given Hs."""

    hs_scale: Annotated[Length, Field(gt=0)] = 2.5
    """The Weibull scale, averaged over the year."""
    hs_shape: Annotated[float, Field(ge=0.5)] = 1.6
    """The Weibull shape."""
    seasonality: Annotated[float, Field(gt=-1, lt=1)] = 0.3
    """The scale is this share higher on 15 January and lower in July; negative in the south."""
    tp_base: Annotated[float, measured_in("s"), Field(ge=0)] = 4.0
    """The median Tp is tp_base + tp_growth x sqrt(Hs in m)."""
    tp_growth: Annotated[float, measured_in("s"), Field(ge=0)] = 3.0
    """See tp_base."""
    tp_scatter: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The standard deviation of ln Tp."""


def _weather(grid: Grid, purpose: str, page: int, memory: float) -> Floats:
    """Return a page of a standard normal series whose correlation falls to 1/e after `memory` states."""
    lag = np.arange(1, math.ceil(6 * memory) + 1) * (_DECAY / memory)
    weights = lag * np.exp(lag[0] - lag)
    pages = range(page, page + 2 + len(weights) // _PAGE)
    streams = (grid.random(purpose if n >= 0 else f"{purpose} before the start", abs(n)) for n in pages)
    white = np.concatenate([stream.standard_normal(_PAGE) for stream in streams])
    return np.correlate(white[: _PAGE + len(weights) - 1], weights / math.sqrt(np.sum(weights**2)))


def climate_states(
    climate: SeaClimate, grid: Grid, first: int, duration: float, persistence: float
) -> Iterator[tuple[float, float]]:
    """Yield Hs and Tp of each state from number `first` on. Those before the record have negative numbers."""
    memory = persistence / duration
    for page in count(first // _PAGE):
        middle = grid.start / NS + (page * _PAGE + np.arange(_PAGE) + 0.5) * duration
        season = 1 + climate.seasonality * np.cos(2 * np.pi * (middle - _MIDWINTER) / YEAR)
        exponential = -log_ndtr(-_weather(grid, "hs", page, memory))
        hs = climate.hs_scale * season * exponential ** (1 / climate.hs_shape)
        scatter = np.exp(climate.tp_scatter * _weather(grid, "tp", page, memory))
        tp = (climate.tp_base + climate.tp_growth * np.sqrt(hs)) * scatter
        skip = max(first - page * _PAGE, 0)
        yield from zip(hs[skip:].tolist(), tp[skip:].tolist(), strict=True)


def drawn_states(
    table: tuple[SeaState, ...], grid: Grid, first: int, memory: float
) -> Iterator[tuple[float, float]]:
    """Draw rows of a scatter table, each with its probability, and with like heights close in time."""
    rows = sorted((state.hs, state.tp, state.probability) for state in table if state.probability)
    bounds = np.cumsum([row[2] for row in rows])
    for page in count(first // _PAGE):
        chosen = np.searchsorted(bounds, bounds[-1] * ndtr(_weather(grid, "hs", page, memory)))
        yield from (rows[index][:2] for index in chosen[max(first - page * _PAGE, 0) :])
