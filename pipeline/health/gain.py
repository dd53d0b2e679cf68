"""A gauge's gain and sign."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault
from pipeline.health.rhythms import TIDE, TidalResponse
from pipeline.health.steps import Step, abrupt_steps
from pipeline.health.testimony import LEAST, Testimony, steps_against, witnessed_steps
from pipeline.health.witnesses import Conditions, against_field, agreement


def _level_changes(
    gauge: GaugeHistory,
    peers: Mapping[str, GaugeHistory],
    conditions: Conditions,
    tide: TidalResponse | None,
    grid: CellGrid,
) -> list[SensorFault]:
    theirs = {name: _log_response(own) for name, own in peers.items()}
    found = witnessed_steps(_log_response(gauge), theirs, conditions, tide, grid)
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
    """Whether that is little more than before."""
    in_levels: bool
    """Whether its level also parts from that of each peer."""


def _field_changes(
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], grid: CellGrid
) -> tuple[list[_FieldChange], Mask]:
    """Changes against all the peers together, and the cells in which they tell its moments."""
    if not (fit := against_field(gauge, list(peers.values()), grid)):
        return [], np.zeros(len(grid.number), np.bool_)
    (factor, missed), found = fit, []
    field = Testimony.of(gain := np.log(np.abs(factor) + 1e-9), steps_against(gain, grid, 2 * LEAST), grid)
    flips = [own._replace(size=0.0, before=0.0) for own in _reversals(np.sign(factor), grid, 1)]
    steps = field.steps + [own for own in flips if not any(own.is_near(other, grid) for other in field.steps)]
    steps.sort()
    edges = [0, *(own.cell for own in steps), len(missed)]
    cells, month = np.flatnonzero(~np.isnan(missed)), 30 * grid.per_day
    for previous, step, following in zip(edges, steps, edges[2:], strict=False):
        sides = (
            cells[(cells >= previous) & (cells < step.cell)][-month:],
            cells[(cells >= step.cell) & (cells < following)][:month],
        )
        before, after = (
            float(np.quantile(missed[own] + np.nan_to_num(gain[own] - step.before - size) ** 2, 0.75))
            for own, size in zip(sides, (0, step.size), strict=True)
        )
        side = -1 if any(step.is_near(own, grid) for own in flips) else 1
        # What the peers miss of a gauge also moves the factor, for as long as the load keeps its direction.
        doubt = np.sqrt(np.median(missed[sides[1]]) * (1 + 7 * grid.per_day / len(sides[1])))
        if side < 0 or abs(step.size) > 2 * LEAST + doubt:
            placed = field.placed(step, grid) if step.size else step
            fault = _fault(gauge, placed, float(np.exp(step.size) * side), tuple(peers), grid)
            gains = (_log_response(gauge) - _log_response(own) for own in peers.values())
            in_levels = all(step.share_in(own, grid, len(sides[1]) / grid.per_day) > 0.5 for own in gains)
            found.append(_FieldChange(fault, after, after < 3 * before + 0.01, in_levels))
    return found, ~np.isnan(factor)


def gain_changes(
    gauges: Mapping[str, GaugeHistory],
    peers: Mapping[str, Sequence[str]],
    conditions: Conditions,
    tides: Mapping[str, TidalResponse | None],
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
        for fault, share, as_before, in_levels in fitted[name][0]:
            rivals = [
                own.missed for other in peers[name] for own in fitted[other][0] if together(fault, own.fault)
            ]
            clearly = all(fitted[other][1].any() for other in peers[name]) and all(
                own > 2 * share for own in rivals
            )
            # Gauges that all move alike need their levels to tell which it is.
            likeliest = clearly or (in_levels and all(own > share / 2 for own in rivals))
            at_fault = likeliest and as_before and not any(together(fault, own) for own in sure)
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
    gauge: GaugeHistory, peers: Mapping[str, GaugeHistory], tide: TidalResponse | None, grid: CellGrid
) -> list[tuple[Step, tuple[str, ...]]]:
    """A flipped gauge opposes the tide and the peers that it followed, and its pulses point the other way."""
    if tide:
        return [(own, (TIDE,)) for own in _reversals(np.sign(tide.response()[0]), grid, 1)]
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
        same = tuple(name for name, steps in flips.items() if any(step.is_near(own, grid) for own in steps))
        if 2 * len(same) > len(flips) and not any(step.is_near(own, grid) for own, _ in found):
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
