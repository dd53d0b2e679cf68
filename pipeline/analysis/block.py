"""One block of a channel's stress, cut into periods, counted, and reduced to the tables that are kept.

The tables are `periods` with their damage, the rainflow `residue` that the block leaves open, its `worst`
cycles, its range-mean matrix as `spectrum`, its `intervals`, the `shape` of its cycles, the `envelope` of its
stress, and the vital signs of its gauge as `health`. Each has a column `block`.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.cycle_shape import cycle_shape
from pipeline.analysis.cycle_table import CycleTable, Points, Slots, tabulate_cycles
from pipeline.analysis.intervals import measure_intervals
from pipeline.analysis.period_damage import sum_damage
from pipeline.analysis.period_table import added_up, additive_sums
from pipeline.analysis.range_mean_matrix import BLOCK_CELLS, condense
from pipeline.analysis.reassessment import divide
from pipeline.analysis.spectral_estimates import (
    moments_of_periods,
    turn_moments_into_estimates,
    unknown_moments,
)
from pipeline.analysis.turning_points import TurningPoints, keep_turning_points
from pipeline.analysis.vital_signs import vital_signs
from pipeline.arrays import NS, Floats, Ints, run_edges
from pipeline.columns import Table, Tables, concatenate, concatenate_unlike, take
from pipeline.conditioning.noise import window_noise
from pipeline.conditioning.stress import Conditioned
from pipeline.counting.methods import METHODS
from pipeline.counting.rainflow import Closed, close_cycles, close_stretches
from pipeline.counting.tno import half_cycles
from pipeline.kernels.simd import read_only
from pipeline.segmentation.periods import Periods, find_periods, find_windows

BLOCK_TABLES = (
    "health",
    "gauges",
    "periods",
    "residue",
    "worst",
    "spectrum",
    "intervals",
    "shape",
    "envelope",
)

_BATCH_CYCLES = 30_000
"""The damage of several blocks is summed at once, until their cycles would leave the processor's cache."""
_ENVELOPE_POINTS = 90


class Counted(NamedTuple):
    """All that is needed of one block, or of several in time order, once the samples are let go."""

    tables: Tables
    slot_start: Ints
    cycles: tuple[CycleTable, CycleTable]
    """By TNO counting and by rainflow."""


def count_block(
    number: int, conditioned: Conditioned, job: ChannelJob, first_slot: int, gate: float | str | None
) -> tuple[Counted, TurningPoints | None]:
    """Find the block's periods, and count its cycles by both methods in slots from `first_slot` on.

    With a `gate`, its turning points are given too.
    """
    time, stress, settings = read_only(conditioned.time, np.int64), conditioned.stress, job.segmentation
    origin = number * job.block_ns
    windows = find_windows(time, stress, settings.max_gap, settings.window, origin)
    periods = find_periods(time, stress, settings, origin, windows)
    tno = half_cycles(stress, periods.bounds, periods.mean, periods.std, job.counting.tno)
    closed = close_cycles(stress, job.counting.rainflow.engine)
    suspect = np.zeros(len(stress) if len(conditioned.suspects) else 0, np.bool_)
    suspect[conditioned.suspects] = True
    intervals = measure_intervals(time, stress, periods.start, periods.end, job.interval_ns)
    counted = _tabulate(Points(stress, time, time, suspect), periods, intervals, tno, closed, job, first_slot)
    counted.tables["periods"] |= moments_of_periods(stress, periods, job)
    noise = window_noise(stress, windows.edges)
    counted.tables["health"] = vital_signs(stress, windows, noise, job)
    if gate is None:
        return counted, None
    kept = keep_turning_points(
        time, stress, conditioned.suspects, windows, periods, closed, tno, job.counting.tno, gate
    )
    kept.windows["noise"] = noise
    return counted, kept


def count_turning_points(
    blocks: Sequence[TurningPoints], same_periods: Sequence[bool], job: ChannelJob, first_slot: int
) -> tuple[Counted, Ints]:
    """As `count_block`, from what was kept of some blocks, and with the cycles that each one's gate dropped.

    A block has few points, so they are laid end to end and share the interpreter's time.
    """
    points, stored = concatenate([own.points for own in blocks]), concatenate([own.windows for own in blocks])
    time, stress = read_only(points["time"], np.int64), points["stress"]
    windows, periods, rests, intervals = divide(time, stress, stored, job, same_periods)
    tno = half_cycles(stress, periods.bounds, periods.mean, periods.std, job.counting.tno, rests)
    first_window = run_edges(windows.start // job.block_ns)
    closed = close_stretches(stress, bounds := windows.edges[first_window], job.counting.rainflow.engine)
    suspect = points["suspect"] if points["suspect"].any() else np.zeros(0, np.bool_)
    counted = _tabulate(Points(stress, time, time, suspect), periods, intervals, tno, closed, job, first_slot)
    counted.tables["health"] = vital_signs(stress, windows, stored["noise"], job)
    before = np.add.reduceat(stored["cycles"], first_window[:-1]).round().astype(np.int64)
    dropped = np.maximum(before - np.diff(closed.start.searchsorted(bounds)), 0)
    by_period = _shared_out(dropped, periods.peaks, run_edges(periods.start // job.block_ns))
    counted.cycles[1].gated[counted.slot_start.searchsorted(periods.start)] += by_period
    counted.tables["periods"] |= unknown_moments(periods, job)
    return counted, dropped


def _shared_out(totals: Ints, weights: Ints, edges: Ints) -> Floats:
    """Each total in whole parts, by the weights from its edge to the next."""
    sizes, running = np.diff(edges), np.append(0, weights.cumsum())
    unit = (totals / np.maximum(np.diff(running[edges]), 1)).repeat(sizes)
    until = running[1:] - running[edges[:-1]].repeat(sizes)
    return np.asarray((until * unit).round() - ((until - weights) * unit).round())


def _tabulate(
    points: Points,
    periods: Periods,
    intervals: Table,
    tno: tuple[Ints, Ints],
    closed: Closed,
    job: ChannelJob,
    first_slot: int,
) -> Counted:
    (stress, time, _, suspect), block_ns = points, job.block_ns
    # Crossings as TNO counts them give each period's rate, since bare ones are mostly noise.
    rates = np.diff(tno[1].searchsorted(periods.bounds)) / 2 / np.maximum(periods.observed, 1 / NS)
    slots = Slots.of(periods.start, rates, intervals["first"])
    tabulate = partial(tabulate_cycles, points, slots, job.counting, first_slot)
    cycles = tabulate("tno", *tno, np.full(len(tno[0]), 0.5)), tabulate("rainflow", *closed[:3])
    residue = {
        "value": stress[closed.residue],
        "arrive": (arrive := time[closed.residue]),
        "leave": time[closed.leave],
        "suspect": suspect[closed.residue] if len(suspect) else np.zeros(len(closed.residue), np.bool_),
        "block": arrive // block_ns,
    }
    statistics = {name: column for name, column in vars(periods).items() if name != "bounds"}
    tables = {"periods": statistics | {"block": periods.start // block_ns}, "residue": residue}
    if job.detail and job.intervals:
        tables["intervals"] = intervals | {"block": intervals["first"] // block_ns}
    if "intervals" in tables and job.shape:
        # The reversals that stay open are the block's largest, so its shape needs them too.
        same = residue["block"][1:] == residue["block"][:-1]
        start, end = closed.leave[:-1][same], closed.residue[1:][same]
        left_open = tabulate("rainflow", start, end, np.full(len(start), 0.5))
        tables["shape"] = cycle_shape(tables["intervals"], [cycles[0]], [cycles[1], left_open])
    if job.envelope:
        tables["envelope"] = _envelope(time, stress, periods.bounds, run_edges(periods.start // block_ns))
        tables["envelope"]["block"] = tables["envelope"]["start"] // block_ns
    return Counted(tables, slots.start, cycles)


def add_damage(batch: Sequence[Counted], job: ChannelJob) -> Tables:
    """The tables of these blocks, with the damage of their cycles under every check."""
    tables = batch[0].tables
    if len(batch) > 1:
        tables = {name: concatenate([own.tables[name] for own in batch]) for name in tables}
    periods, worst, spectrum = tables["periods"], [], []
    numbers, slot_start = tables["health"]["block"], np.concatenate([own.slot_start for own in batch])
    for code, method in enumerate(METHODS):
        damage = sum_damage([own.cycles[code] for own in batch], job, method, numbers * job.block_ns)
        periods |= added_up(damage.sums, slot_start.searchsorted(periods["start"]))
        if "intervals" in tables:
            sums = {name: damage.sums[name] for name in additive_sums(damage.sums)}
            tables["intervals"] |= added_up(sums, slot_start.searchsorted(tables["intervals"]["first"]))
        if job.detail:
            worst.append({"block": damage.worst["end"] // job.block_ns} | damage.worst)
            cells = condense(damage.cycles, BLOCK_CELLS, damage.edges)
            block = numbers[cells.pop("group")]
            cells = {name: column.astype(np.float32) for name, column in cells.items()}
            spectrum.append({"block": block, "method": np.full(len(block), code)} | cells)
    return tables | {"worst": concatenate(worst), "spectrum": concatenate(spectrum)}


class BlockAnalyser:
    """Analyses one job's blocks in time order. No result depends on which of them share a batch."""

    def __init__(self, job: ChannelJob) -> None:
        self.job, self._done, self._batch = job, list[Tables](), list[Counted]()
        self._slots = self._cycles = 0

    def add(self, number: int, conditioned: Conditioned, gate: float | str | None) -> TurningPoints | None:
        """Take a block's samples, and with a `gate` give its turning points."""
        if not len(conditioned.stress):
            return None
        counted, kept = count_block(number, conditioned, self.job, self._slots, gate)
        self._take(counted)
        return kept

    def add_turning_points(self, blocks: Sequence[TurningPoints], same_periods: Sequence[bool]) -> list[int]:
        """Take what was kept of some blocks, and give the number of cycles that each one's gate dropped."""
        if not blocks:
            return []
        counted, dropped = count_turning_points(blocks, same_periods, self.job, self._slots)
        self._take(counted)
        return list(dropped.tolist())

    def _take(self, counted: Counted) -> None:
        self._batch.append(counted)
        self._slots += len(counted.slot_start)
        self._cycles += len(counted.cycles[1].flags)
        if self._cycles >= _BATCH_CYCLES:
            self.close_batch()

    def close_batch(self) -> list[Tables]:
        if self._batch:
            self._done.append(add_damage(self._batch, self.job))
            self._batch, self._slots, self._cycles = [], 0, 0
        return self._done


def finish_analysis(*analysers: BlockAnalyser) -> list[list[Tables]]:
    """For each, the tables of all its blocks, in batches."""
    found = [own.close_batch() for own in analysers]
    turn_moments_into_estimates(
        [(own.job, batch["periods"]) for own, done in zip(analysers, found, strict=True) for batch in done]
    )
    return found


def join_batches(batches: Sequence[Tables]) -> Tables:
    return {name: concatenate_unlike([batch.get(name, {}) for batch in batches]) for name in BLOCK_TABLES}


def rows_of_blocks(tables: Tables, name: str, blocks: Ints) -> Table:
    return tables[name] and take(tables[name], np.isin(tables[name]["block"], blocks))


def _envelope(time: Ints, stress: Floats, bounds: Ints, first_period: Ints) -> Table:
    ends = pairwise(bounds[first_period].tolist())
    even = [np.arange(first, stop, -((first - stop) // _ENVELOPE_POINTS)) for first, stop in ends]
    first = np.unique(np.concatenate([*even, bounds[bounds < len(stress)]]))
    low, high = np.minimum.reduceat(stress, first), np.maximum.reduceat(stress, first)
    return {"start": time[first], "min": low, "max": high}
