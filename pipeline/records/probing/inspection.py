"""What a file holds, from one pass over its rows as they stand: nothing is sorted, joined or left out."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints
from pipeline.records.clock.axes import Regular
from pipeline.records.faults import NoSampleRate, blame
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.probing.source import Source, Track, probe
from pipeline.records.reader import Reader, read_timed
from pipeline.records.settings import ReadSettings
from pipeline.timestamps import show_time


@dataclass
class _Values:
    samples: int = 0
    missing: int = 0
    total: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    def add(self, cells: NDArray[Any]) -> None:
        values = cells[np.isfinite(cells)].astype(np.float64, copy=False)
        self.samples += len(cells)
        self.missing += len(cells) - len(values)
        self.total += float(values.sum())
        self.low, self.high = float(values.min(initial=self.low)), float(values.max(initial=self.high))

    def facts(self) -> dict[str, Any]:
        valid = self.samples - self.missing
        extremes = {"min": self.low, "max": self.high, "mean": self.total / max(valid, 1)}
        return {"samples": self.samples, "missing": self.missing} | (
            extremes if valid else dict.fromkeys(extremes)
        )


@dataclass
class _Times:
    track: Track
    edges: list[int] = field(default_factory=list)
    last: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    oddities: Counter[str] = field(default_factory=Counter)
    steady: int = 0
    steady_steps: int = 0

    def add(self, time: Ints) -> None:
        if not time.size:
            return
        steps, usual = np.diff(time, prepend=self.last), self.track.tick or self.track.step * NS
        self.last = time[-1:]
        self.edges = [min([*self.edges, int(time.min())]), max([*self.edges, int(time.max())])]
        near = np.abs(steps)[(np.abs(steps) > 0.5 * usual) & (np.abs(steps) <= 1.5 * usual)]
        self.steady, self.steady_steps = self.steady + int(near.sum()), self.steady_steps + len(near)
        self.oddities["gaps in time"] += int(np.count_nonzero(steps > 1.5 * usual))
        self.oddities["rows that go back in time"] += int(np.count_nonzero(steps < 0))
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
    """Probe a file. One with no time gets one row a second, and the reason is returned with it."""
    try:
        return probe(path, settings), None
    except NoSampleRate as error:
        timeless = settings.model_copy(update={"time": "none", "sample_rate": 1.0})
        return probe(path, timeless), str(error).removeprefix(f"{path}: ")


def summarise(path: str, settings: ReadSettings) -> dict[str, Any]:
    """How a file was understood, statistics of each channel, and warnings: fit to be written as JSON."""
    source, untimed = probe_any(path, settings)
    timed = untimed is None
    notes, channels = dict.fromkeys(source.notes), []
    with blame(path), open_reader(path, settings, source.format, source.layout) as (_, reader):
        for table in source.tracks:
            channels += _channels(reader, source, table, timed, notes)
        facts = reader.facts()
    if untimed:
        notes[untimed] = None
    return {
        "file": path,
        "format": source.format,
        **facts,
        "time": "; ".join(dict.fromkeys(map(_timing, source.tracks.values()))) if timed else None,
        "clock": source.clock,
        "channels": channels,
        "warnings": list(notes),
    }


def _timing(track: Track) -> str:
    coarse = f"; the rows of each {track.tick / NS:g} s stamp are spread evenly" if track.tick else ""
    return f"{track.axis}{coarse}"


def _channels(
    reader: Reader, source: Source, table: int, timed: bool, notes: dict[str, None]
) -> list[dict[str, Any]]:
    track = source.tracks[table]
    times, values = _Times(track), {name: _Values() for name in track.columns}
    for part in dict.fromkeys(piece.part for piece in source.pieces if piece.part.table == table):
        time, rows = read_timed(reader, part, track.axis, track.columns)
        times.add(time)
        notes.update(dict.fromkeys(rows.notes))
        for name, statistics in values.items():
            statistics.add(np.asarray(rows.cells[name]))
    notes.update({f"{what}: {count:,}": None for what, count in times.oddities.items() if count})
    edges: list[Any] = [show_time(time, True) if source.calendar else time / NS for time in times.edges]
    start, end = edges if edges and timed else (None, None)
    timing = {"sample_rate": times.rate() if timed else None, "start": start, "end": end}
    return [{"name": name, "unit": source.columns[name], **timing, **values[name].facts()} for name in values]
