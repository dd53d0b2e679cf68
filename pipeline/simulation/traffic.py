"""Trucks that arrive at random and cross a simply supported span."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import DAY, Floats
from pipeline.errors import FatigueError
from pipeline.settings import Settings, measured_in
from pipeline.simulation.climate import Length
from pipeline.simulation.grid import FRAME, TAIL, Grid


class Truck(Settings):
    """One row of a weight spectrum."""

    weight: Annotated[float, measured_in("kN"), Field(gt=0)]
    """The gross weight; its mean, if the traffic has a weight_scatter."""
    probability: Annotated[float, Field(ge=0)] = 1.0
    """Share of all trucks, in any unit."""
    axle_spacings: tuple[Length, ...] = ()
    """From each axle to the next. With none, the truck is one point load."""
    axle_shares: tuple[Annotated[float, Field(gt=0)], ...] = ()
    """How the axles share the weight, in any unit. Equally when left out."""

    @model_validator(mode="after")
    def _axles_agree(self) -> Self:
        if self.axle_shares and len(self.axle_shares) != len(self.axle_spacings) + 1:
            raise FatigueError("give one more axle_shares value than there are axle_spacings")
        return self


class Traffic(Settings):
    """The [traffic] table."""

    trucks: Annotated[tuple[Truck, ...], Field(min_length=1)]
    """The weight spectrum."""
    per_day: Annotated[float, Field(gt=0, le=200_000)]
    """The mean number of trucks a day."""
    span: Annotated[Length, Field(gt=0)]
    """The length of the span."""
    speed: Annotated[float, measured_in("m/s"), Field(gt=0)] = 80 / 3.6
    """The speed of all trucks."""
    weight_scatter: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The standard deviation of ln weight within a row."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not any(truck.probability for truck in self.trucks):
            raise FatigueError("give at least one truck a probability above 0")
        crossing = (self.span + max(sum(truck.axle_spacings) for truck in self.trucks)) / self.speed
        if crossing > TAIL / 2:
            raise FatigueError(
                f"a truck takes {crossing:.0f} s to cross and the most is {TAIL // 2} s; "
                "raise speed or shorten span"
            )
        return self


def _axle_table(trucks: tuple[Truck, ...]) -> tuple[Floats, Floats]:
    """Return each axle's distance behind the first and its load, a row per truck, padded with empty axles."""
    behind, loads = np.zeros((2, len(trucks), 1 + max(len(truck.axle_spacings) for truck in trucks)))
    for row, truck in enumerate(trucks):
        shares = np.array(truck.axle_shares or [1.0] * (len(truck.axle_spacings) + 1))
        behind[row, 1 : len(shares)] = np.cumsum(truck.axle_spacings)
        loads[row, : len(shares)] = truck.weight * shares / shares.sum()
    return behind, loads


def traffic_frames(traffic: Traffic, grid: Grid, first: int) -> Iterator[Floats]:
    """Yield the effect of the trucks that arrive in each frame from `first` on.

    It is given as the point load at midspan, in kN, that causes the same bending moment there.
    """
    behind, loads = _axle_table(traffic.trucks)
    bounds = np.cumsum([truck.probability for truck in traffic.trucks])
    per_metre = grid.rate / traffic.speed
    half = traffic.span * per_metre / 2
    window = np.arange(math.ceil(2 * half) + 1)
    scatter = traffic.weight_scatter
    for frame in count(first):
        random = grid.random("traffic", frame)
        number = random.poisson(traffic.per_day * FRAME / DAY)
        rows = np.searchsorted(bounds, random.uniform(0, bounds[-1], number), side="right")
        load = loads[rows] * random.lognormal(-(scatter**2) / 2, scatter, (number, 1))
        entry = random.uniform(0, FRAME * grid.rate, (number, 1)) + behind[rows] * per_metre
        samples = np.ceil(entry).astype(np.int64)[..., None] + window
        influence = np.maximum(1 - np.abs((samples - entry[..., None]) / half - 1), 0)
        effect = np.bincount(samples.ravel(), (load[..., None] * influence).ravel(), grid.size)
        yield effect.astype(np.float64, copy=False)
