"""The statistics of every gauge on one grid of time, and the faults that are found in them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.columns import Table, take
from pipeline.health.settings import FaultKind
from pipeline.health.shelf import Shelf

CELL = 3 * 3600 * NS
"""The least length of a cell of the grid. A cell is a whole number of blocks."""
MOMENTS = tuple(f"moment_{number}" for number in range(16))
_LEAST_OBSERVED = 300.0


class SensorFault(NamedTuple):
    kind: FaultKind
    start: int
    end: int
    """In ns. It lasts until the end of the record, or until the next fault of its kind."""
    size: float
    """The jump or the whole drift in MPa, the factor on the gain, the noise in MPa, or the share of the usual
    response that a dead gauge reads."""
    witnesses: tuple[str, ...] = ()
    gradual: bool = False
    shift: float = 0.0
    """The jump of the mean, in MPa, that came with a change of gain."""
    level: float = 0.0
    """The mean before a change of gain, or the response beside the noise, in MPa."""


@dataclass(frozen=True)
class CellGrid:
    """The cells in which any gauge has statistics."""

    number: Ints
    length: int

    @property
    def start(self) -> Ints:
        return self.number * self.length

    @property
    def per_day(self) -> int:
        return max(round(86_400 * NS / self.length), 1)

    @cached_property
    def day(self) -> Ints:
        return self.number // self.per_day

    def changes(self, values: Floats, lag: int = 2) -> Floats:
        """From `lag` cells earlier to each cell; NaN across a hole in the grid."""
        found = np.full(values.shape, np.nan)
        if lag < len(self.number):
            whole = self.number[lag:] - self.number[:-lag] == lag
            found[..., lag:] = np.where(whole, values[..., lag:] - values[..., :-lag], np.nan)
        return found

    def daily(self, values: Floats) -> tuple[Ints, Floats]:
        """The first known cell of each day that has any, and the mean of that day."""
        cells = np.flatnonzero(~np.isnan(values))
        first = np.flatnonzero(np.diff(self.day[cells], prepend=self.day[0] - 1))
        if not len(cells):
            return cells, np.empty(0)
        return cells[first], np.add.reduceat(values[cells], first) / np.diff(first, append=len(cells))


class SignsOnDemand(Table):
    """A gauge's `analysis.vital_signs`, of which only `start` is in memory. `read` gives them whole."""

    def __init__(self, read: Callable[[], Table]) -> None:
        super().__init__({name: own.copy() for name, own in read().items() if name == "start"})
        self.read = read

    def __missing__(self, name: str) -> NDArray[Any]:
        return self.read()[name]


class GaugeHistory:
    """One channel's `analysis.vital_signs` by cell. Unknown values are NaN."""

    mean: Floats
    level: Floats
    noise: Floats
    asymmetry: Floats
    samples: Floats
    step: Floats
    """The largest step of the mean in the cell or at its start, and then its time from the cell's start."""
    step_after: Floats

    def __init__(self, signs: Table, grid: CellGrid, shelf: Shelf) -> None:
        signs = signs.read() if isinstance(signs, SignsOnDemand) else signs
        if not (usable := (signs["level"] > 0) & (signs["observed"] > 0)).all():
            signs = take(signs, usable)
        cell, size = grid.number.searchsorted(signs["start"] // grid.length), len(grid.number)
        observed = np.bincount(cell, signs["observed"], size)
        weight = signs["observed"] / observed[cell]
        for name, power in (("mean", 1), ("level", 2), ("noise", 2), ("asymmetry", 1), ("samples", 1)):
            pooled = np.bincount(cell, weight * signs[name] ** power, size) ** (1 / power)
            setattr(self, name, np.where(observed >= _LEAST_OBSERVED, pooled, np.nan))
        joined = signs["start"][1:] - signs["end"][:-1] < CELL // 6
        across = np.append(np.nan, np.where(joined, signs["head"][1:] - signs["tail"][:-1], np.nan))[
            : len(cell)
        ]
        inner = ~(np.abs(across) > np.abs(signs["step"]))
        step = np.where(inner, signs["step"], across)
        after = (signs["start"] % grid.length) / NS + np.where(inner, signs["step_after"], 0)
        order = np.argsort(np.nan_to_num(np.abs(step)))  # The largest of a cell is written last.
        self.step, self.step_after = np.full((2, size), np.nan)
        self.step[cell[order]], self.step_after[cell[order]] = step[order], after[order]
        moments = np.full((size, len(MOMENTS)), np.nan, np.float32)
        moments[cell] = np.array([signs[name] for name in MOMENTS]).T
        self._shelf, self._moments = shelf, shelf.put(moments)
        self.first, self.last = grid.start.copy(), grid.start + grid.length
        self.first[cell[::-1]], self.last[cell] = signs["start"][::-1], signs["end"]

    @property
    def moments(self) -> NDArray[np.float32]:
        """By cell and moment. They are half of a history's size, so they wait on a shelf."""
        return self._shelf.get(self._moments)

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.level)

    @property
    def end(self) -> int:
        return int(self.last[self.known][-1])

    @property
    def response(self) -> Floats:
        """The level without the noise."""
        return np.sqrt(np.maximum(self.level**2 - self.noise**2, 0.04 * self.level**2))

    def forget(self, cells: Mask) -> None:
        for name in ("mean", "level", "noise", "asymmetry", "step"):
            getattr(self, name)[cells] = np.nan
        self.moments[cells] = np.nan


def histories_of(signs: Mapping[str, Table], block: int) -> tuple[CellGrid, dict[str, GaugeHistory]]:
    length = -(-CELL // block) * block
    numbers = np.empty(0, np.int64)
    for cells in (own["start"] // length for own in signs.values() if own):
        numbers = np.append(numbers, np.unique(cells[~np.isin(cells, numbers)]))
    grid, shelf = CellGrid(np.sort(numbers), length), Shelf()
    found = {name: GaugeHistory(own, grid, shelf) for name, own in signs.items() if own}
    return grid, {name: own for name, own in found.items() if own.known.sum() >= 2 * grid.per_day}


def spread_of(values: Floats) -> float:
    """A standard deviation that a few outliers do not move."""
    known = values[~np.isnan(values)]
    return 1.4826 * float(np.median(np.abs(known - np.median(known)))) if len(known) else np.inf
