"""The damage of one channel, check and method through time."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pipeline.arrays import DAY, NS, Floats, Ints


@dataclass(frozen=True)
class History:
    """Periods in time order: their `start` and `end` (ns), `observed` time (s) and `damage`."""

    start: Ints
    end: Ints
    observed: Floats
    damage: Floats
    calendar: bool
    """Whether the times are dates."""
    worst_share: float = 0.0
    """Share of the damage that comes from the 10 worst cycles."""
    annual_damage: float | None = None
    """For load cases: the rate is given, and the periods are not time in service."""
    mean_square: Floats = field(default_factory=lambda: np.empty(0))
    """The roughness of each period, if known: its mean square of stress range times its observed time."""

    def by_day(self) -> Self:
        """The same history with one period for each day on which any period starts."""
        day = self.start // (DAY * NS)
        first = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
        return replace(
            self,
            start=self.start[first],
            end=np.maximum.reduceat(self.end, first),
            observed=np.add.reduceat(self.observed, first),
            damage=np.add.reduceat(self.damage, first),
            mean_square=np.add.reduceat(self.mean_square, first)
            if len(self.mean_square)
            else self.mean_square,
        )

    def with_quiet_gaps(self) -> Self:
        """The history day by day, with all time from its start to its end observed, and the gaps harmless."""
        days, step = self.by_day(), DAY * NS
        edges = np.r_[
            self.start[0],
            np.arange(self.start[0] // step + 1, (self.end[-1] - 1) // step + 1) * step,
            self.end[-1],
        ]
        day = np.minimum(edges.searchsorted(days.start, "right") - 1, len(edges) - 2)
        damage = np.bincount(day, days.damage, len(edges) - 1).astype(np.float64)
        squares = (
            np.bincount(day, days.mean_square, len(damage)).astype(np.float64)
            if len(days.mean_square)
            else days.mean_square
        )
        return replace(
            self,
            start=edges[:-1],
            end=edges[1:],
            observed=np.diff(edges) / NS,
            damage=damage,
            mean_square=squares,
        )
