"""A block whose samples and turning points are both gone, carried to other settings by its range-mean matrix.

The matrix gives only ratios: each sum is the stored one times what the change does to the matrix.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.cycle_table import SUSPECT, CycleTable
from pipeline.analysis.editing import Rescaling
from pipeline.analysis.period_damage import sum_damage
from pipeline.analysis.period_table import CycleSums, DamageSums, PeriodTable, statistics_of, sum_columns
from pipeline.analysis.range_mean_matrix import BLOCK_CELLS, CYCLE_COLUMNS, condense
from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table, Tables, concatenate, length, take
from pipeline.counting.methods import METHODS, Method
from pipeline.spans import Spans, between, inside


class _Pieces(NamedTuple):
    """What is left of the periods, cut wherever the calibration changes."""

    period: Ints
    start: Ints
    end: Ints
    share: Floats
    factor: Floats
    shift: Floats


def estimate_block(
    number: int,
    stored: Tables,
    old: ChannelJob,
    job: ChannelJob,
    models: Mapping[str, str],
    rescaling: Rescaling,
    allowed: Spans,
) -> Tables:
    """The tables of a block under `job`, in the time `allowed`, from those that were `stored` under `old`.

    `models` names, for some of the job's checks, the check of `old` that is most like it.
    """
    periods = PeriodTable(stored["periods"])
    pieces = _pieces(periods, rescaling, allowed)
    old = replace(old, counting=old.counting.model_copy(update={"slopes": periods.slopes()}))
    if not len(pieces.period):
        return {}
    table, worst, spectrum = _statistics(periods, pieces), [], []
    for code, method in enumerate(METHODS):
        cells, listed = (take(stored[own], stored[own]["method"] == code) for own in ("spectrum", "worst"))
        listed = take(listed, np.unique(listed["start"], return_index=True)[1])
        stays = inside(allowed, listed["start"]) & inside(allowed, listed["end"])
        cells = {name: cells[name].astype(np.float64) for name in CYCLE_COLUMNS}
        weights, everything = _weights(cells, periods, method), np.ones(len(periods.start))
        before = _cycles(cells, cells["count"][:, None] * weights, everything, 0 * everything)
        counts = _less(cells, take(listed, ~stays))[:, None] * weights[:, pieces.period] * pieces.share
        after = sum_damage([_cycles(cells, counts, pieces.factor, pieces.shift)], job, method)
        was = PeriodTable(sum_damage([before], old, method).sums)
        table |= _sums(periods, was, PeriodTable(after.sums), pieces, job, models, method)
        matrix = {name: own.astype(np.float32) for name, own in condense(after.cycles, BLOCK_CELLS).items()}
        spectrum.append({"method": matrix.pop("group").astype(np.int64) + code} | matrix)
        worst.append(sum_damage([_single_cycles(take(listed, stays), rescaling)], job, method).worst)
    residue = take(stored["residue"], inside(allowed, stored["residue"]["arrive"]))
    factor, shift = rescaling.at(residue["arrive"])
    residue["value"] = residue["value"] * factor + shift
    tables = {
        "periods": table,
        "residue": residue,
        "worst": concatenate(worst),
        "spectrum": concatenate(spectrum),
    }
    if (pieces.share < 1).any():  # The extremes may have lain in the time that is left out.
        stresses = np.concatenate([residue["value"], tables["spectrum"]["min"], tables["spectrum"]["max"]])
        if len(stresses):
            table |= {name: table[name].clip(stresses.min(), stresses.max()) for name in ("min", "max")}
    return {name: own | {"block": np.full(length(own), number)} for name, own in tables.items()}


def _pieces(periods: PeriodTable, rescaling: Rescaling, allowed: Spans) -> _Pieces:
    rows = []
    for number, (first, last) in enumerate(zip(periods.start.tolist(), periods.end.tolist(), strict=True)):
        for start, end in between(allowed, first, max(last, first + 1)).tolist():
            changes = rescaling.start[(rescaling.start > start) & (rescaling.start < end)].tolist()
            rows += [(number, a, min(b, last)) for a, b in pairwise([start, *changes, end])]
    period, start, end = np.array(rows, np.int64).reshape(-1, 3).T
    whole = (periods.end - periods.start)[period]
    share = np.divide(end - start, whole, out=np.ones(len(period)), where=whole > 0)
    return _Pieces(period, start, end, share, *rescaling.at(start))


def _statistics(periods: PeriodTable, pieces: _Pieces) -> Table:
    table = take(statistics_of(periods.columns), pieces.period)
    table |= {"start": pieces.start, "end": pieces.end, "observed": (pieces.end - pieces.start) / NS}
    for name in ("samples", "crossings", "peaks"):
        table[name] = np.ceil(table[name] * pieces.share - 1e-6).astype(np.int64)
    mean, one, other = (table[name] * pieces.factor + pieces.shift for name in ("mean", "min", "max"))
    table |= {"mean": mean, "min": np.minimum(one, other), "max": np.maximum(one, other)}
    return table | {"std": table["std"] * np.abs(pieces.factor)}


def _weights(cells: Table, periods: PeriodTable, method: Method) -> Floats:
    """Each cell's likely share in each period: it lies within its extremes, and has Rayleigh's ranges."""
    low, high = cells["min"][:, None], cells["max"][:, None]
    variance = periods.std**2 + 1e-12
    beyond = np.maximum(periods.min - low, 0) + np.maximum(high - periods.max, 0)
    logs = (
        -np.minimum((high - low) ** 2 / (8 * variance), 20)
        - np.log(variance)
        - 50 * beyond / np.sqrt(variance)
    )
    logs += np.log(periods.cycles(method).cycles + 1e-300)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _less(cells: Table, cycles: Table) -> Floats:
    """The counts of the cells without these cycles."""
    counts = cells["count"].copy()
    for low, high, count in zip(cycles["min"], cycles["max"], cycles["count"], strict=True):
        distance = np.abs(cells["min"] - low) + np.abs(cells["max"] - high)
        counts[np.where(counts > 0, distance, np.inf).argmin()] -= count
    return np.asarray(counts.clip(min=0))


def _rows(cycles: Table, factor: Floats, shift: Floats) -> Floats:
    one, other = cycles["min"] * factor + shift, cycles["max"] * factor + shift
    return np.array([np.minimum(one, other), np.maximum(one, other), cycles["count"], cycles["frequency"]])


def _cycles(cells: Table, counts: Floats, factor: Floats, shift: Floats) -> CycleTable:
    """The cells with their `counts` in each slot, and each slot's stresses rescaled."""
    slot, cell = (counts.T > 1e-9).nonzero()
    rows = _rows(take(cells, cell) | {"count": counts[cell, slot]}, factor[slot], shift[slot])
    return CycleTable(
        rows, np.array([slot, slot, slot]), np.zeros(len(slot), np.uint8), np.zeros(len(factor))
    )


def _single_cycles(worst: Table, rescaling: Rescaling) -> CycleTable:
    places = np.array([0 * worst["start"], worst["start"], worst["end"]])
    flags = (worst["suspect"] * SUSPECT).astype(np.uint8)
    return CycleTable(_rows(worst, *rescaling.at(worst["end"])), places, flags, np.zeros(1))


def _ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _carried(exact: Floats, before: Floats, after: Floats, pieces: _Pieces) -> Floats:
    """Sums of the pieces, from a period's `exact` one and the matrix's for it `before` and `after`."""
    own, was = exact[pieces.period], before[pieces.period]
    found = np.where(own > 0, own * _ratio(after, was, pieces.share), 0.0)
    found += np.where((own > 0) & (was > 0), 0.0, (after - was * pieces.share).clip(min=0))
    if pieces.share.sum() == len(exact) == len(found) and found.any() and before.any() and exact.any():
        # The matrix knows the whole block better than its periods.
        found *= exact.sum() / before.sum() * after.sum() / found.sum()
    return found


def _sums(
    exact: PeriodTable,
    before: PeriodTable,
    after: PeriodTable,
    pieces: _Pieces,
    job: ChannelJob,
    models: Mapping[str, str],
    method: Method,
) -> Table:
    was, now = exact.cycles(method), after.cycles(method)
    cycles = CycleSums(
        _carried(was.cycles, before.cycles(method).cycles, now.cycles, pieces),
        was.gated_cycles[pieces.period] * pieces.share,
        np.minimum(was.largest_range[pieces.period] * np.abs(pieces.factor), now.largest_range),
    )
    powers = {slope: after.range_powers(method, slope) for slope in job.counting.slopes}
    for slope in powers.keys() & exact.slopes():
        stored, modelled = exact.range_powers(method, slope), before.range_powers(method, slope)
        powers[slope] = _carried(stored, modelled, powers[slope], pieces)
    damage = {name: after.damage(method, name) for name in job.checks}
    for name, model in models.items():
        sums, modelled_sums = exact.damage(method, model), before.damage(method, model)
        total, plain = (_carried(sums[k], modelled_sums[k], damage[name][k], pieces) for k in (0, 1))
        within = _ratio(sums.damage_uncorrected_within, sums.damage_uncorrected, 1.0)[pieces.period]
        spikes = _ratio(sums.damage_of_spikes, sums.damage, 0.0)[pieces.period]
        damage[name] = DamageSums(total, plain, plain * within, total * spikes, *damage[name][4:])
    return sum_columns(method, cycles, powers, damage)
