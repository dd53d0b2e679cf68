"""A gauge's zero: jumps, and drift that neither the seasons nor the witnesses explain."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from pipeline.arrays import NS, YEAR, Floats, Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault, spread_of
from pipeline.health.rhythms import daily_warmth
from pipeline.health.steps import Step, abrupt_steps, lone_leaps
from pipeline.health.witnesses import CONDITIONS, Conditions, explained_by

_LEAST_JUMP, _LEAST_DRIFT = 0.25, 0.25
"""In units of the usual level."""
_SEASONS = 3.0
"""In the open air, the usual size of the seasons in standard deviations of the weather."""


def sudden_steps(gauge: GaugeHistory) -> Mask:
    """The cells whose step of the mean dwarfs what the load and the tide do to it."""
    size, usual = np.abs(gauge.step), np.nanmedian(gauge.level)
    # A jump raises the level of its own cell, and not that of both neighbours.
    beside = np.pad(gauge.level, 1, constant_values=np.nan)
    level = np.fmin(gauge.level, np.fmax(beside[2:], beside[:-2]))
    if (known := ~np.isnan(size + level)).sum() < 8:
        return np.zeros(len(size), np.bool_)
    common = np.maximum(np.median(size[known] / level[known]) * level, np.median(size[known]))
    bar = max(3.0, 2 * float(np.quantile((size / (common + 1e-30))[known], 0.9)))
    return np.asarray(
        (size > bar * common) & (size > max(_LEAST_JUMP * usual, np.quantile(size[known], 0.9)))
    )


class Zero(NamedTuple):
    """A gauge's mean without what the tide and the conditions do to it."""

    rest: Floats
    witnesses: tuple[str, ...]
    thermometer: bool
    """Whether the conditions explain nearly all of its changes from day to day."""

    @classmethod
    def of(cls, mean: Floats, conditions: Conditions, grid: CellGrid) -> Self:
        if (explained := explained_by(mean, conditions, grid, False)) is None:
            return cls(mean, (), False)
        left, whole = (np.nanstd(grid.changes(own, grid.per_day)) for own in (mean - explained, mean))
        return cls(mean - explained, (CONDITIONS,), bool(left < 0.3 * whole))


def _sudden_jumps(
    gauge: GaugeHistory, sudden: Mask, rest: Floats, grid: CellGrid
) -> dict[int, tuple[int, float]]:
    """By cell, the time and size of those that show within minutes."""
    found, reach = dict[int, tuple[int, float]](), grid.per_day
    wander, usual = (spread_of(grid.changes(rest)), np.nanmedian(gauge.level)) if sudden.any() else (0, 0)
    for cell in np.flatnonzero(sudden).tolist():
        size, time = gauge.step[cell], int(grid.start[cell] + gauge.step_after[cell] * NS)
        alike = np.abs(gauge.step) > abs(size) / 2
        before, after = (
            own[~np.isnan(own)]
            for own in (rest[max(cell - reach, 0) : cell], rest[cell + 1 : cell + reach + 1])
        )
        habit = (alike & (sudden | (np.abs(gauge.step) > gauge.level))).sum() > max(4, len(rest) / reach / 30)
        if habit or not len(before) or len(after) < reach / 2 or cell - 1 in found:
            continue
        undone = (sudden & alike & (gauge.step * size < 0))[max(cell - reach, 0) : cell + reach + 1].any()
        # A small one could be a gust or a brief stop, unless the hours on either side bear it out.
        clear = abs(size) > max(usual, gauge.level[cell]) or (
            abs(size) > 1.5 * wander and 0.5 < (after[0] - before[-1]) / size < 2
        )
        if clear and not undone and (after.mean() - before.mean()) / size > 0.3:
            found[cell] = time, float(size)
    return found


def _may_have_jumped(gauge: GaugeHistory, step: Step) -> bool:
    """Where the gauge recorded all the time, a jump cannot have passed without a step of about its size."""
    around = slice(max(step.cell - 2, 0), step.cell + 2)
    paused = gauge.first[around][1:] - gauge.last[around][:-1] > 60 * NS
    return bool(paused.any() or not np.abs(gauge.step[around]).max() < 0.4 * abs(step.size))


def zero_jumps(
    gauge: GaugeHistory, zero: Zero, sudden: Mask, peers: Mapping[str, Mask], grid: CellGrid
) -> list[SensorFault]:
    """Sudden steps that last, that the gauge does not make a habit of, and that its peers do not share.

    `sudden` and `peers` hold `sudden_steps`.
    """
    found, reach = _sudden_jumps(gauge, sudden, zero.rest, grid), grid.per_day
    # A jump in a gap, or one too small to stand out within minutes, shows from day to day.
    least = _LEAST_JUMP * float(np.nanmedian(gauge.level))
    for step in abrupt_steps(zero.rest, grid, least) or lone_leaps(zero.rest, grid, least):
        cell = min(found, key=lambda own: abs(own - step.cell), default=step.cell)
        if abs(cell - step.cell) > 1 or cell not in found:
            if _may_have_jumped(gauge, step):
                found[step.cell] = int(gauge.first[step.cell]), step.size
        elif abs(step.size / found[cell][1] - 1) < 0.3:  # Days give its size better than minutes do.
            found[cell] = found[cell][0], step.size
    faults, witnesses = [], (*peers, *zero.witnesses)
    for cell, (time, size) in sorted(found.items()):
        around = slice(max(cell - 1, 0), cell + 2)
        shared = sum(own[around].any() for own in peers.values())
        if 2 * shared <= len(peers) and not _stops_or_starts(gauge, cell, reach):
            faults.append(SensorFault("zero_jump", time, gauge.end, size, witnesses))
    return faults


def _stops_or_starts(gauge: GaugeHistory, cell: int, reach: int) -> bool:
    """A machine changes its level with its mean: at once, and unlike at that hour of the days around."""
    level = np.pad(np.log(gauge.level), reach + 1, constant_values=np.nan)
    before, change, after = (level[at + 2] - level[at] for at in (cell, cell + reach, cell + 2 * reach))
    return bool(abs(change) > 0.9 and not (before / change > 0.3 or after / change > 0.3))


def without_jumps(gauge: GaugeHistory, mean: Floats, faults: list[SensorFault]) -> Floats:
    for fault in faults:
        mean = mean - (fault.shift or fault.size * (fault.kind == "zero_jump")) * (gauge.last > fault.start)
        mean[(gauge.first <= fault.start + 3600 * NS) & (gauge.last >= fault.start - 3600 * NS)] = np.nan
    return mean


def drift(gauge: GaugeHistory, zero: Zero, peers: Mapping[str, Floats], grid: CellGrid) -> list[SensorFault]:
    """A ramp in the daily zero. `peers` are the means of other gauges."""
    rest = zero.rest
    # A day's mean holds a tide's remainder, unless the day is whole.
    whole = np.bincount(grid.day - grid.day[0], ~np.isnan(rest))[grid.day - grid.day[0]]
    rest = (
        np.where(whole >= np.median(whole[~np.isnan(rest)]), rest, np.nan)
        if (~np.isnan(rest)).any()
        else rest
    )
    cells, daily = grid.daily(rest)
    if len(daily) < 20:
        return []
    years = (grid.start[cells] - grid.start[cells[0]]) / NS / YEAR

    def by_day(values: Floats) -> Floats:
        own_cells, own = grid.daily(np.where(np.isnan(rest), np.nan, values))
        return np.interp(cells, own_cells, own) if len(own) else np.zeros(len(cells))

    waves = [own(2 * np.pi * k * years) for k in (1, 2)[: 1 + (years[-1] > 1.5)] for own in (np.sin, np.cos)]
    plain, least = [np.ones(len(years)), by_day(gauge.level)], _LEAST_DRIFT * float(np.nanmedian(gauge.level))
    # A peer that has not drifted with it, or a thermometer, stands for the seasons better than a sine does.
    seen = [by_day(own) for own in peers.values()]
    witnessed = [[own] for own in seen] + [[]] * zero.thermometer

    def against(columns: list[Floats], errors: float) -> tuple[int, float] | None:
        return _ramp(years, daily, np.column_stack([*plain, *columns]), least, errors)

    def alone() -> tuple[int, float] | None:
        """The weather of a few weeks can pass for a ramp, so it takes more without a witness."""
        model, warmth = np.column_stack([*plain, *waves]), daily_warmth(gauge.mean, grid)
        return _beyond_seasons(years, daily, model, len(waves), least, warmth) or against(waves, 10)

    shown = [(own, columns) for columns in witnessed if (own := against(columns, 6))]
    if not witnessed:
        ramp = alone()
    elif len(shown) < len(witnessed) - (len(witnessed) > 2):
        ramp = None
    else:
        ramp = sorted((own for own, _ in shown), key=lambda own: own[1])[len(shown) // 2]
        # Of two gauges that part, the one that has moved is at fault.
        if (len(witnessed) == 1 and seen and not ((moved := alone()) and moved[1] / ramp[1] > 0.5)) or (
            len(shown) > 1 and not against([own for _, columns in shown for own in columns], 6)
        ):
            ramp = None
    if not ramp:
        return []
    witnesses = (*peers, *zero.witnesses)
    return [SensorFault("drift", int(gauge.first[cells[ramp[0]]]), gauge.end, ramp[1], witnesses, True)]


class _Ramp(NamedTuple):
    start: int
    rise: float
    errors: float
    """Its slope in standard errors, if the days were independent."""
    left: Floats

    @property
    def memory(self) -> float:
        """How much of what is left lasts from one day to the next. A short record hides some of it."""
        left = self.left
        return float(np.clip(left[1:] @ left[:-1] / (left @ left + 1e-300) + 8 / len(left), 0, 0.98))


def _ramp(
    years: Floats, values: Floats, model: Floats, least: float, errors: float
) -> tuple[int, float] | None:
    """The day on which a ramp begins, and its whole rise, if its slope is that many standard `errors`."""
    best = _best_ramp(years, values, model)
    # Weather lasts, so the days count for fewer than they are.
    clear = best.errors * np.sqrt((1 - best.memory) / (1 + best.memory)) > errors
    return best[:2] if clear and abs(best.rise) > least else None


def _beyond_seasons(
    years: Floats, values: Floats, model: Floats, waves: int, least: float, warmth: float
) -> tuple[int, float] | None:
    """As `_ramp`, for a gauge that feels the day's `warmth`. Then it feels all the weather too, and its
    seasons, the last columns of the `model`, are only a few times as large as that."""
    free = _best_ramp(years, values, model)
    if warmth < 0.2 * free.left.std():
        return None
    limits = np.eye(model.shape[1])[-waves:] * np.sqrt(1 - free.memory**2) / _SEASONS
    best = _best_ramp(years, values, model, free.memory, limits)
    return best[:2] if best.errors > 6 and abs(best.rise) > least else None


def _best_ramp(
    years: Floats, values: Floats, model: Floats, memory: float = 0, limits: Floats | None = None
) -> _Ramp:
    """By least squares on what each day adds to the `memory` of the last. `limits` hold the model back."""

    def news(own: Floats) -> Floats:
        return np.concatenate([own[:1] * np.sqrt(1 - memory**2), own[1:] - memory * own[:-1]])

    def after(columns: Floats) -> Floats:
        return np.asarray(columns[:0:-1].cumsum(axis=0)[::-1][:-4])

    model, size = news(model) if limits is None else np.vstack([news(model), limits]), len(values)
    parts = np.linalg.svd(model / (np.linalg.norm(model, axis=0) + 1e-30), full_matrices=False)
    basis: Floats = parts.U[:, parts.S > 1e-9]
    rest = np.pad(news(values), (0, len(model) - size))
    rest -= basis @ (basis.T @ rest)
    # Sums over the days after each possible start give every ramp's fit at once.
    time, origin, days = news(years), (1 - memory) * years[:-5], basis[:size]
    along = after(days * time[:, None]) - origin[:, None] * after(days)
    squares = after(time**2) - 2 * origin * after(time) + origin**2 * np.arange(size - 1, 4, -1)
    free = np.maximum(squares - (along**2).sum(axis=1), 1e-12 * squares[0])
    moment = after(rest[:size] * time) - origin * after(rest[:size])
    start = int((moment**2 / free).argmax())
    slope, ramp = moment[start] / free[start], (years - years[start]).clip(0)
    left = rest - slope * (np.pad(news(ramp), (0, len(model) - size)) - basis @ along[start])
    error = np.sqrt(left @ left / (size - basis.shape[1] - 2) / free[start]) + 1e-300
    return _Ramp(start, float(slope * ramp[-1]), float(abs(slope) / error), left[:size])
