"""A gauge's gain and sign, and its noise."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault, spread_of
from pipeline.health.steps import Step, abrupt_steps, gradual_step, lone_leap
from pipeline.health.witnesses import (
    CONDITIONS,
    Conditions,
    against_field,
    agreement,
    explained_by,
    scaled_to,
)

_LEAST, _LEAST_ALONE, _LEAST_GRADUAL, _STOPPED = np.log([1.02, 1.15, 1.25, 7])


def _steps(values: Floats, grid: CellGrid) -> list[Step]:
    """Those of a gauge's level against a witness."""
    steps = abrupt_steps(values, grid, _LEAST)
    gradual = None if steps else gradual_step(values, grid, _LEAST_GRADUAL, 5)
    return [gradual] if gradual else steps


def _steps_alone(level: Floats, grid: CellGrid) -> list[Step]:
    """With no witness, a machine that stops and starts must not pass for a fault."""
    steps = abrupt_steps(level, grid, _LEAST_ALONE) or lone_leap(level, grid, _LEAST_ALONE)
    if any(own.size < -_STOPPED or (own.size > _STOPPED and own.cell < 14 * grid.per_day) for own in steps):
        return []
    # Nor may a return to a level that it had before.
    daily = [grid.daily(level[: max(own.cell - 1, 1)])[1] for own in steps]
    steps = [
        own
        for own, days in zip(steps, daily, strict=True)
        if own.size < _STOPPED or days.max(initial=-np.inf) < own.before + own.size / 2
    ]
    gradual = None if steps else gradual_step(level, grid, 2 * _LEAST_GRADUAL, 21)
    return [gradual] if gradual else steps


def _agreed(by_witness: Mapping[str, list[Step]], grid: CellGrid) -> list[tuple[Step, tuple[str, ...]]]:
    """The steps that show against more than half of the witnesses."""
    found: list[tuple[Step, tuple[str, ...]]] = []
    for step in sorted((own for steps in by_witness.values() for own in steps), key=lambda own: own.gradual):
        slack = grid.per_day * (14 if step.gradual else 1)
        same = {
            name: own
            for name, steps in by_witness.items()
            for own in steps
            if abs(own.cell - step.cell) <= (14 * grid.per_day if own.gradual else slack)
            and own.size * step.size > 0
        }
        if 2 * len(same) > len(by_witness) and all(abs(own.cell - step.cell) > slack for own, _ in found):
            found.append(
                (step._replace(size=float(np.median([own.size for own in same.values()]))), tuple(same))
            )
    return found


def _has_moved(level: Floats, step: Step, witness: str, grid: CellGrid) -> bool:
    """Of two gauges that part, the one that has moved is at fault. Slowly, the load itself can part them."""
    if witness == CONDITIONS and step.size < -_STOPPED:
        return False
    lasted = len(level) - step.cell > 21 * grid.per_day
    if step.gradual and abs(step.size) < (3 if lasted else 5) * _LEAST_GRADUAL:
        return False
    reach = grid.per_day * (30 if step.gradual else 1)
    before, after = level[max(step.cell - reach, 0) : step.cell], level[step.cell : step.cell + reach]
    if witness == CONDITIONS or np.isnan(before).all() or np.isnan(after).all():
        return True
    return bool((np.nanmedian(after) - np.nanmedian(before)) / step.size > 0.3)


def _level_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], conditions: Conditions, grid: CellGrid
) -> list[SensorFault]:
    level = _log_response(gauge)
    expected = {name: scaled_to(level, _log_response(own), grid) for name, own in peers.items()}
    if (explained := explained_by(level, conditions, grid, True)) is not None:
        expected[CONDITIONS] = explained
    steps = {name: _steps(level - own, grid) for name, own in expected.items()}
    # A witness that follows the load only roughly has no say against those that follow it closely.
    scatter = {name: spread_of(grid.changes(level - own, grid.per_day)) for name, own in expected.items()}
    largest = max((abs(step.size) for own in steps.values() for step in own), default=0)
    steps = {name: own for name, own in steps.items() if own or 8 * scatter[name] < largest}
    found = _agreed(steps, grid) if expected else [(own, ()) for own in _steps_alone(level, grid)]
    found = [own for own in found if len(own[1]) != 1 or _has_moved(level, own[0], own[1][0], grid)]
    if len(expected) > 1:  # One voice against several must be a clear one.
        found = [own for own in found if len(own[1]) > 1 or abs(own[0].size) > 8 * scatter[own[1][0]]]
    faults = [_fault(gauge, step, float(np.exp(step.size)), witnesses, grid) for step, witnesses in found]
    for step, witnesses in _sign_changes(gauge, peers, grid):
        twin = next(
            (own for own in faults if abs(own.start - gauge.first[step.cell]) <= grid.length * grid.per_day),
            None,
        )
        faults = [own for own in faults if own is not twin]
        faults.append(_fault(gauge, step, -(twin.size if twin else 1.0), witnesses, grid))
    return sorted(faults, key=lambda own: own.start)


def _field_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], grid: CellGrid
) -> tuple[list[tuple[float, SensorFault]], Mask]:
    """Changes against all the peers together, each with the share of the gauge that they miss afterwards.

    Also gives the cells in which the peers tell its moments.
    """
    if not (fit := against_field(gauge, list(peers.values()), grid)):
        return [], np.zeros(len(grid.number), np.bool_)
    (factor, missed), found = fit, []
    for step in _steps(np.log(np.abs(factor) + 1e-9), grid):
        after = slice(step.cell + 1, step.cell + 1 + 30 * grid.per_day)
        side = np.sign(np.nanmedian(factor[after]) * np.nanmedian(factor[: step.cell]))
        if abs(step.size) > 2 * _LEAST:
            fault = _fault(gauge, step, float(np.exp(step.size) * side), tuple(peers), grid)
            found.append((float(np.nanmedian(missed[after])), fault))
    return found, ~np.isnan(factor)


def gain_changes(
    gauges: Mapping[str, GaugeHistory],
    peers: Mapping[str, Sequence[str]],
    conditions: Conditions,
    grid: CellGrid,
) -> dict[str, list[SensorFault]]:
    """By gauge. One gauge's fault moves its peers against it too, so each change is laid to one of them."""
    theirs = {name: {other: gauges[other] for other in peers[name]} for name in gauges}
    pairwise = {name: _level_changes(own, theirs[name], conditions, grid) for name, own in gauges.items()}
    fitted = {name: _field_changes(own, theirs[name], grid) for name, own in gauges.items()}

    def together(one: SensorFault, other: SensorFault) -> bool:
        return abs(one.start - other.start) <= grid.length * grid.per_day * (
            30 if one.gradual or other.gradual else 1
        )

    # A turning load changes the levels, and leaves the field as it is.
    for name, (in_field, told) in fitted.items():
        for own in list(pairwise[name]):
            vouched = told[grid.start + grid.length > own.start][: 2 * grid.per_day].mean() > 0.5
            if vouched and not any(together(own, fault) for _, fault in in_field):
                pairwise[name].remove(own)
    changes = {}
    for name, found in pairwise.items():
        sure = [own for other in peers[name] for own in pairwise[other] if len(own.witnesses) > 1]
        found = [
            own for own in found if len(own.witnesses) != 1 or not any(together(own, other) for other in sure)
        ]
        # Against the field, only the gauge at fault stays a plain factor on what the others say.
        rivals = [own for other in peers[name] for own in fitted[other][0]]
        for share, fault in fitted[name][0]:
            known = any(together(own, fault) for own in found)
            beaten = any(together(fault, own) for own in sure) or any(
                missed < share and together(fault, own) for missed, own in rivals
            )
            if share < 0.15 and (known or not beaten):
                found = [own for own in found if not together(own, fault)] + [fault]
        changes[name] = sorted(found, key=lambda own: own.start)
    return changes


def _log_response(gauge: GaugeHistory) -> Floats:
    """Unknown where there is mostly noise, which no gain of the gauge scales."""
    return np.log(np.where(gauge.noise < 0.6 * gauge.level, gauge.response, np.nan))


def _sign_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], grid: CellGrid
) -> list[tuple[Step, tuple[str, ...]]]:
    """A flipped gauge opposes the peers that it followed, and its pulses point the other way."""

    def reversals(values: Floats, least: float) -> list[Step]:
        return [
            own._replace(size=1.0)
            for own in abrupt_steps(values, grid, least)
            if -1.6 < 1 + own.size / (own.before or 1e-9) < -0.6
        ]

    responding = np.where(gauge.noise < 0.6 * gauge.level, 1, np.nan)
    if pulses := reversals(gauge.asymmetry * responding, 0.3):
        return [(own, ()) for own in pulses]
    sides = {name: agreement(gauge, own) * responding for name, own in peers.items()}
    sides = {
        name: own
        for name, own in sides.items()
        if np.nan_to_num(np.abs(own)).mean() > 0.25 * np.mean(~np.isnan(own))
    }
    return _agreed({name: reversals(own, 0.4) for name, own in sides.items()}, grid)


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


def added_noise(gauge: GaugeHistory, grid: CellGrid) -> list[SensorFault]:
    """Days on which the noise is far above what the first weeks showed at such a response."""
    cells = np.flatnonzero(gauge.known & ~np.isnan(gauge.noise))
    if len(cells) < 4 * grid.per_day:
        return []
    noise, response = gauge.noise[cells], gauge.response[cells]
    early = slice(max(min(len(cells) // 4, 28 * grid.per_day), 2 * grid.per_day))
    # Waves that are short against the step between samples pass for some noise.
    active = response[early] >= np.median(response[early])
    leak = np.quantile((noise / response)[early][active], 0.9)
    usual = np.maximum(np.quantile(noise[early], 0.5), leak * response)
    loud = (noise > (2 + 8 * leak) * usual) & (noise > 0.05 * np.median(response))
    days = np.convolve(loud, np.ones(grid.per_day), "valid") >= 0.75 * grid.per_day
    if not days.any():
        return []
    first, last = np.flatnonzero(days)[[0, -1]]
    first, last = first + int(loud[first:].argmax()), last + grid.per_day - 1
    calmer = np.flatnonzero(noise[:first] < 1.3 * usual[:first])
    size = float(np.sqrt(np.mean(noise[first : last + 1][loud[first : last + 1]] ** 2)))
    start = cells[calmer[-1] + 1 if len(calmer) else first]
    level = float(np.quantile(response[first : last + 1], 0.9))
    return [SensorFault("noise", int(gauge.first[start]), int(gauge.last[cells[last]]), size, level=level)]
