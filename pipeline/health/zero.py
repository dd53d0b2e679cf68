"""A gauge's zero: jumps, and drift that neither the seasons nor the witnesses explain."""

from collections.abc import Mapping

import numpy as np

from pipeline.arrays import NS, YEAR, Floats, Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault
from pipeline.health.steps import abrupt_steps
from pipeline.health.witnesses import CONDITIONS, Conditions, explained_by

_LEAST_JUMP, _LEAST_DRIFT = 0.25, 0.25
"""In units of the usual level."""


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


def zero_jumps(
    gauge: GaugeHistory, sudden: Mask, peers: Mapping[str, Mask], conditions: Conditions, grid: CellGrid
) -> list[SensorFault]:
    """Sudden steps that last, that the gauge does not make a habit of, and that its peers do not share.

    `sudden` and `peers` hold `sudden_steps`.
    """
    explained = explained_by(gauge.mean, conditions, grid, False)
    rest, reach = gauge.mean - (0 if explained is None else explained), grid.per_day
    cells, found = np.flatnonzero(sudden), dict[int, tuple[int, float]]()
    for cell in cells.tolist():
        size, time = gauge.step[cell], int(grid.start[cell] + gauge.step_after[cell] * NS)
        alike = np.abs(gauge.step) > abs(size) / 2
        before, after = rest[max(cell - reach, 0) : cell], rest[cell + 1 : cell + reach + 1]
        if (
            (alike & (sudden | (np.abs(gauge.step) > gauge.level))).sum() > max(4, len(rest) / reach / 30)
            or np.isnan(before).all()
            or (~np.isnan(after)).sum() < reach / 2
        ):
            continue
        undone = (sudden & alike & (gauge.step * size < 0))[max(cell - reach, 0) : cell + reach + 1].any()
        if (
            not undone
            and (np.nanmean(after) - np.nanmean(before)) / size > 0.3
            and not found.keys() & {cell - 1}
        ):
            found[cell] = time, float(size)
    # A jump in a gap, or one too small to show within minutes, shows from day to day.
    for step in abrupt_steps(rest, grid, _LEAST_JUMP * float(np.nanmedian(gauge.level))):
        cell = min(found, key=lambda own: abs(own - step.cell), default=step.cell)
        if abs(cell - step.cell) > 1 or cell not in found:
            found[step.cell] = int(gauge.first[step.cell]), step.size
        elif abs(step.size / found[cell][1] - 1) < 0.3:  # Days give its size better than minutes do.
            found[cell] = found[cell][0], step.size
    faults, witnesses = [], (*peers, *[CONDITIONS] * (explained is not None))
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


def without_jumps(gauge: GaugeHistory, faults: list[SensorFault]) -> Floats:
    mean = gauge.mean.copy()
    for fault in faults:
        mean -= (fault.shift or fault.size * (fault.kind == "zero_jump")) * (gauge.last > fault.start)
        mean[(gauge.first <= fault.start + 3600 * NS) & (gauge.last >= fault.start - 3600 * NS)] = np.nan
    return mean


def drift(
    gauge: GaugeHistory, mean: Floats, peers: Mapping[str, Floats], conditions: Conditions, grid: CellGrid
) -> list[SensorFault]:
    """A ramp in the daily `mean`. `peers` are the means of other gauges."""
    explained = explained_by(mean, conditions, grid, False)
    rest = mean - (0 if explained is None else explained)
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
    thermometer = explained is not None and np.nanstd(grid.changes(rest, grid.per_day)) < 0.3 * np.nanstd(
        grid.changes(mean, grid.per_day)
    )
    models = [[*plain, *waves]] + [[*plain, own] for own in seen] + [plain] * bool(thermometer)
    # The weather of a few weeks can pass for a ramp, unless a witness had the same weather.
    ramps = [
        _ramp(years, daily, np.column_stack(own), least, 6 if own is not models[0] else 10) for own in models
    ]
    alone, witnessed = ramps[0], [own for own in ramps[1:] if own]
    if len(ramps) == 1:
        ramp = alone
    elif len(witnessed) < len(ramps) - 1 - (len(ramps) > 3):
        ramp = None
    else:
        ramp = sorted(witnessed, key=lambda own: own[1])[len(witnessed) // 2]
        # Of two gauges that part, the one that has moved is at fault.
        if len(ramps) == 2 and seen and not (alone and alone[1] / ramp[1] > 0.5):
            ramp = None
    if not ramp:
        return []
    witnesses = (*peers, *[CONDITIONS] * (explained is not None))
    return [SensorFault("drift", int(gauge.first[cells[ramp[0]]]), gauge.end, ramp[1], witnesses, True)]


def _ramp(
    years: Floats, values: Floats, model: Floats, least: float, errors: float
) -> tuple[int, float] | None:
    """The day on which a ramp begins, and its whole rise, if its slope is that many standard `errors`."""
    parts = np.linalg.svd(model / (np.linalg.norm(model, axis=0) + 1e-30), full_matrices=False)
    basis: Floats = parts.U[:, parts.S > 1e-9]
    rest, size = values - basis @ (basis.T @ values), len(values)

    def after(columns: Floats) -> Floats:
        return np.asarray(columns[::-1].cumsum(axis=0)[::-1])

    # Sums over the days after each possible start give every ramp's fit at once.
    along = after(basis * years[:, None]) - years[:, None] * after(basis)
    squares = after(years**2) - 2 * years * after(years) + years**2 * np.arange(size, 0, -1)
    free = np.maximum(squares - (along**2).sum(axis=1), 1e-12 * squares[0])[:-5]
    moment = (after(rest * years) - years * after(rest))[:-5]
    start = int((moment**2 / free).argmax())
    slope, ramp = moment[start] / free[start], (years - years[start]).clip(0)
    left = rest - slope * (ramp - basis @ (basis.T @ ramp))
    # Weather lasts, so the days count for fewer than they are. A short record hides how long it lasts.
    memory = float(np.clip(left[1:] @ left[:-1] / (left @ left + 1e-300) + 8 / size, 0, 0.98))
    error = np.sqrt(left @ left / (size - basis.shape[1] - 2) / free[start] * (1 + memory) / (1 - memory))
    rise = float(slope * ramp[-1])
    return (start, rise) if abs(slope) > errors * error and abs(rise) > least else None
