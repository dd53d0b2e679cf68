"""The cycles and damage of a state that was never observed: the observed shape, scaled to its deviation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.climate.observations import Observations
from pipeline.climate.response import ResponseFit
from pipeline.columns import Table, length, take
from pipeline.counting.cycles import Cycles

_STEP = 0.03
"""Of the grid of ln(deviation) on which damage is computed."""
_MEANS = 5
_TAIL_CYCLES = 12
_MOST_SHORTFALL = 10.0
_TINY = 1e-300


class CycleShape(NamedTuple):
    """Cycles in deviations from the mean, counted per TNO cycle, as they came at `rate` TNO cycles
    a second.
    """

    cycles: Table
    rate: float


def rayleigh_shape(rate: float) -> CycleShape:
    """The shape of a narrow band, for a store that holds none of its own."""
    edges = np.linspace(0, 6.5, 131)
    amplitude, count = (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-(edges**2) / 2))
    return CycleShape(
        {"min": -amplitude, "max": amplitude, "count": count, "frequency": np.full(130, rate)}, rate
    )


def with_tail(cycles: Table) -> tuple[Table, Table]:
    """A tail that takes the place of the largest few cycles, which are luck, and the other cycles.

    The tail is Rayleigh's, or a heavier Weibull one if that fits the largest fiftieth clearly better.
    """
    cycles = take(cycles, np.argsort(cycles["min"] - cycles["max"]))
    size, above = cycles["max"] - cycles["min"], np.cumsum(cycles["count"])
    if not length(cycles) or above[-1] < 20 * _TAIL_CYCLES:
        return {}, cycles
    cut, fitted = (
        int(above.searchsorted(own)) + 1 for own in (_TAIL_CYCLES, np.clip(above[-1] / 50, 100, 2000))
    )
    if fitted >= len(size) or cut >= fitted or size[0] < 1.001 * size[fitted]:
        return {}, cycles
    weight, powers = cycles["count"][:fitted], np.array([2.0, 1.5, 1.0])
    scales = np.array([np.average(size[:fitted] ** k - size[fitted] ** k, weights=weight) for k in powers])
    fit = weight.sum() * np.log(powers / scales) + (powers - 1) * (weight @ np.log(size[:fitted]))
    best = int(np.argmax(fit - 2 * (powers < 2)))
    edges = np.linspace(0, 12, 25)
    tail = (size[cut] ** powers[best] + scales[best] * (edges[1:] + edges[:-1]) / 2) ** (1 / powers[best])
    top = {name: np.average(column[:fitted], weights=weight) for name, column in cycles.items()}
    low, high = (tail * top[name] / (top["max"] - top["min"]) for name in ("min", "max"))
    frequency = np.full(len(tail), np.exp(np.average(np.log(cycles["frequency"][:fitted]), weights=weight)))
    count = above[cut - 1] * -np.diff(np.exp(-edges))
    return {"min": low, "max": high, "count": count, "frequency": frequency}, take(cycles, slice(cut, None))


@dataclass(frozen=True, eq=False)
class StateLoads:
    """What a fitted response says of the stress in each state of a climate, whatever the check."""

    seen: Observations
    response: ResponseFit
    states: Table

    @cached_property
    def log_deviation(self) -> Floats:
        return self.response.log_deviation(self.states)

    @cached_property
    def cycle_rate(self) -> Floats:
        return self.response.cycle_rate(self.states)

    @cached_property
    def scatter(self) -> Floats:
        """The chance of each step of the grid about the median: the residuals, smoothed at equal variance."""
        residuals = self.response.residuals
        width = max(0.4 * residuals.std(), 1e-6)
        reach = int((abs(residuals).max() + 3 * width) / _STEP) + 1
        nodes = np.arange(-reach, reach + 1) * _STEP
        fine, edges = np.histogram(residuals * np.sqrt(1 - 0.4**2), 200)
        distance = ((nodes[:, None] - (edges[1:] + edges[:-1]) / 2) / width) ** 2 / 2
        kernel = np.exp(distance.min(axis=0) - distance)
        return np.asarray(kernel / kernel.sum(axis=0) @ fine / fine.sum())

    @cached_property
    def grid(self) -> Floats:
        """The values of ln(deviation) that the states can reach."""
        observed, reach = np.log(self.seen.std[self.response.rows]), (len(self.scatter) // 2 + 1) * _STEP
        top = max(
            np.quantile(self.log_deviation.max(axis=1), 0.99), self.log_deviation[0].max(), observed.max()
        )
        return np.arange(observed.min() - 1 - reach, top + reach + _STEP, _STEP)

    @cached_property
    def means(self) -> Floats:
        """Equally likely mean stresses at each value of the grid. A trend counts only if it is clear."""
        rows = self.response.rows
        std, mean, zero = self.seen.std[rows], self.seen.mean[rows], np.zeros(len(rows), np.int64)
        n, x, y, xx, xy = (
            self.seen.resampled_sums(rows, zero, own)[:, 0]
            for own in (np.ones(len(rows)), std, mean, std * std, std * mean)
        )
        slopes = (xy - x * y / n) / np.maximum(xx - x * x / n, _TINY)
        slope = slopes[0] if abs(slopes[0]) > 4 * slopes.std() else 0.0
        levels = np.array([own.mean() for own in np.array_split(np.sort(mean - slope * std), _MEANS)])
        if levels.std() > 0:  # The means of equal shares scatter less than their members.
            levels = levels.mean() + (levels - levels.mean()) * (mean - slope * std).std() / levels.std()
        return np.asarray(levels + slope * np.exp(self.grid)[:, None])

    def cycles(self, shape: CycleShape) -> tuple[Floats, Floats, Floats, Floats]:
        """Min, max, count and frequency of the shape, by value of the grid, mean and row."""
        std, means, rows = np.exp(self.grid)[:, None, None], self.means[:, :, None], shape.cycles
        low, high = means + std * rows["min"], means + std * rows["max"]
        return (
            low,
            high,
            np.broadcast_to(rows["count"] / _MEANS, low.shape),
            np.broadcast_to(rows["frequency"], low.shape),
        )

    def shortfall(self, per_cycle: Floats, damage: Floats) -> float:
        """The factor, 1 or more, by which the roughest stretches' `damage` usually exceeds the shape's."""
        rows, seen = self.response.rows, self.seen
        at = np.interp(np.log(seen.std[rows]), self.grid, np.log(per_cycle + _TINY))
        due, found = (
            np.bincount(seen.stretch[rows], own) for own in (np.exp(at) * seen.cycles[rows], damage[rows])
        )
        roughest = np.argsort(due)[-9:]
        if len(roughest) < 5 or due[roughest[0]] < 1e-100:
            return 1.0
        return float(np.clip(np.median(found[roughest] / due[roughest]), 1.0, _MOST_SHORTFALL))

    def damage_rates(self, per_cycle: Floats, shape: CycleShape, exponent: float) -> Floats:
        """Damage per second by resample and state, from that `per_cycle` at each value of the grid.

        `exponent` is that of the check's frequency correction.
        """
        reach = len(self.scatter) // 2
        log_damage = np.log(np.correlate(per_cycle, self.scatter) + _TINY)
        centres = self.grid[reach : len(self.grid) - reach]
        # On a curve of slope m, a change in the variance of the scatter acts as m / 2 times it in the median.
        slope = np.clip(np.diff(log_damage[-2:])[0] / _STEP, 0, 40)
        shifts = slope / 2 * (self.response.variances - self.response.variances[0])
        at = self.log_deviation + shifts[:, None]
        found = np.interp(at, centres, log_damage) + slope * np.maximum(at - centres[-1], 0)
        pace = self.cycle_rate * (self.cycle_rate / shape.rate) ** -exponent
        return np.asarray(np.where(found > np.log(10 * _TINY), np.exp(np.minimum(found, 0)), 0.0) * pace)

    def annual_cycles(self, shape: CycleShape, seconds: Floats) -> Cycles:
        """The cycles of states that last for `seconds`."""
        place = np.rint((self.log_deviation[0] - self.grid[0]) / _STEP).astype(np.int64)
        number = np.bincount(place.clip(0, len(self.grid) - 1), seconds * self.cycle_rate, len(self.grid))
        low, high, count, frequency = self.cycles(shape)
        count = (count * np.convolve(number, self.scatter, "same")[:, None, None]).ravel()
        return Cycles.from_table(*(own.ravel()[count > 0] for own in (low, high, count, frequency)))


def without_rarest(cycles: Cycles, rarest: float) -> Cycles:
    """Leave out the extremes that occur fewer than `rarest` times."""
    kept = np.ones(len(cycles), np.bool_)
    for extreme in (cycles.min, -cycles.max, cycles.min - cycles.max):
        order = np.argsort(extreme)
        kept[order[np.cumsum(cycles.count[order]) < rarest]] = False
    return Cycles.from_table(*(own[kept] for own in (cycles.min, cycles.max, cycles.count, cycles.frequency)))
