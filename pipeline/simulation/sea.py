"""Gaussian waves with a JONSWAP or Pierson-Moskowitz spectrum, one frame at a time."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count, cycle, groupby, islice
from operator import itemgetter
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from pipeline.arrays import DAY, Floats
from pipeline.errors import FatigueError
from pipeline.settings import Duration, Frequency, Settings, listed, measured_in
from pipeline.simulation.climate import LONGEST_PERIOD, SeaClimate, SeaState, climate_states, drawn_states
from pipeline.simulation.grid import FRAME, Grid
from pipeline.simulation.series import SeaSeries, SeriesColumns, read_series
from pipeline.simulation.spectrum import period_table, variance_shares

Complexes = NDArray[np.complex128]

FADE = 150
"""Seconds in which one frame's waves give way to the next one's."""


class Sea(Settings):
    """The [sea] table."""

    spectrum: Literal["jonswap", "pierson-moskowitz"] = "jonswap"
    """The shape of the wave spectrum."""
    gamma: Annotated[float, Field(ge=1, le=20)] | None = None
    """JONSWAP's peak enhancement; 3.3 when left out."""
    max_frequency: Frequency = 1.0
    """The spectrum ends here."""
    states: Annotated[tuple[SeaState, ...], Field(min_length=1)] | None = None
    """A table of sea states, in place of a climate."""
    climate: SeaClimate | None = None
    """The long-term statistics that states are drawn from when there is no table."""
    series: str | None = None
    """A file of dated sea states for the record to follow, in place of a table or a climate."""
    columns: SeriesColumns | None = None
    """The names of the series' columns, where they are not the usual ones."""
    state_duration: Duration = 3 * 3600.0
    """How long each sea state holds: a multiple of 10 min."""
    persistence: Annotated[Duration, Field(le=30 * DAY)] = 36 * 3600.0
    """The time after which the correlation of drawn states has fallen to 1/e."""
    direction: (
        Annotated[
            tuple[Annotated[float, measured_in("degree")], ...], BeforeValidator(listed), Field(min_length=1)
        ]
        | None
    ) = None
    """That of the waves at the start of each state, in turn. It turns evenly from one to the next."""

    def direction_at(self, seconds: Floats) -> Floats:
        """In degrees, at these times from the start."""
        turns = np.unwrap([*(own := self.direction or (0.0,)), own[0]], period=360)
        return np.asarray(np.interp(seconds / self.state_duration % len(own), np.arange(len(turns)), turns))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.gamma is not None and self.spectrum != "jonswap":
            raise FatigueError("only the jonswap spectrum has a gamma; remove gamma or spectrum")
        sources = [key for key in ("states", "climate", "series") if getattr(self, key) is not None]
        if len(sources) > 1:
            raise FatigueError(f"{sources[0]} and {sources[1]} both say which sea states occur; remove one")
        if self.columns and self.series is None:
            raise FatigueError("columns names the columns of a series; add series, or remove columns")
        if abs(self.state_duration - self.frames_per_state * FRAME) > 1e-3:
            raise FatigueError(f"make state_duration a multiple of 10 min, not {self.state_duration:g} s")
        if self.shortest_period > LONGEST_PERIOD:
            raise FatigueError(f"max_frequency leaves no waves; raise it above {2 / LONGEST_PERIOD:g} Hz")
        if self.states:
            self._check_table(self.states)
        return self

    def _check_table(self, states: tuple[SeaState, ...]) -> None:
        shares = [state.probability for state in states if state.probability is not None]
        if shares and (len(shares) < len(states) or not any(shares)):
            raise FatigueError("give every state a probability, at least one above 0, or give none")
        tp = min(state.tp for state in states)
        if tp < self.shortest_period:
            raise FatigueError(
                f"a tp of {tp:g} s needs a max_frequency of at least {2 / tp:.3g} Hz; raise it"
            )

    @cached_property
    def dated(self) -> SeaSeries | None:
        """The states of the series, which is read once."""
        if self.series is None:
            return None
        return read_series(self.series, self.columns or SeriesColumns(), self.periods, self.state_duration)

    @property
    def peak_enhancement(self) -> float:
        return (self.gamma or 3.3) if self.spectrum == "jonswap" else 1.0

    @property
    def periods(self) -> tuple[Floats, Floats]:
        """Rising values of Tp, and the Tz of each."""
        return period_table(self.peak_enhancement, self.max_frequency)

    @property
    def frames_per_state(self) -> int:
        return max(round(self.state_duration / FRAME), 1)

    @property
    def shortest_period(self) -> float:
        """The shortest Tp whose spectrum fits below max_frequency."""
        return 2 / self.max_frequency


def sea_states(sea: Sea, grid: Grid, first: int = 0) -> Iterator[tuple[float, float]]:
    """Yield Hs and Tp of each state of a climate or a table, from number `first` on, without end."""
    if sea.states is None:
        states = climate_states(sea.climate or SeaClimate(), grid, first, sea.state_duration, sea.persistence)
        return ((hs, min(max(tp, sea.shortest_period), LONGEST_PERIOD)) for hs, tp in states)
    if sea.states[0].probability is None:
        return islice(cycle((state.hs, state.tp) for state in sea.states), first % len(sea.states), None)
    return drawn_states(sea.states, grid, first, sea.persistence / sea.state_duration)


def _frame_states(sea: Sea, grid: Grid, first: int) -> Iterator[tuple[float, float]]:
    """Yield Hs and Tp of each frame from `first` on. The frame before the record is like its first."""
    if (series := sea.dated) is not None:
        for frame in count(first):
            (row,) = series.rows(grid.frame_times(np.array([max(frame, 0)])))
            yield float(series.hs[row]), float(series.tp[row])
    states = sea_states(sea, grid, max(first, 0) // sea.frames_per_state)
    for _, frames in groupby(count(first), lambda frame: max(frame, 0) // sea.frames_per_state):
        state = next(states)
        yield from (state for _ in frames)


def wave_frames(sea: Sea, grid: Grid, first: int, drag: float = 0.0) -> Iterator[Complexes]:
    """Yield the elevation's Fourier coefficients, frame by frame from `first`, for an unscaled inverse FFT.

    Both parts of each coefficient are normal, so the variance of a frame scatters as that of a real sea does.
    All are multiplied by 1 + `drag` x Hs.
    """
    frequencies = grid.frequencies[grid.frequencies < sea.max_frequency * (1 - 1e-9)]
    for (hs, tp), frames in groupby(enumerate(_frame_states(sea, grid, first), first), itemgetter(1)):
        deviation = hs * (1 + drag * hs) / 8 * np.sqrt(variance_shares(frequencies, tp, sea.peak_enhancement))
        for frame, _ in frames:
            yield deviation * grid.random("waves", frame).standard_normal(2 * len(deviation)).view(complex)


@lru_cache(maxsize=4)
def _fades(rate: float) -> tuple[Floats, Floats]:
    angle = np.arange(round(FADE * rate)) * (np.pi / 2 / round(FADE * rate))
    return np.sin(angle), np.cos(angle)


def fade(waves: Floats, length: int, rate: float) -> None:
    """Fade a frame in at its start and out after `length` samples, in place.

    Frames are independent and the squares of the two fades sum to 1, so the join keeps the variance.
    """
    rising, falling = _fades(rate)
    waves[: len(rising)] *= rising
    waves[length : length + len(falling)] *= falling
    waves[length + len(falling) :] = 0
