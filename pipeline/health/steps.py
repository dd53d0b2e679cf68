"""Lasting steps in a series that should have stayed level."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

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
    days: float = np.inf
    """For how long the new level has held, where that is known."""

    def is_near(self, other: Self, grid: CellGrid) -> bool:
        return abs(self.cell - other.cell) <= grid.per_day * (14 if self.gradual or other.gradual else 2)

    def share_in(self, values: Floats, grid: CellGrid, days: float = 2) -> float:
        """How much of it other values make too; NaN if they are not known on both sides."""
        cell, skip = self.cell, 2 * grid.per_day * self.gradual
        reach = round(grid.per_day * (30 if self.gradual else days))
        sides = values[max(cell - reach, 0) : max(cell - skip, 0)], values[cell + skip : cell + reach]
        before, after = (own[~np.isnan(own)] for own in sides)
        if min(len(before), len(after)) < 3 or not self.size:
            return np.nan
        return float(np.median(after) - np.median(before)) / self.size


def abrupt_steps(values: Floats, grid: CellGrid, least: float) -> list[Step]:
    """Changes within two cells that dwarf the usual ones, and leave the series apart from its past for a
    day."""
    cells = np.flatnonzero(~np.isnan(values))
    if len(cells) < 3 * grid.per_day:
        return []
    known, reach = values[cells], grid.per_day
    # Between the medians of the days on either side, one rough cell or a quiet night is no step.
    ordered = np.sort(np.lib.stride_tricks.sliding_window_view(known, reach))
    medians = (ordered[:, (reach - 1) // 2] + ordered[:, reach // 2]) / 2
    change = medians[reach + 1 :] - medians[: -reach - 1]
    size, places = np.abs(change), list[int]()
    bar = max(least, 4 * spread_of(change) if len(change) > 10 * reach else 0)
    while len(places) < _MOST_STEPS and size.max(initial=0) > bar:
        first = max((peak := int(size.argmax())) - reach // 2, 0)
        size[max(peak - reach, 0) : peak + reach + 1] = 0
        places.append(first + _best_split(known[first : peak + 2 * reach + reach // 2 + 1]))
    if not places:
        return []
    usual_leap = 5 * spread_of(grid.changes(values, 3 if len(cells) < 10 * reach else 2))
    edges, previous, steps = [*sorted(set(places)), len(known)], 0, []
    for place, following in pairwise(edges):
        past = known[max(previous + 1, place - 365 * reach) : place - 1]
        before, after = (
            past[-_DAYS_BEFORE * reach :],
            known[place + 1 : min(following - 1, place + _DAYS_AFTER * reach)],
        )
        if len(before) >= 2 * reach - 2 and len(after) >= reach - 1 and len(before) * len(after):
            level, whole = float(np.median(before)), float(np.median(after) - np.median(before))
            near = np.median(after[: max(reach // 2, 1)]) - np.median(before[-max(reach // 2, 1) :])
            leap = known[place + 1] - known[place - 2]
            sharp = leap / (whole or 1) * (abs(leap) > usual_leap)
            if abs(whole) > least and near / whole > 0.7 and sharp > 0.6 and _apart(before, after, reach):
                # A level that it has visited before must last longer than those visits did.
                visits, days = (
                    np.count_nonzero((past - level) / whole > 0.7) / reach,
                    (len(after) + 1) / reach,
                )
                if days >= min(3 * visits, 14):
                    steps.append(Step(int(cells[place]), whole, level, days=days))
                    previous = place
    return steps


def lone_leaps(values: Floats, grid: CellGrid, least: float) -> list[Step]:
    """A change within two cells that is unlike any other and holds for a day, in a series that wanders; or
    two, as when a fault is mended."""
    change, reach = grid.changes(values), grid.per_day
    size, peaks = np.nan_to_num(np.abs(change)), list[tuple[int, float]]()
    if np.count_nonzero(size) < 14 * reach:
        return []
    for _ in range(3):
        peaks.append((cell := int(size.argmax()), float(size[cell])))
        size[max(cell - 2, 0) : cell + 3] = 0
    bar, steps = max(least, 7 * spread_of(change)), []
    lone = next((count for count in (2, 1) if peaks[count - 1][1] > max(bar, 1.6 * peaks[count][1])), 0)
    for cell, leap in sorted(peaks[:lone]):
        before, after = values[max(cell - 1 - reach, 0) : cell - 1][::-1], values[cell : cell + reach]
        if min(len(before), len(after)) < reach or np.isnan([*before, *after]).any():
            continue
        near, day = (float(np.median(after[:count]) - np.median(before[:count])) for count in (3, reach))
        if near * day > 0.4 * leap**2:
            steps.append(
                Step(cell - int(abs(values[cell - 1] - after[0]) < abs(near) / 2), near, float(before[0]))
            )
    return steps


def _best_split(values: Floats, weight: Floats | None = None) -> int:
    """The place at which two levels fit best."""
    weight = np.ones(len(values)) if weight is None else weight
    share, sums = (
        weight.cumsum()[:-1] / weight.sum(),
        (weight * (values - values @ weight / weight.sum())).cumsum(),
    )
    return 1 + int((sums[:-1] ** 2 / (share * (1 - share))).argmax())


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
    return Step(int(cells[place]), size, level, True)


def step_of_weeks(values: Floats, weight: Floats, grid: CellGrid, least: float) -> Step | None:
    """A move from one steady level to another that has outlasted any holiday."""
    weight = np.where(np.isnan(values), np.nan, weight)
    (cells, sums), (_, weights) = grid.daily(values * weight), grid.daily(weight)
    if len(cells) < 7 * 7:
        return None
    place = _best_split(sums / weights, weights)
    # Running means over a week, which do not reach across the step.
    sides = [
        np.convolve(sums[days], np.ones(7), "valid") / np.convolve(weights[days], np.ones(7), "valid")
        for days in (slice(max(place - 365, 0), place), slice(place, place + 365))
    ]
    if place < 26 or len(cells) - place < 24:
        return None
    before, after = sides
    level, size = float(np.median(before)), float(np.median(after) - np.median(before))
    side = np.sign(size)
    apart = np.quantile(side * after, 0.15) - np.quantile(side * before, 0.85)
    return (
        Step(int(cells[place]), size, level, True) if abs(size) > least and apart > 0.4 * abs(size) else None
    )


def at_leap(step: Step, values: Floats, grid: CellGrid) -> Step | None:
    """The step placed where other values, which wander, clearly make it too; None if they do not."""
    first, change = max(step.cell - 2 * grid.per_day, 0), grid.changes(values, 1)
    shares = np.nan_to_num(change[first : step.cell + 2 * grid.per_day] / step.size)
    second, best = np.sort(np.append(shares, 0))[-2:]
    if best > max(0.7, 2 * second, 4 * spread_of(change) / abs(step.size)):
        return step._replace(cell=first + int(shares.argmax()), gradual=False)
    return None


def with_onset(step: Step, values: Floats, weight: Floats, grid: CellGrid, others: Sequence[Step]) -> Step:
    """The step of a logarithmic gain, placed where a ramp between its two levels most likely begins."""
    reach = grid.per_day * (30 if step.gradual else 5)
    edges = [own.cell for own in others if own.cell != step.cell]
    first = max([step.cell - reach, 0, *(own + 1 for own in edges if own < step.cell)])
    stop = min([step.cell + reach, *(own - 1 for own in edges if own > step.cell)])
    cells = first + np.flatnonzero(~np.isnan(values[first:stop] + weight[first:stop]))
    if len(cells) < 2 * grid.per_day:
        return step
    low, high = sorted((step.before, step.before + step.size))
    weight, y = (
        weight[cells] / weight[cells].sum(),
        values[cells].clip(2 * low - high - 0.3, 2 * high - low + 0.3),
    )
    y = y - y @ weight
    starts = np.arange(cells[0] + 1, min(step.cell + reach // 3, cells[-1]) + 1)
    lengths = np.append(1e-3, np.geomspace(grid.per_day / 2, reach, 14))
    since = grid.number[cells] - grid.number[starts][:, None] + 0.5
    ramps = np.log1p(np.expm1(step.size) * (since / lengths[:, None, None]).clip(0, 1))
    ramps -= (ramps @ weight)[..., None]
    slopes = ((ramps @ (weight * y)) / (ramps**2 @ weight + 1e-30)).clip(0)
    misfit = y**2 @ weight - slopes * (ramps @ (weight * y))
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    # What is left wanders, so the cells count for fewer than they are.
    left = (y - slopes[best] * ramps[best]) * np.sqrt(weight)
    memory = np.clip(left[1:] @ left[:-1] / (left @ left + 1e-30), 0, 0.9)
    odds = np.exp((misfit.min() - misfit) / (left @ left + 1e-30) * len(y) / 2 * (1 - memory) / (1 + memory))
    abrupt = odds[0].sum() > odds[1:].sum() / (30 if step.gradual else 1000)
    if abrupt and not step.gradual:
        return step
    likely = (odds[0] if abrupt else odds[1:].sum(axis=0)).cumsum()
    return step._replace(cell=int(starts[likely.searchsorted(likely[-1] / 2)]), gradual=not abrupt)
