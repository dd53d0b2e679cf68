"""Loads that keep time, and so are witnesses for a gauge that has no other: the tide and the working week."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.health.history import CellGrid, spread_of

TIDE, WEEK = "the tide", "the weekly pattern"

_LUNAR = 12.4206012, 12.6583475, 25.8193387, 6.2103006
_SOLAR = 12.0, 23.9344721, 24.0, 11.9672348
"""Periods in hours: M2, N2, O1 and M4, and S2, K1, S1 and K2. Warmth and traffic have solar ones too."""
_TOLD_IN_A_MONTH = np.repeat([1, 1, 1, 1, 1, 1, 0, 0], 2)
_LEAST_DAYS, _MONTH = 14, 30


class TideTable:
    """The tide's constituents at the `time` of each cell."""

    def __init__(self, time: Ints, grid: CellGrid) -> None:
        phase = 2 * np.pi * (time - time[0]) / (3600 * NS * np.array([*_LUNAR, *_SOLAR])[:, None])
        self.grid, self.waves = (
            grid,
            np.stack([np.cos(phase), np.sin(phase)], axis=1).reshape(-1, len(time)),
        )
        self.bends = np.nan_to_num(self.bent(self.waves)).T

    def bent(self, values: Floats) -> Floats:
        """Second differences, which weather, surge and drift hardly have."""
        return np.roll(self.grid.changes(self.grid.changes(values, 1), 1), -1, axis=-1)

    def _in_month(self, bends: Floats, cells: Ints) -> tuple[float, float, Floats]:
        """How well the tide fits these cells, their spread, and its sizes: 0 unless the moon leads."""
        x, usual = self.bends[cells] * _TOLD_IN_A_MONTH, spread_of(bends[cells])
        y, lunar = bends[cells].clip(-3 * usual, 3 * usual), slice(2 * len(_LUNAR))
        sizes = _fitted(x, y)
        if (x[:, lunar] @ sizes[lunar]).std() <= 0.5 * usual or not usual:
            return 0.0, usual, 0 * sizes
        return float((x @ sizes).std() / y.std()), usual, sizes

    def felt_by(self, mean: Floats) -> "TidalResponse | None":
        """None unless the moon explains most of how the mean bends from cell to cell."""
        grid, bends = self.grid, self.bent(mean)
        cells = np.flatnonzero(~np.isnan(bends))
        if len(cells) < _LEAST_DAYS * grid.per_day or grid.per_day < 4:
            return None
        # A fault can spoil any one month, so the start is the best of a few.
        month = _MONTH * grid.per_day
        firsts = np.unique(np.linspace(0, max(len(cells) - month, 0), 5).astype(int))
        _, usual, sizes = max(
            (self._in_month(bends, cells[own : own + month]) for own in firsts), key=lambda own: own[0]
        )
        if not sizes.any():
            return None
        # The whole history tells the constituents apart, once each week is allowed its own gain.
        x, y = self.bends[cells], bends[cells].clip(-12 * usual, 12 * usual)
        size = 7 * grid.per_day
        for _ in range(2):
            expected = x @ sizes
            ratios = y / np.where(np.abs(expected) > 0.5 * expected.std(), expected, np.nan)
            weeks = np.pad(ratios, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
            gain = np.nan_to_num(_middles(weeks)).repeat(size)[: len(y)]
            missed = y - gain * expected
            sizes = _fitted(x * (gain * (np.abs(missed) < 4 * spread_of(missed)))[:, None], y)
        return TidalResponse(self, sizes, mean) if spread_of(missed) < 0.3 * (x @ sizes).std() else None


class TidalResponse(NamedTuple):
    """What the tide does to the `mean` of one gauge."""

    table: TideTable
    sizes: Floats
    mean: Floats

    @property
    def course(self) -> Floats:
        return np.asarray(self.sizes @ self.table.waves)

    def response(self) -> tuple[Floats, Floats]:
        """In each cell, as a factor on the usual one, and with its weight. It is unknown at half tide."""
        expected = self.table.bends @ self.sizes
        told = np.abs(expected) > 0.5 * expected.std()
        return self.table.bent(self.mean) / np.where(told, expected, np.nan), expected**2


def _fitted(x: Floats, y: Floats) -> Floats:
    """Least squares that gives no size to constituents which the record cannot tell apart."""
    squares = x.T @ x
    return np.linalg.solve(
        squares + (1e-3 * squares.diagonal().mean() + 1e-30) * np.eye(len(squares)), x.T @ y
    )


def daily_warmth(mean: Floats, grid: CellGrid) -> float:
    """The amplitude of the mean's daily cycle; 0 if the tide could be its cause."""
    change = grid.changes(mean, 1)
    if grid.per_day < 4 or not (known := ~np.isnan(change)).any():
        return 0.0
    turn = 2 * np.pi * grid.length / (3600 * NS * np.array([24, _LUNAR[2]]))
    waves = np.exp(1j * turn[:, None] * grid.number[known])
    sun, moon = np.abs(waves @ change[known]) / known.sum() / np.sin(turn / 2)
    return float(sun) if sun > 2.5 * moon else 0.0


def weekly_pattern(level: Floats, grid: CellGrid) -> Floats | None:
    """The usual logarithmic `level` at each cell's time of the week; None if it keeps no such hours."""
    size, known = 7 * grid.per_day, ~np.isnan(level)
    if grid.length * size != 7 * 86_400 * NS or not known.any():
        return None
    week = grid.number // size - grid.number[known][0] // size
    first = (week >= 0) & (week < 26)
    table = np.full((26, size), np.nan)
    table[week[first], grid.number[first] % size] = level[first]
    table = table[~np.isnan(table).all(axis=1)]
    if len(table) < 7:
        return None
    usual = _middles(table.T)
    own = _middles(table - usual)[:, None]  # A week's own level must not enter the pattern.
    usual = np.where((~np.isnan(table)).sum(axis=0) >= 3, _middles((table - own).T), np.nan)
    busiest = np.nanmax(usual, initial=-np.inf)
    share, seen = np.exp(usual - busiest), np.exp(table - own - busiest)
    # Hours without any response are part of the pattern.
    swing = np.nan_to_num(share)[np.unique(grid.number[first] % size)].std()
    return usual[grid.number % size] if swing > max(0.2, 1.2 * spread_of(seen - share)) else None


def _middles(table: Floats) -> Floats:
    """The median of the known values in each row."""
    ordered, count, rows = np.sort(table), (~np.isnan(table)).sum(axis=1), np.arange(len(table))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)
