"""Gaussian waves with a JONSWAP or Pierson-Moskowitz spectrum, one frame at a time."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, cycle, groupby, islice
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline.arrays import DAY, Floats
from pipeline.errors import FatigueError
from pipeline.settings import Duration, Frequency, Settings
from pipeline.simulation.climate import LONGEST_PERIOD, Climate, SeaState, climate_states, drawn_states
from pipeline.simulation.grid import FRAME, Grid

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
    climate: Climate | None = None
    """The long-term statistics that states are drawn from when there is no table."""
    state_duration: Duration = 3 * 3600.0
    """How long each sea state holds: a multiple of 10 min."""
    persistence: Annotated[Duration, Field(le=30 * DAY)] = 36 * 3600.0
    """The time after which the correlation of drawn states has fallen to 1/e."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.gamma is not None and self.spectrum != "jonswap":
            raise FatigueError("only the jonswap spectrum has a gamma; remove gamma or spectrum")
        if self.states and self.climate:
            raise FatigueError("states and climate both say which sea states occur; remove one")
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

    @property
    def frames_per_state(self) -> int:
        return max(round(self.state_duration / FRAME), 1)

    @property
    def shortest_period(self) -> float:
        """The shortest Tp whose spectrum fits below max_frequency."""
        return 2 / self.max_frequency


def sea_states(sea: Sea, grid: Grid, first: int = 0) -> Iterator[tuple[float, float]]:
    """Yield Hs and Tp of each sea state from number `first` on, without end."""
    if sea.states is None:
        states = climate_states(sea.climate or Climate(), grid, first, sea.state_duration, sea.persistence)
        return ((hs, min(max(tp, sea.shortest_period), LONGEST_PERIOD)) for hs, tp in states)
    if sea.states[0].probability is None:
        return islice(cycle((state.hs, state.tp) for state in sea.states), first % len(sea.states), None)
    return drawn_states(sea.states, grid, first, sea.persistence / sea.state_duration)


def variance_shares(frequencies: Floats, tp: float, gamma: float) -> Floats:
    """Return the JONSWAP spectrum at even frequencies, scaled to sum to 1. Gamma 1 is Pierson-Moskowitz.

    S ~ r^-5 exp(-1.25 r^-4) gamma^exp(-(r - 1)^2 / (2 s^2)), r = f Tp; s = 0.07 up to the peak, then 0.09.
    """
    ratio = np.maximum(frequencies * tp, 0.1)
    width = np.where(ratio <= 1, 0.07, 0.09)
    shape = ratio**-5 * np.exp(-1.25 * ratio**-4) * gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2)
    shares: Floats = shape / shape.sum()
    return shares


def wave_frames(sea: Sea, grid: Grid, first: int) -> Iterator[Complexes]:
    """Yield the elevation's Fourier coefficients, frame by frame from `first`, for an unscaled inverse FFT.

    Both parts of each coefficient are normal, so the variance of a frame scatters as that of a real sea does.
    """
    frequencies = grid.frequencies[grid.frequencies < sea.max_frequency * (1 - 1e-9)]
    gamma = (sea.gamma or 3.3) if sea.spectrum == "jonswap" else 1.0
    states = sea_states(sea, grid, max(first, 0) // sea.frames_per_state)
    for _, frames in groupby(count(first), lambda frame: max(frame, 0) // sea.frames_per_state):
        hs, tp = next(states)
        deviation = hs / 8 * np.sqrt(variance_shares(frequencies, tp, gamma))
        for frame in frames:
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
