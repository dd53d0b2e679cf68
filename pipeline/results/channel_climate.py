"""One channel's intervals joined to its climate."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.intervals import whole_intervals
from pipeline.analysis.period_table import IntervalTable
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS, condense
from pipeline.arrays import Floats, Ints, Mask
from pipeline.climate.conditions import is_known
from pipeline.climate.extrapolation import Extrapolation, Extrapolator, ObservedDamage
from pipeline.climate.figure_tables import by_driver, response_tables
from pipeline.climate.long_term import Climate
from pipeline.climate.observations import Observations
from pipeline.climate.response import ResponseFit
from pipeline.climate.sea_cycles import CycleShape, rayleigh_shape, with_tail
from pipeline.columns import Table, Tables, concatenate, length, take
from pipeline.config import SiteLife
from pipeline.counting.methods import METHODS, Method
from pipeline.damage.check import Check

ShapeReader = Callable[[Ints], Table]
"""Gives the rows of the table `shape` for some blocks, which are in time order."""

_SHAPE_BLOCKS = 1000
_SHAPE_CELLS = (70, 7)


@dataclass
class ChannelClimate:
    job: ChannelJob
    extrapolator: Extrapolator
    intervals: IntervalTable
    _known: Mask
    _stored: Table
    _read_shape: ShapeReader
    _shapes: dict[Method, CycleShape] = field(default_factory=dict)
    _by_driver: list[Table] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        job: ChannelJob,
        life: SiteLife,
        climate: Climate,
        blocks: Tables,
        joined: Tables,
        read_shape: ShapeReader,
    ) -> Self | None:
        """None if no interval has known conditions."""
        intervals = IntervalTable(whole_intervals(blocks, joined, job.interval_ns))
        conditions = {name: own.during(*intervals.span) for name, own in climate.conditions.items()}
        known = np.all([intervals.observed > 0, *map(is_known, conditions.values())], axis=0)
        if not (life.climate and conditions and known.any()):
            return None
        used = IntervalTable(take(intervals.columns, known))
        seen = Observations(
            take(conditions, known),
            used.start,
            used.observed,
            used.mean,
            used.std,
            used.cycles("tno"),
            life.seed,
        )
        extrapolator = Extrapolator(seen, climate, life.climate.method)
        job = replace(job, checks={name: check.over(life.design_life) for name, check in job.checks.items()})
        return cls(job, extrapolator, intervals, known, blocks["intervals"], read_shape)

    def carry(self, check: Check, damage: Floats, method: Method, steepness: float) -> Extrapolation:
        """From the `damage` of each of the `intervals` to a year of the climate."""
        resting, shape = (self.job.permanent, self.job.static), partial(self._shape, method)
        return self.extrapolator.extrapolate(
            ObservedDamage(check, *resting, damage[self._known], steepness, shape)
        )

    def extrapolate(self, check: str, method: Method, steepness: float) -> Extrapolation:
        damage = self.intervals.damage(method, check)
        found = self.carry(self.job.checks[check], damage, method, steepness)
        size = length(table := by_driver(self.extrapolator, found, damage[self._known]))
        self._by_driver.append(
            table | {"check": np.full(size, check), "method": np.full(size, METHODS.index(method))}
        )
        return found

    def figure_tables(self) -> Tables:
        return {"climate": concatenate(self._by_driver)} | response_tables(self.extrapolator)

    def _shape(self, method: Method, response: ResponseFit) -> CycleShape:
        """The cycles of the blocks whose pooled intervals are the roughest of those fitted."""
        if self._shapes:
            return self._shapes[method]
        seen, stored = self.extrapolator.seen, IntervalTable(self._stored)
        rate = float(seen.cycles[response.rows].sum() / seen.seconds[response.rows].sum())
        self._shapes = dict.fromkeys(METHODS, rayleigh_shape(rate))
        if self._stored:
            pooled = stored.pooled > 0
            fitted = np.flatnonzero(pooled & np.isin(stored.start, seen.start[response.rows]))
            ranked = stored.block[fitted[np.argsort(-stored.std[fitted], kind="stable")]]
            blocks = np.sort(ranked[np.sort(np.unique(ranked, return_index=True)[1])[:_SHAPE_BLOCKS]])
            pooled &= np.isin(stored.block, blocks)
            if number := float(stored.cycles("tno")[pooled].sum()):
                rows = self._read_shape(blocks)
                for code, name in enumerate(METHODS):
                    cycles = {
                        key: rows[key][rows["method"] == code].astype(np.float64) for key in CYCLE_COLUMNS
                    }
                    self._shapes[name] = CycleShape(
                        _condensed(cycles, number), number / stored.observed[pooled].sum()
                    )
        return self._shapes[method]


def _condensed(cycles: Table, number: float) -> Table:
    """Fine cells for the bulk, and the tail's own rows, counted per TNO cycle."""
    tail, rest = with_tail(cycles)
    whole = concatenate([tail, condense(rest, _SHAPE_CELLS)])
    return {name: whole[name] / (number if name == "count" else 1) for name in CYCLE_COLUMNS}
