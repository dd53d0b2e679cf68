"""Lasting steps in a series that should have stayed level."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.health.history import CellGrid, spread_of

_MOST_STEPS = 6
_DAYS_BEFORE, _DAYS_AFTER = 60, 30


class Step(NamedTuple):
    cell: int
    """The first that is clearly after it."""
    size: float
    before: float
    gradual: bool = False


def abrupt_steps(values: Floats, grid: CellGrid, least: float) -> list[Step]:
    """Changes within two cells that dwarf the usual ones, and leave the series apart from its past for a
    day."""
    cells = np.flatnonzero(~np.isnan(values))
    if len(cells) < 3 * grid.per_day:
        return []
    known, reach = values[cells], grid.per_day
    # Between the medians of the days on either side, one rough cell or a quiet night is no step.
    medians = np.median(np.lib.stride_tricks.sliding_window_view(known, reach), axis=1)
    change = medians[reach + 1 :] - medians[: -reach - 1]
    size, places = np.abs(change), list[int]()
    bar = max(least, 4 * spread_of(change) if len(change) > 10 * reach else 0)
    while len(places) < _MOST_STEPS and size.max(initial=0) > bar:
        first = max((peak := int(size.argmax())) - reach // 2, 0)
        size[max(peak - reach, 0) : peak + reach + 1] = 0
        places.append(first + _best_split(known[first : peak + 2 * reach + reach // 2 + 1]))
    usual_leap = 5 * spread_of(grid.changes(values, 3 if len(cells) < 10 * reach else 2))
    edges, steps = [0, *sorted(set(places)), len(known)], []
    for previous, place, following in zip(edges, edges[1:], edges[2:], strict=False):
        before = known[max(previous + 1, place - _DAYS_BEFORE * reach) : place - 1]
        after = known[place + 1 : min(following - 1, place + _DAYS_AFTER * reach)]
        if len(before) >= 2 * reach - 2 and len(after) >= reach - 1 and len(before) * len(after):
            level, whole = float(np.median(before)), float(np.median(after) - np.median(before))
            near = np.median(after[: max(reach // 2, 1)]) - np.median(before[-max(reach // 2, 1) :])
            leap = known[place + 1] - known[place - 2]
            sharp = leap / (whole or 1) * (abs(leap) > usual_leap)
            if abs(whole) > least and near / whole > 0.7 and sharp > 0.6 and _apart(before, after, reach):
                steps.append(Step(int(cells[place]), whole, level))
    return steps


def lone_leap(values: Floats, grid: CellGrid, least: float) -> list[Step]:
    """A change within two cells that is unlike any other and holds for a day, in a series that wanders."""
    change, reach = grid.changes(values), grid.per_day
    size = np.nan_to_num(np.abs(change))
    cell = int(size.argmax())
    others = np.delete(size, slice(max(cell - 2, 0), cell + 3))
    if np.count_nonzero(size) < 14 * reach or size[cell] < max(
        least, 7 * spread_of(change), 1.6 * others.max()
    ):
        return []
    before, after = values[max(cell - 1 - reach, 0) : cell - 1][::-1], values[cell : cell + reach]
    if min(len(before), len(after)) < reach or np.isnan([*before, *after]).any():
        return []
    near, day = (float(np.median(after[:count]) - np.median(before[:count])) for count in (3, reach))
    cell -= int(abs(values[cell - 1] - after[0]) < abs(near) / 2)
    return [Step(cell, near, float(before[0]))] if near / size.max() ** 2 * day > 0.4 else []


def _best_split(values: Floats) -> int:
    """The place at which two levels fit best."""
    count = np.arange(1, len(values))
    return 1 + int(
        (np.abs((values - values.mean()).cumsum()[:-1]) / np.sqrt(count * (len(values) - count))).argmax()
    )


def _daily(values: Floats, reach: int) -> Floats:
    whole = values[: len(values) // reach * reach]
    return np.median(whole.reshape(-1, reach), axis=1) if len(whole) else np.median(values, keepdims=True)


def _apart(before: Floats, after: Floats, reach: int) -> bool:
    """Whether the days after lie well outside the days before. Few days must lie further out."""
    old, new = _daily(before[::-1], reach), _daily(after, reach)
    scatter = max(float(old.std()), spread_of(before) / np.sqrt(reach), spread_of(new) / 2)
    if len(old) < 14:  # So few days may not have shown how far it wanders.
        scatter = max(scatter, spread_of(before), spread_of(after))
    return bool(abs(np.median(new) - np.median(old)) > scatter * (3.2 + 3 / np.sqrt(len(new)) + 3 / len(old)))


def gradual_step(values: Floats, grid: CellGrid, least: float, days: int) -> Step | None:
    """A move to another level that has lasted some `days`, and on which hardly a day is like any before."""
    cells, daily = grid.daily(values)
    if len(daily) < 14 + days:
        return None
    place = int(np.clip(_best_split(daily), 14, len(daily) - days))
    before, after = daily[: max(place - 3, 14)], daily[min(place + 3, len(daily) - days) :]
    level, size = float(np.median(before)), float(np.median(after) - np.median(before))
    side = np.sign(size)
    if abs(size) < least or np.quantile(side * after, 0.1) < np.quantile(side * before, 0.95) + 0.1 * abs(
        size
    ):
        return None
    # It began where a ramp between the two levels fits best.
    near = np.arange(max(place - 30, 0), min(place + 30, len(daily)))
    start, length = np.meshgrid(near[near <= place], np.arange(1, 31))
    ramps = ((near - start[..., None]) / length[..., None]).clip(0, 1)
    ramps = np.log1p(np.expm1(size) * ramps)
    best = ((daily[near] - level - ramps) ** 2).sum(axis=-1).argmin()
    return Step(int(cells[start.ravel()[best]]) + grid.per_day // 2, size, level, True)
