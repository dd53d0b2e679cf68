"""What a file holds, from one pass over its rows as they stand: nothing is sorted, joined or left out."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints
from pipeline.errors import FatigueError
from pipeline.findings import WithFindings
from pipeline.json_form import IF_ANY
from pipeline.records.clock.axes import Clock, Regular
from pipeline.records.faults import NoSampleRate, reading_finding
from pipeline.records.files.listing import require_inputs
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.probing.long_table import pivoted
from pipeline.records.probing.rates import Rates
from pipeline.records.probing.source import Source, Track, probe
from pipeline.records.reader import Reader, read_timed
from pipeline.records.settings import ReadSettings
from pipeline.timestamps import show_time

NO_ROWS = "it has a header, but no rows of samples below it."
_BACK = "rows that go back in time"


@dataclass
class ColumnSummary:
    """A column's statistics. Its start and end are UTC stamps or seconds, or None if it has no time."""

    name: str
    unit: str | None
    sample_rate: float | None = None
    start: str | float | None = None
    end: str | float | None = None
    samples: int = 0
    missing: int = 0
    min: float = math.nan
    max: float = math.nan
    mean: float = math.nan

    def add(self, cells: NDArray[Any]) -> float:
        """Take in more cells, and return the sum of those that have a value."""
        values = cells[np.isfinite(cells)].astype(np.float64, copy=False)
        self.samples += len(cells)
        self.missing += len(cells) - len(values)
        if values.size:
            self.min = float(np.fmin(self.min, values.min()))
            self.max = float(np.fmax(self.max, values.max()))
        return float(values.sum())


@dataclass(frozen=True, kw_only=True)
class FileSummary(WithFindings):
    """How a file was understood and what it holds. Facts that its format does not have are empty."""

    file: str
    format: str
    sheet: str = field(default="", metadata=IF_ANY)
    encoding: str = field(default="", metadata=IF_ANY)
    delimiter: str = field(default="", metadata=IF_ANY)
    decimal: str = field(default="", metadata=IF_ANY)
    first_line: str = field(default="", metadata=IF_ANY)
    time: str | None
    clock: Clock
    channels: list[ColumnSummary]


@dataclass
class _Times:
    track: Track
    edges: list[int] = field(default_factory=list)
    last: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    oddities: Counter[str] = field(default_factory=Counter)
    rates: Rates = field(default_factory=Rates)
    steady: int = 0
    steady_steps: int = 0

    def add(self, time: Ints) -> None:
        if not time.size:
            return
        steps, usual = np.diff(time, prepend=self.last), self.track.tick or self.track.step * NS
        self.last = time[-1:]
        self.rates.add(steps)
        self.edges = [min([*self.edges, int(time.min())]), max([*self.edges, int(time.max())])]
        near = np.abs(steps)[(np.abs(steps) > 0.5 * usual) & (np.abs(steps) <= 1.5 * usual)]
        self.steady, self.steady_steps = self.steady + int(near.sum()), self.steady_steps + len(near)
        self.oddities["gaps in time"] += int(np.count_nonzero(steps > 1.5 * usual))
        self.oddities[_BACK] += int(np.count_nonzero(steps < 0))
        if not self.track.tick:
            self.oddities["rows that repeat a stamp"] += int(np.count_nonzero(steps == 0))

    def rate(self) -> float | None:
        axis = self.track.axis
        if isinstance(axis, Regular):
            return float(NS / axis.step)
        if self.steady and not self.track.tick:
            return self.steady_steps * NS / self.steady
        return 1 / self.track.step if self.track.step else None


def probe_any(path: str, settings: ReadSettings) -> tuple[Source, str | None]:
    """Probe a file without numba. One with no time gets one row a second, and the reason comes with it."""
    try:
        return probe(path, settings, compiled=False), None
    except NoSampleRate as error:
        timeless = settings.model_copy(update={"time": "none", "sample_rate": 1.0})
        return probe(path, timeless, compiled=False), str(error).removeprefix(f"{path}: ")


def inspect_file(pattern: str, settings: ReadSettings) -> FileSummary:
    """Read the one file that `pattern` names with these `settings`, in bounded memory, and summarise it."""
    path, *others = require_inputs(pattern)
    if others:
        raise FatigueError(f"{pattern} names {len(others) + 1} files. Inspect one at a time, such as {path}.")
    source, untimed = probe_any(path, settings)
    summary, fell = _summary(source, settings, untimed)
    if fell and any(piece.guessed for piece in source.pieces):  # A counter may have started again unseen.
        exact = probe(path, settings, exact=True, compiled=False)
        return summary if exact.tracks == source.tracks else _summary(exact, settings, untimed)[0]
    return summary


def _summary(source: Source, settings: ReadSettings, untimed: str | None) -> tuple[FileSummary, bool]:
    """Summarise a file, and tell whether its time ever goes back."""
    path, notes = source.path, list(source.notes)
    times = {table: _Times(track) for table, track in source.tracks.items()}
    with open_reader(path, settings, source.format, source.layout) as (_, file):
        reader = pivoted(file, source.pivot)
        tables = [_columns(reader, source, table, times[table], not untimed, notes) for table in times]
    channels = [column for table in tables for column in table]
    if not any(channel.samples for channel in channels):
        raise FatigueError(f"{path}: {NO_ROWS}")
    summary = FileSummary(
        file=path,
        format=source.format,
        **reader.facts(),
        time=None if untimed else "; ".join(dict.fromkeys(map(_timing, source.tracks.values()))),
        clock=source.clock,
        channels=channels,
        findings=[reading_finding(path, note) for note in dict.fromkeys([*notes, untimed]) if note],
    )
    return summary, any(own.oddities[_BACK] for own in times.values())


def _timing(track: Track) -> str:
    coarse = f"; the rows of each {track.tick / NS:g} s stamp are spread evenly" if track.tick else ""
    return f"{track.axis}{coarse}"


def _columns(
    reader: Reader, source: Source, table: int, times: _Times, timed: bool, notes: list[str]
) -> list[ColumnSummary]:
    track = source.tracks[table]
    columns = [
        ColumnSummary(name, source.columns[name]) for name in track.columns if name not in source.aliases
    ]
    totals = np.zeros(len(columns))
    for part in dict.fromkeys(piece.part for piece in source.pieces if piece.part.table == table):
        time, rows = read_timed(reader, part, track.axis, [column.name for column in columns])
        times.add(time)
        notes += rows.notes
        totals += [column.add(np.asarray(rows.cells[column.name])) for column in columns]
    notes += [f"{what}: {count:,}" for what, count in times.oddities.items() if count] + times.rates.notes()
    for column, total in zip(columns, totals.tolist(), strict=True):
        column.mean = total / (column.samples - column.missing or math.nan)
        column.sample_rate = times.rate() if timed else None
        if timed and times.edges:
            column.start, column.end = (
                show_time(t, True) if source.calendar else t / NS for t in times.edges
            )
    return columns
