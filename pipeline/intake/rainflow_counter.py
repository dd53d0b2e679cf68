"""Rainflow counting of a record that arrives in chunks."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from pipeline.arrays import NS
from pipeline.columns import Table, concatenate, length, take
from pipeline.counting.cycles import Cycles, join_cycles
from pipeline.counting.pairing import UNPAIRED, pair_reversals
from pipeline.counting.residue import ResidueRule, settled_points
from pipeline.counting.valid_samples import SampleTimes, ValidSamples
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import warn_of
from pipeline.intake.counts import Counting
from pipeline.intake.sample_times import stated_rate
from pipeline.intake.signal import Signal
from pipeline.kernels.simd import read_only
from pipeline.units import factor

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_PARTS = 256
"""Beyond this many, the small tables that chunks leave are joined."""


class RainflowCounter:
    """Counts a record chunk by chunk. Wherever it is cut, the cycles are those of `count_rainflow`.

    The counter keeps the cycles and the reversals that are still open, but no other samples. It can be
    pickled between chunks.

    Args:
        sample_rate, residue, gate, unit, modulus, missing: As in `count_rainflow`.

    >>> counter = RainflowCounter(sample_rate=20)
    >>> counter.add([0, 4, 3, 5]).add([10, 6, 7, 0]).cycles().range.tolist()
    [10.0, 1.0, 10.0, 1.0]
    """

    def __init__(
        self,
        sample_rate: float | str | None = None,
        *,
        residue: ResidueRule = "half",
        gate: float | str = 0.0,
        unit: str | None = None,
        modulus: float | str | None = None,
        missing: float | Sequence[float] = (),
    ) -> None:
        self._counting = Counting.rainflow(residue, gate=gate, unit=unit, modulus=modulus, missing=missing)
        self._rate = None if sample_rate is None else stated_rate(sample_rate)
        self._token = secrets.randbits(64)
        self._rows = self._valid = 0
        self._last = Signal.of([], self._rate, unit)
        """The record's unit, and its clock with the time of the last sample. It holds no values."""
        self._open: Table = {}
        """The value, row and tick of each reversal that a later chunk may close."""
        self._settled: list[Table] = []
        """The same of those that only the end of the record closes."""
        self._closed: list[Table] = []
        """The same of the closed cycles, with the start and the end of each in turn."""

    def __repr__(self) -> str:
        closed = sum(map(length, self._closed)) // 2
        return f"<RainflowCounter: {self._rows:,} samples, {closed:,} closed cycles>"

    def add(self, chunk: "ArrayLike") -> Self:
        """Count the samples that follow those added so far, and return the counter.

        `chunk` is anything that `count_rainflow` takes, and may be empty. Its times, if it has any, must
        follow those before it. A chunk that is refused leaves the counter as it was.
        """
        with faults_in(f"the chunk after sample {self._rows:,}"):
            signal = Signal.of(chunk, self._rate, self._counting.given.unit)
            if not len(signal.values):
                return self
            clock, size = self._continued(signal.clock), self._size_of(signal.unit)
            valid, findings = self._counting.samples(signal)
        warn_of(findings)
        places = np.arange(len(valid.values)) if valid.places is None else valid.places
        rows = self._rows + places
        ticks = rows if clock.ticks is None else clock.ticks[places]
        self._close(concatenate([self._open, {"value": size * valid.values, "row": rows, "tick": ticks}]))
        first = self._last if self._rows else replace(signal, values=(), findings=[])
        last_tick = None if clock.ticks is None else clock.ticks[-1:].copy()
        self._last = replace(first, clock=clock._replace(ticks=last_tick))
        self._rows, self._valid = self._rows + len(signal.values), self._valid + len(places)
        return self

    def cycles(self) -> Cycles:
        """The cycles of all samples so far, as if the record ended here. More chunks may follow.

        They are in the unit of the first chunk, and `start` and `end` count samples from its beginning.
        """
        cycles = Cycles.from_table([], [], [])
        if self._valid:
            closed, residue = concatenate(self._closed), concatenate([*self._settled, self._open])
            pairs = np.arange(0, length(closed), 2)
            full = _by_position(closed).cycles(pairs, pairs + 1, np.ones(len(pairs)))
            rest = self._counting.method(_by_position(residue))
            cycles = join_cycles([self._placed(full, closed), self._placed(rest, residue)])[0]
            cycles = cycles[np.argsort(cycles.start)]
        cycles, findings = self._counting.finish(cycles, self._last, self._rows, self._valid, self._token)
        warn_of(findings)
        return cycles

    def _close(self, points: Table) -> None:
        pairing = pair_reversals(read_only(points["value"]))
        paired = pairing.end != UNPAIRED
        self._closed.append(take(points, np.column_stack([pairing.start, pairing.end])[paired].ravel()))
        residue = pairing.residue()
        settled = settled_points(points["value"][residue])
        self._settled.append(take(points, residue[:settled]))
        self._open = take(points, residue[settled:])
        for parts in (self._closed, self._settled):
            if len(parts) % _MOST_PARTS == 0:
                first = len(parts) - _MOST_PARTS
                parts[first:] = [concatenate(parts[first:])]

    def _placed(self, cycles: Cycles, points: Table) -> Cycles:
        """Cycles between `points`, with the rows and the times of the record."""
        row, tick = points["row"], points["tick"]
        frequency = 0.5 * self._last.clock.rate / (tick[cycles.end] - tick[cycles.start])
        return replace(cycles, start=row[cycles.start], end=row[cycles.end], frequency=frequency)

    def _size_of(self, unit: str | None) -> float:
        """How many of the record's unit make one of a chunk's."""
        known = self._last.unit if self._rows else unit
        if (unit is None) != (known is None):
            raise FatigueError(
                f"only some chunks state their unit, '{unit or known}'; give the counter a unit"
            )
        return factor(unit, known) if unit and known else 1.0

    def _continued(self, clock: SampleTimes) -> SampleTimes:
        """A chunk's clock, which must go on from that of the record. Dates may come in any resolution."""
        if clock.ticks is not None and clock.ticks.dtype.kind == "i" and 1 < clock.rate < NS:
            clock = clock._replace(rate=float(NS), ticks=clock.ticks * round(NS / clock.rate))
        if not self._rows:
            return clock
        before = self._last.clock
        if len({(one.rate, one.calendar, one.ticks is None) for one in (before, clock)}) > 1:
            raise FatigueError("its times or its rate are not of the kind before it; give sample_rate")
        if clock.ticks is not None and before.ticks is not None and not clock.ticks[0] > before.ticks[0]:
            raise FatigueError(
                "its first time is not later than the last one before it; add the chunks in order and "
                "without overlap, or give sample_rate"
            )
        return clock._replace(assumed=before.assumed and clock.assumed)


def _by_position(points: Table) -> ValidSamples:
    return ValidSamples(read_only(points["value"]), None, SampleTimes())
