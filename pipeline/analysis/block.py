"""One block of a channel's stress, cut into periods, counted, and reduced to the tables that are kept.

The tables are `periods` with their damage, the rainflow `residue` that the block leaves open, its `worst`
cycles, its range-mean matrix as `spectrum`, its `intervals`, the `shape` of its cycles, the `envelope` of its
stress, and the vital signs of its gauge as `health`. Each has a column `block`.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.cycle_shape import cycle_shape
from pipeline.analysis.cycle_table import CycleTable, Points, Slots, tabulate_cycles
from pipeline.analysis.intervals import measure_intervals
from pipeline.analysis.period_damage import sum_damage
from pipeline.analysis.period_table import added_up, additive_sums, estimate_column
from pipeline.analysis.range_mean_matrix import BLOCK_CELLS, condense
from pipeline.analysis.reassessment import divide
from pipeline.analysis.turning_points import TurningPoints, keep_turning_points
from pipeline.analysis.vital_signs import vital_signs
from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table, Tables, concatenate, concatenate_unlike, length, take
from pipeline.conditioning.noise import window_noise
from pipeline.conditioning.stress import Conditioned
from pipeline.counting.methods import METHODS
from pipeline.counting.rainflow import Closed, close_cycles
from pipeline.counting.tno import half_cycles
from pipeline.damage.check import Check
from pipeline.damage.spectral import SPECTRAL_METHODS, spectral_damage, spectral_moments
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


class CountedBlock(NamedTuple):
    """All that is needed of a block once its samples are let go."""

    number: int
    tables: Tables
    slot_start: Ints
    cycles: tuple[CycleTable, CycleTable]
    """By TNO counting and by rainflow."""
    spectral_moments: Floats | None


def count_block(
    number: int, conditioned: Conditioned, job: ChannelJob, first_slot: int, gate: float | str | None
) -> tuple[CountedBlock, TurningPoints | None]:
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
    counted = _tabulate(
        number, Points(stress, time, time, suspect), periods, intervals, tno, closed, job, first_slot
    )
    if job.detail and any(check.sn.range_only for check in job.checks.values()):
        counted = counted._replace(spectral_moments=_moments(stress, periods))
    noise = window_noise(stress, windows.edges)
    counted.tables["health"] = vital_signs(stress, windows, noise, origin, round(settings.window * NS))
    if gate is None:
        return counted, None
    kept = keep_turning_points(
        time, stress, conditioned.suspects, windows, periods, closed, tno, job.counting.tno, gate
    )
    kept.windows["noise"] = noise
    return counted, kept


def count_turning_points(
    number: int, kept: TurningPoints, job: ChannelJob, first_slot: int, same_periods: bool
) -> tuple[CountedBlock, int]:
    """As `count_block`, from what was kept of it. Also gives the number of cycles that its gate dropped."""
    time, stress = read_only(kept.points["time"], np.int64), kept.points["stress"]
    windows, periods, rests, intervals = divide(kept, job, number * job.block_ns, same_periods)
    tno = half_cycles(stress, periods.bounds, periods.mean, periods.std, job.counting.tno, rests)
    closed = close_cycles(stress, job.counting.rainflow.engine)
    suspect = kept.points["suspect"] if kept.points["suspect"].any() else np.zeros(0, np.bool_)
    counted = _tabulate(
        number, Points(stress, time, time, suspect), periods, intervals, tno, closed, job, first_slot
    )
    width = round(job.segmentation.window * NS)
    counted.tables["health"] = vital_signs(
        stress, windows, kept.windows["noise"], number * job.block_ns, width
    )
    dropped = max(round(kept.windows["cycles"].sum()) - len(closed.start), 0)
    by_period = np.diff((periods.peaks.cumsum() * (dropped / (periods.peaks.sum() or 1))).round(), prepend=0)
    counted.cycles[1].gated[counted.slot_start.searchsorted(periods.start)] += by_period
    if job.detail and any(check.sn.range_only for check in job.checks.values()):
        counted = counted._replace(spectral_moments=np.full((len(periods), 4), np.nan))
    return counted, dropped


def _tabulate(
    number: int,
    points: Points,
    periods: Periods,
    intervals: Table,
    tno: tuple[Ints, Ints],
    closed: Closed,
    job: ChannelJob,
    first_slot: int,
) -> CountedBlock:
    stress, time, _, suspect = points
    # Crossings as TNO counts them give each period's rate, since bare ones are mostly noise.
    rates = np.diff(tno[1].searchsorted(periods.bounds)) / 2 / np.maximum(periods.observed, 1 / NS)
    slots = Slots.of(periods.start, rates, intervals["first"])
    tabulate = partial(tabulate_cycles, points, slots, job.counting, first_slot)
    cycles = tabulate("tno", *tno, np.full(len(tno[0]), 0.5)), tabulate("rainflow", *closed[:3])
    residue = {
        "value": stress[closed.residue],
        "arrive": time[closed.residue],
        "leave": time[closed.leave],
        "suspect": suspect[closed.residue] if len(suspect) else np.zeros(len(closed.residue), np.bool_),
    }
    statistics = {name: column for name, column in vars(periods).items() if name != "bounds"}
    tables = {"periods": statistics, "residue": residue}
    if job.detail and job.intervals:
        # The reversals that stay open are the block's largest, so its shape needs them too.
        halves = np.full(len(closed.residue) - 1, 0.5)
        left_open = tabulate("rainflow", closed.leave[:-1], closed.residue[1:], halves)
        shapes = [cycle_shape(intervals, cycles[0]), cycle_shape(intervals, cycles[1], left_open)]
        methods = np.repeat([0, 1], [length(shape) for shape in shapes])
        tables |= {"intervals": intervals, "shape": concatenate(shapes) | {"method": methods}}
    if job.envelope:
        tables["envelope"] = _envelope(time, stress, periods.bounds)
    return CountedBlock(number, tables, slots.start, cycles, None)


def add_damage(blocks: Sequence[CountedBlock], job: ChannelJob) -> Tables:
    """The tables of these blocks, with the damage of their cycles under every check."""
    numbers, tables = np.array([block.number for block in blocks]), {}
    for name in blocks[0].tables:
        own = [block.tables[name] for block in blocks]
        tables[name] = concatenate(own) | {"block": numbers.repeat([length(table) for table in own])}
    periods, worst, spectrum = tables["periods"], [], []
    slot_start = np.concatenate([block.slot_start for block in blocks])
    for code, method in enumerate(METHODS):
        damage = sum_damage([block.cycles[code] for block in blocks], job, method)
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
    if moments := [block.spectral_moments for block in blocks if block.spectral_moments is not None]:
        periods |= _spectral_estimates(np.concatenate(moments), periods["observed"], job)
    return tables | {"worst": concatenate(worst), "spectrum": concatenate(spectrum)}


class BlockAnalyser:
    """Analyses one job's blocks in time order. No result depends on which of them share a batch."""

    def __init__(self, job: ChannelJob) -> None:
        self.job, self._done, self._batch = job, list[Tables](), list[CountedBlock]()
        self._slots = self._cycles = 0

    def add(self, number: int, conditioned: Conditioned, gate: float | str | None) -> TurningPoints | None:
        """Take a block's samples, and with a `gate` give its turning points."""
        if not len(conditioned.stress):
            return None
        counted, kept = count_block(number, conditioned, self.job, self._slots, gate)
        self._take(counted)
        return kept

    def add_turning_points(self, number: int, kept: TurningPoints, same_periods: bool) -> int:
        """Take what was kept of a block, and give the number of cycles that its gate dropped."""
        counted, dropped = count_turning_points(number, kept, self.job, self._slots, same_periods)
        self._take(counted)
        return dropped

    def _take(self, counted: CountedBlock) -> None:
        self._batch.append(counted)
        self._slots += len(counted.slot_start)
        self._cycles += len(counted.cycles[1].flags)
        if self._cycles >= _BATCH_CYCLES:
            self.finish()

    def finish(self) -> list[Tables]:
        """The tables of all blocks so far, in batches."""
        if self._batch:
            self._done.append(add_damage(self._batch, self.job))
            self._batch, self._slots, self._cycles = [], 0, 0
        return self._done


def join_batches(batches: Sequence[Tables]) -> Tables:
    return {name: concatenate_unlike([batch.get(name, {}) for batch in batches]) for name in BLOCK_TABLES}


def rows_of_blocks(tables: Tables, name: str, blocks: Ints) -> Table:
    return tables[name] and take(tables[name], np.isin(tables[name]["block"], blocks))


def _envelope(time: Ints, stress: Floats, bounds: Ints) -> Table:
    first = np.union1d(
        np.arange(0, len(stress), -(-len(stress) // _ENVELOPE_POINTS)), bounds[bounds < len(stress)]
    )
    low, high = np.minimum.reduceat(stress, first), np.maximum.reduceat(stress, first)
    return {"start": time[first], "min": low, "max": high}


def _moments(stress: Floats, periods: Periods) -> Floats:
    moments = np.full((len(periods), 4), np.nan)
    for p in np.flatnonzero(periods.step > 0):
        moments[p] = spectral_moments(stress[periods.bounds[p] : periods.bounds[p + 1]], 1 / periods.step[p])
    return moments


def _damage_of_ranges(check: Check, ranges: Floats) -> Floats:
    ones = np.ones(ranges.size)
    return check.assess(np.zeros(ranges.size), ranges.ravel(), ones, ones).uncorrected.reshape(ranges.shape)


def _spectral_estimates(moments: Floats, observed: Floats, job: ChannelJob) -> Table:
    """Damage per period from its power spectrum alone, for curves that depend on the range alone."""
    estimates: Table = {}
    for name, check in job.checks.items():
        if check.sn.range_only:
            damage = spectral_damage(moments, partial(_damage_of_ranges, check)) * observed[:, None]
            estimates |= {estimate_column(own, name): damage[:, k] for k, own in enumerate(SPECTRAL_METHODS)}
    return estimates
