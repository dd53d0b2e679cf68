"""A gauge's gain and sign."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault, spread_of
from pipeline.health.rhythms import TIDE, WEEK, Tide, weekly_pattern
from pipeline.health.steps import Step, abrupt_steps, gradual_step, lone_leaps, step_of_weeks, with_onset
from pipeline.health.witnesses import (
    CONDITIONS,
    Conditions,
    against_field,
    agreement,
    explained_by,
    scaled_to,
)

_LEAST, _LEAST_ALONE, _LEAST_GRADUAL = np.log([1.02, 1.15, 1.25])
"""The least changes of gain to look for."""
_BEYOND_TURNS, _BEYOND_SEASONS, _STOPPED = np.log([1.5, 3.5, 7])
"""What a turning load, the seasons and a stopped machine can do to the level for weeks."""


def _steps(values: Floats, grid: CellGrid, least: float = _LEAST) -> list[Step]:
    """Those of a gauge's level against a witness."""
    steps = abrupt_steps(values, grid, least)
    gradual = None if steps else gradual_step(values, grid, _LEAST_GRADUAL, 5)
    return [gradual] if gradual else steps


def _steps_alone(level: Floats, grid: CellGrid) -> list[Step]:
    """With no witness, a machine that stops and starts must not pass for a fault."""
    steps = abrupt_steps(level, grid, _LEAST_ALONE) or lone_leaps(level, grid, _LEAST_ALONE)
    if any(own.size < -_STOPPED or (own.size > _STOPPED and own.cell < 14 * grid.per_day) for own in steps):
        return []
    # Nor may a return to a level that it had before.
    daily = [grid.daily(level[: max(own.cell - 1, 1)])[1] for own in steps]
    steps = [
        own
        for own, days in zip(steps, daily, strict=True)
        if own.size < _STOPPED or days.max(initial=-np.inf) < own.before + own.size / 2
    ]
    gradual = None if steps else gradual_step(level, grid, _BEYOND_SEASONS, 21)
    return [gradual] if gradual else steps


class _Testimony(NamedTuple):
    """A gauge's logarithmic gain as one witness sees it, and the steps that it finds in it."""

    gain: Floats
    weight: Floats
    steps: list[Step]
    scatter: float
    """Of its changes from one day to the next."""

    @classmethod
    def of(cls, gain: Floats, steps: list[Step], grid: CellGrid, weight: Floats | None = None) -> Self:
        scatter = spread_of(grid.changes(gain, grid.per_day))
        return cls(gain, np.ones(len(gain)) if weight is None else weight, steps, scatter)

    def placed(self, step: Step, grid: CellGrid) -> Step:
        return with_onset(step, self.gain, self.weight, grid, self.steps)


def _near(one: Step, other: Step, grid: CellGrid) -> bool:
    return abs(one.cell - other.cell) <= grid.per_day * (14 if one.gradual or other.gradual else 2)


def _shift(values: Floats, step: Step, grid: CellGrid) -> float:
    """How far the values move across a step, as a share of it; NaN if they are not known on both sides."""
    skip, reach = (grid.per_day * days for days in ((2, 30) if step.gradual else (0, 2)))
    sides = (
        values[max(step.cell - reach, 0) : max(step.cell - skip, 0)],
        values[step.cell + skip : step.cell + reach],
    )
    before, after = (own[~np.isnan(own)] for own in sides)
    return (
        float(np.median(after) - np.median(before)) / step.size
        if min(len(before), len(after)) > 2
        else np.nan
    )


def _testimonies(
    level: Floats, peers: Mapping[str, Floats], conditions: Conditions, tide: Tide | None, grid: CellGrid
) -> dict[str, _Testimony]:
    """By witness, the closest first. The level itself, which is no witness, comes last as ""."""
    gains = {name: level - scaled_to(level, own, grid) for name, own in peers.items()}
    if (explained := explained_by(level, conditions, grid, True)) is not None:
        gains[CONDITIONS] = level - explained
    heard = {name: _Testimony.of(own, _steps(own, grid), grid) for name, own in gains.items()}
    if (told := heard.get(CONDITIONS)) and not told.steps:
        # A turning load blurs a step against them. But it does not turn at once and then hold for weeks.
        step = step_of_weeks(told.gain, told.weight, grid, _BEYOND_TURNS)
        if step and not (step := told.placed(step, grid)).gradual:
            told.steps.append(step)
    if tide:
        gain = np.log(np.abs(tide.factor).clip(0.02))
        heard[TIDE] = _Testimony.of(gain, _steps(gain, grid, _LEAST_ALONE), grid, tide.weight)
    elif (usual := weekly_pattern(level, grid)) is not None:
        step = step_of_weeks(level - usual, weight := np.exp(2 * usual), grid, _LEAST_GRADUAL)
        heard[WEEK] = _Testimony.of(level - usual, [step] if step else [], grid, weight)
    heard = dict(sorted(heard.items(), key=lambda own: own[1].scatter))
    return heard if gains else heard | {"": _Testimony.of(level, _steps_alone(level, grid), grid)}


def _borne_out(
    step: Step, by: str, heard: Mapping[str, _Testimony], grid: CellGrid
) -> tuple[str, ...] | None:
    """The witnesses of a step that one of them has found; None if the others speak against it."""
    agree, deny = list[str](), list[float]()
    for name, own in heard.items():
        # A witness that follows the load only roughly has no say against one that follows it closely.
        close, shift = 4 * own.scatter < abs(step.size), _shift(own.gain, step, grid)
        if any(_near(step, other, grid) and other.size * step.size > 0 for other in own.steps) or (
            close and shift > 0.6
        ):
            agree.append(name)
        elif name and shift < 0.4 and (close or own.scatter < 1.5 * heard[by].scatter):
            deny.append(own.scatter)
    # A turn of the load can hold for some days.
    if len(agree) == 1 and by and step.days < 5 and abs(step.size) < 7 * heard[by].scatter:
        return None
    if len(deny) >= len(agree) or min(deny, default=np.inf) < heard[by].scatter / 2:
        return None
    return tuple(filter(None, agree))


def _has_moved(level: Floats, step: Step, witness: str, grid: CellGrid) -> bool:
    """Of two gauges that part, the one that has moved is at fault. Slowly, the load itself can part them."""
    if witness in (TIDE, WEEK):
        return True
    if witness == CONDITIONS and step.size < -_STOPPED:
        return False
    lasted = len(level) - step.cell > 21 * grid.per_day
    if step.gradual and abs(step.size) < (3 if lasted else 5) * _LEAST_GRADUAL:
        return False
    return witness == CONDITIONS or not _shift(level, step, grid) <= 0.3


def _level_changes(
    gauge: GaugeHistory,
    peers: Mapping[str, GaugeHistory],
    conditions: Conditions,
    tide: Tide | None,
    grid: CellGrid,
) -> list[SensorFault]:
    level, found = _log_response(gauge), list[tuple[Step, tuple[str, ...]]]()
    heard = _testimonies(
        level, {name: _log_response(own) for name, own in peers.items()}, conditions, tide, grid
    )
    for name, own in heard.items():
        earlier = [step for step, _ in found]
        for step in own.steps:
            if any(_near(step, other, grid) for other in earlier):
                continue
            witnesses = _borne_out(step, name, heard, grid)
            if witnesses is not None and (len(witnesses) != 1 or _has_moved(level, step, witnesses[0], grid)):
                found.append((own.placed(step, grid), witnesses))
    faults = [_fault(gauge, step, float(np.exp(step.size)), witnesses, grid) for step, witnesses in found]
    for step, witnesses in _sign_changes(gauge, peers, tide, grid):
        twin = next(
            (
                own
                for own in faults
                if abs(own.start - gauge.first[step.cell]) <= 2 * grid.length * grid.per_day
            ),
            None,
        )
        faults = [own for own in faults if own is not twin]
        faults.append(_fault(gauge, step, -(twin.size if twin else 1.0), witnesses, grid))
    return sorted(faults, key=lambda own: own.start)


class _FieldChange(NamedTuple):
    fault: SensorFault
    missed: float
    """The share of the gauge that one factor on what its peers say misses afterwards."""
    as_before: bool


def _field_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], grid: CellGrid
) -> tuple[list[_FieldChange], Mask]:
    """Changes against all the peers together, and the cells in which they tell its moments."""
    if not (fit := against_field(gauge, list(peers.values()), grid)):
        return [], np.zeros(len(grid.number), np.bool_)
    (factor, missed), found = fit, []
    field = _Testimony.of(gain := np.log(np.abs(factor) + 1e-9), _steps(gain, grid, 2 * _LEAST), grid)
    flips = [own._replace(size=0.0, before=0.0) for own in _reversals(np.sign(factor), grid, 1)]
    for step in field.steps + [
        own for own in flips if not any(_near(own, other, grid) for other in field.steps)
    ]:
        cells, month = np.flatnonzero(~np.isnan(missed)), 30 * grid.per_day
        sides = cells[cells < step.cell - 1][-month:], cells[cells > step.cell][:month]
        before, after = (
            float(np.quantile(missed[own] + np.nan_to_num(gain[own] - step.before - size) ** 2, 0.75))
            for own, size in zip(sides, (0, step.size), strict=True)
        )
        side = -1 if any(_near(step, own, grid) for own in flips) else 1
        # What the peers miss of a gauge also moves the factor, for as long as the load keeps its direction.
        doubt = np.sqrt(np.median(missed[sides[1]]) * (1 + 7 * grid.per_day / len(sides[1])))
        if side < 0 or abs(step.size) > 2 * _LEAST + doubt:
            placed = field.placed(step, grid) if step.size else step
            fault = _fault(gauge, placed, float(np.exp(step.size) * side), tuple(peers), grid)
            found.append(_FieldChange(fault, after, after < 3 * before + 0.01))
    return found, ~np.isnan(factor)


def _parts_from_all(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], fault: SensorFault, grid: CellGrid
) -> bool:
    step = Step(int(gauge.first.searchsorted(fault.start)), float(np.log(abs(fault.size))), 0.0, True)
    gains = (_log_response(gauge) - _log_response(own) for own in peers.values())
    return bool(step.size) and all(_shift(own, step, grid) > 0.5 for own in gains)


def gain_changes(
    gauges: Mapping[str, GaugeHistory],
    peers: Mapping[str, Sequence[str]],
    conditions: Conditions,
    tides: Mapping[str, Tide | None],
    grid: CellGrid,
) -> dict[str, list[SensorFault]]:
    """By gauge. One gauge's fault moves its peers against it too, so each change is laid to one of them."""
    theirs = {name: {other: gauges[other] for other in peers[name]} for name in gauges}
    pairwise = {
        name: _level_changes(own, theirs[name], conditions, tides[name], grid) for name, own in gauges.items()
    }
    fitted = {name: _field_changes(own, theirs[name], grid) for name, own in gauges.items()}

    def together(one: SensorFault, other: SensorFault) -> bool:
        return abs(one.start - other.start) <= grid.length * grid.per_day * (
            30 if one.gradual or other.gradual else 1
        )

    def is_sure(fault: SensorFault) -> bool:
        return len(fault.witnesses) != 1 or TIDE in fault.witnesses

    # A turning load changes the levels, and leaves the field as it is.
    for name, (in_field, told) in fitted.items():
        for own in list(pairwise[name]):
            vouched = told[grid.start + grid.length > own.start][: 2 * grid.per_day].mean() > 0.5
            if vouched and not any(together(own, other.fault) for other in in_field):
                pairwise[name].remove(own)
    changes = {}
    for name, found in pairwise.items():
        sure = [own for other in peers[name] for own in pairwise[other] if is_sure(own)]
        found = [own for own in found if is_sure(own) or not any(together(own, other) for other in sure)]
        # Against the field, only the gauge at fault stays a plain factor on what the others say.
        for fault, share, as_before in fitted[name][0]:
            rivals = [
                own.missed for other in peers[name] for own in fitted[other][0] if together(fault, own.fault)
            ]
            if all(fitted[other][1].any() for other in peers[name]) and all(
                own > 2 * share for own in rivals
            ):
                at_fault = True
            else:  # Gauges that all move alike need their levels to tell which it is.
                at_fault = all(own > share / 2 for own in rivals) and _parts_from_all(
                    gauges[name], theirs[name], fault, grid
                )
            at_fault = at_fault and as_before and not any(together(fault, own) for own in sure)
            if share < 0.15 and (at_fault or any(together(own, fault) for own in found)):
                found = [own for own in found if not together(own, fault)] + [fault]
        changes[name] = sorted(found, key=lambda own: own.start)
    return changes


def _log_response(gauge: GaugeHistory) -> Floats:
    """Unknown where there is mostly noise, which no gain of the gauge scales."""
    return np.log(np.where(gauge.noise < 0.6 * gauge.level, gauge.response, np.nan))


def _reversals(values: Floats, grid: CellGrid, least: float) -> list[Step]:
    return [
        own for own in abrupt_steps(values, grid, least) if -1.6 < 1 + own.size / (own.before or 1e-9) < -0.6
    ]


def _sign_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], tide: Tide | None, grid: CellGrid
) -> list[tuple[Step, tuple[str, ...]]]:
    """A flipped gauge opposes the tide and the peers that it followed, and its pulses point the other way."""
    if tide:
        return [(own, (TIDE,)) for own in _reversals(np.sign(tide.factor), grid, 1)]
    responding = np.where(gauge.noise < 0.6 * gauge.level, 1, np.nan)
    if pulses := _reversals(gauge.asymmetry * responding, grid, 0.3):
        return [(own, ()) for own in pulses]
    sides = {name: agreement(gauge, own) * responding for name, own in peers.items()}
    flips = {
        name: _reversals(own, grid, 0.4)
        for name, own in sides.items()
        if np.nan_to_num(np.abs(own)).mean() > 0.25 * np.mean(~np.isnan(own))
    }
    found = list[tuple[Step, tuple[str, ...]]]()
    for step in (own for steps in flips.values() for own in steps):
        same = tuple(name for name, steps in flips.items() if any(_near(step, own, grid) for own in steps))
        if 2 * len(same) > len(flips) and not any(_near(step, own, grid) for own, _ in found):
            found.append((step, same))
    return found


def _fault(
    gauge: GaugeHistory, step: Step, factor: float, witnesses: tuple[str, ...], grid: CellGrid
) -> SensorFault:
    cell, reach = min(step.cell, len(grid.number) - 1), 2 * grid.per_day
    sides = gauge.mean[: max(cell - 1, 1)], gauge.mean[cell:]
    before, after = (own[~np.isnan(own)] for own in sides)
    level = float(before[-reach:].mean()) if len(before) else 0.0
    shift = float(after[1 : reach + 1].mean()) - level if len(after) > 1 and not step.gradual else 0.0
    return SensorFault(
        "gain_change", int(gauge.first[cell]), gauge.end, factor, witnesses, step.gradual, shift, level
    )
