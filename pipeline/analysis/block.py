"""Blocks of one channel's stress, reduced to the small tables that are kept of them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import Job
from pipeline.analysis.cycle_table import Described, Points, describe
from pipeline.analysis.period_damage import METHODS, Analysis, Booked, book
from pipeline.analysis.range_mean_matrix import BLOCK_CELLS, condense
from pipeline.arrays import Floats, Ints
from pipeline.columns import Table, Tables, concatenate, length
from pipeline.conditioning.stress import Conditioned
from pipeline.counting.rainflow import close_cycles
from pipeline.counting.tno import half_cycles
from pipeline.damage.check import Check
from pipeline.damage.spectral import SPECTRAL_METHODS, spectral_damage, spectral_moments
from pipeline.kernels.simd import read_only
from pipeline.segmentation import Periods, find_periods

TABLES = ("periods", "residue", "worst", "spectrum", "envelope")

_BATCH_CYCLES = 30_000
"""Blocks are booked together until their cycles would leave the processor's cache."""
_ENVELOPE_POINTS = 90
_NO_SUSPECTS = np.zeros(0, np.bool_)


class _Counted(NamedTuple):
    """All that is needed of a block once its samples are let go."""

    block: int
    tables: Tables
    cycles: tuple[Described, Described]
    moments: Floats | None


class Reducer:
    """Takes one job's blocks in time order. No count or Miner sum depends on which of them share a batch."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._spectral = job.detail and any(check.sn.range_only for check in job.analysis.checks)
        self._done: list[Tables] = []
        self._batch: list[_Counted] = []
        self._periods = self._cycles = 0

    def add(self, number: int, block: Conditioned) -> None:
        if not len(block.stress):
            return
        counted = self._count(number, block)
        self._batch.append(counted)
        self._periods += length(counted.tables["periods"])
        self._cycles += len(counted.cycles[1].flags)
        if self._cycles >= _BATCH_CYCLES:
            self.finish()

    def finish(self) -> list[Tables]:
        """TABLES of all blocks so far, in batches, with `block` as a column."""
        if self._batch:
            self._done.append(_book(self._batch, self.job))
            self._batch, self._periods, self._cycles = [], 0, 0
        return self._done

    def _count(self, number: int, block: Conditioned) -> _Counted:
        time, stress, counting = read_only(block.time, np.int64), block.stress, self.job.analysis.counting
        found = find_periods(time, stress, self.job.analysis.segmentation, number * self.job.block)
        start, end = half_cycles(stress, found.bounds, found.mean, found.std, counting.tno)
        closed = close_cycles(stress, counting.rainflow.engine)
        periods: Table = vars(found) | {"samples": found.bounds[1:] - found.bounds[:-1]}
        del periods["bounds"]
        if counting.rainflow.frequency == "period":
            periods["tno.cycles"] = np.diff(end.searchsorted(found.bounds)) / 2

        suspect = _NO_SUSPECTS
        if len(block.suspects):
            suspect = np.zeros(len(stress), np.bool_)
            suspect[block.suspects] = True
        points, first = Points(stress, time, time, suspect), self._periods
        cycles = (
            describe(points, (start, end, np.full(len(start), 0.5)), periods, counting, "tno", first),
            describe(points, closed[:3], periods, counting, "rainflow", first),
        )
        residue = {
            "value": stress[closed.residue],
            "arrive": time[closed.residue],
            "leave": time[closed.leave],
            "suspect": suspect[closed.residue] if len(suspect) else np.zeros(len(closed.residue), np.bool_),
        }
        tables = {"periods": periods, "residue": residue}
        if self.job.envelope:
            tables["envelope"] = _envelope(time, stress, found.bounds)
        return _Counted(number, tables, cycles, _moments(stress, found) if self._spectral else None)


def _book(batch: list[_Counted], job: Job) -> Tables:
    numbers, tables = np.array([counted.block for counted in batch]), {}
    for name in batch[0].tables:
        own = [counted.tables[name] for counted in batch]
        tables[name] = concatenate(own) | {"block": numbers.repeat([length(table) for table in own])}
    periods, worst, spectrum = tables["periods"], [], []
    for code, method in enumerate(METHODS):
        booked = book([counted.cycles[code] for counted in batch], job.analysis, method)
        periods |= booked.sums
        if job.detail:
            worst.append({"block": periods["block"][booked.worst.pop("period")]} | booked.worst)
            spectrum.append(_spectrum(booked, numbers, code))
    if moments := [counted.moments for counted in batch if counted.moments is not None]:
        periods |= _spectral_estimates(np.concatenate(moments), periods["observed"], job.analysis)
    return tables | ({"worst": concatenate(worst), "spectrum": concatenate(spectrum)} if job.detail else {})


def _spectrum(booked: Booked, numbers: Ints, method: int) -> Table:
    rows = condense(booked.cycles, BLOCK_CELLS, booked.edges)
    block = numbers[rows.pop("group")]
    labels = {"block": block, "method": np.full(len(block), method)}
    return labels | {name: column.astype(np.float32) for name, column in rows.items()}


def _envelope(time: Ints, stress: Floats, bounds: Ints) -> Table:
    first = np.union1d(np.arange(0, len(stress), -(-len(stress) // _ENVELOPE_POINTS)), bounds[:-1])
    return {
        "start": time[first],
        "min": np.minimum.reduceat(stress, first),
        "max": np.maximum.reduceat(stress, first),
    }


def _moments(stress: Floats, periods: Periods) -> Floats:
    moments = np.full((len(periods), 4), np.nan)
    for p in np.flatnonzero(periods.step > 0):
        moments[p] = spectral_moments(stress[periods.bounds[p] : periods.bounds[p + 1]], 1 / periods.step[p])
    return moments


def _damage_of_ranges(check: Check, ranges: Floats) -> Floats:
    flat = ranges.ravel()
    ones = np.ones(len(flat))
    return check.assess(np.zeros(len(flat)), flat, ones, ones).uncorrected.reshape(ranges.shape)


def _spectral_estimates(moments: Floats, observed: Floats, analysis: Analysis) -> Table:
    """Damage per period from its spectrum alone, for curves that depend on the range alone."""
    estimates: Table = {}
    for number, check in enumerate(analysis.checks):
        if check.sn.range_only:
            damage = spectral_damage(moments, partial(_damage_of_ranges, check)) * observed[:, None]
            estimates |= {f"{name}.{number}.damage": damage[:, k] for k, name in enumerate(SPECTRAL_METHODS)}
    return estimates
