"""Reading all samples in a span of time, whatever files they are in."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints, Samples
from pipeline.errors import FatigueError
from pipeline.records.batch import Units
from pipeline.records.faults import UnreadableFile
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.merging.joining import join
from pipeline.records.merging.traces import STEP_CONTEXT, OverlapRule, Trace
from pipeline.records.probing.long_table import pivoted
from pipeline.records.probing.pieces import Piece
from pipeline.records.probing.source import Source, probe
from pipeline.records.reader import Reader, read_timed
from pipeline.records.settings import ReadSettings
from pipeline.units import celsius_scale, factor, kind


class SpanMoved(FatigueError):
    """A file holds stamps outside the pieces that the probe guessed. `source` has the right ones."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.source = source

    def __str__(self) -> str:
        return f"{self.source.path}: its rows are not where they were a moment ago. Try again."


class Span(NamedTuple):
    samples: dict[str, Samples]
    notes: dict[str, list[str]]
    """What was left out or mended, by the path of its file."""


def read_span(
    sources: Iterable[Source],
    columns: Sequence[str],
    start: int,
    end: int,
    settings: ReadSettings,
    units: Units | None = None,
    counted: Mapping[str, int] | None = None,
) -> Span:
    """Read the samples of `columns` with start <= t < end (ns), converted to `units` where a file's differ.

    Give the `sources` in listing order, which is what "first" and "last" mean to `settings.overlap`.
    `counted` gives, by path, the time up to which a file that has gone stands for a file's first rows.
    """
    sources = list(sources)
    earliest = int(start) - max((source.tick for source in sources), default=0)
    span = _SpanReader(columns, int(start), int(end), settings, units or {})
    for rank, source in enumerate(sources):
        if pieces := [piece for piece in source.pieces if piece.start < end and piece.end >= earliest]:
            span.read(source, rank, pieces)
    samples = span.samples(any(source.calendar for source in sources), counted or {})
    return Span(samples, {path: list(notes) for path, notes in span.notes.items() if notes})


class _SpanReader:
    """Collects the traces of each column, file after file, and then joins them."""

    def __init__(self, columns: Sequence[str], start: int, end: int, settings: ReadSettings, units: Units):
        self.start, self.end, self.settings, self.units = start, end, settings, units
        self.traces: dict[str, list[Trace]] = {column: [] for column in columns}
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._rising = True

    def read(self, source: Source, rank: int, pieces: list[Piece]) -> None:
        found = {column: name for column in self.traces if (name := source.find(column))}
        if not found:
            return
        with open_reader(source.path, self.settings, source.format, source.layout, source.compiled) as file:
            reader = pivoted(file[1], source.pivot)
            for batch in _batches(pieces, reader.joins_parts):
                columns = source.tracks[batch[0].part.table].columns
                if names := {column: name for column, name in found.items() if name in columns}:
                    self._read_batch(reader, source, rank, batch, names)

    def _read_batch(
        self, reader: Reader, source: Source, rank: int, batch: list[Piece], names: dict[str, str]
    ) -> None:
        part = batch[0].part._replace(stop=batch[-1].part.stop, rows=sum(piece.part.rows for piece in batch))
        track = source.tracks[part.table]
        time, rows = read_timed(reader, part, track.axis, list(names.values()), source.first_row)
        if len(batch) > 1 and rows.count != part.rows:  # rows were left out, so the pieces' edges are lost
            for piece in batch:
                self._read_batch(reader, source, rank, [piece], names)
            return
        self.notes[source.path] |= dict.fromkeys(rows.notes)
        time = time + source.shift if source.shift else time
        rising = bool((time[1:] > time[:-1]).all())
        self._rising &= rising
        if time.size and _has_moved(time, rising, batch):
            exact = probe(source.path, self.settings, exact=True, compiled=source.compiled)
            raise SpanMoved(exact.placed(source.first_row, source.shift))
        # The few rows around the span decide how those at its edges are joined.
        margin = max(2 * round(track.step * NS), 2 * track.tick, STEP_CONTEXT)
        low, high = max(self.start - margin, -(2**63) + 1), min(self.end + margin, 2**63 - 1)
        kept = slice(*time.searchsorted([low, high])) if rising else (time >= low) & (time < high)
        if not (time := time[kept]).size:
            return
        extent = (batch[0].start, batch[-1].end)
        begins = min(piece.start for piece in source.pieces)
        for column, name in names.items():
            values = _in_unit(np.asarray(rows.cells[name])[kept], source, name, self.units.get(column))
            trace = Trace(time, values, source.path, rank, track.step * NS, track.tick, extent, begins)
            self.traces[column].append(trace)

    def samples(self, calendar: bool, counted: Mapping[str, int]) -> dict[str, Samples]:
        samples: dict[str, Samples] = {}
        chained: dict[tuple[int, ...], tuple[Ints, slice]] = {}
        # One array for all columns is large enough for huge pages, which are much cheaper to fill.
        sizes = [sum(len(trace.time) for trace in traces) for traces in self.traces.values()]
        rooms = np.split(np.empty(sum(sizes)), np.cumsum(sizes, dtype=np.int64))
        for (column, traces), room in zip(self.traces.items(), rooms, strict=False):
            rule = OverlapRule(column, self.settings.overlap, self.start, self.end, calendar)
            if counted:
                traces = _uncounted(traces, counted, rule)
            ordered = sorted(traces, key=lambda trace: trace.time[0])
            if not traces:
                time, values = np.empty(0, np.int64), np.empty(0)
            elif self._rising and all(a.time[-1] < b.time[0] for a, b in pairwise(ordered)):
                if (key := tuple(id(trace.time) for trace in ordered)) not in chained or counted:
                    times = [trace.time for trace in ordered]
                    chained[key] = self._crop(_chain(times, np.empty(len(room), np.int64)))
                time, rows = chained[key]
                values = _chain([trace.values for trace in ordered], room)[rows]
            else:
                joined = join(traces, rule)
                time, rows = self._crop(joined.time)
                values = joined.values[rows]
                time = next((known for known, _ in samples.values() if np.array_equal(known, time)), time)
            samples[column] = Samples(time, values)
            for (path, what), count in rule.counts.items():
                self.notes[path][f"{what}: {count:,}"] = None
        return samples

    def _crop(self, time: Ints) -> tuple[Ints, slice]:
        rows = slice(*time.searchsorted([self.start, self.end]))
        return time[rows], rows


def _uncounted(traces: list[Trace], counted: Mapping[str, int], rule: OverlapRule) -> list[Trace]:
    why = "a file that has gone ended"
    cut = (rule.without_stamped_twice(t, counted[t.path], why) if t.path in counted else t for t in traces)
    return [trace for trace in cut if trace.time.size]


def _batches(pieces: Iterable[Piece], joined: bool) -> list[list[Piece]]:
    """Group the pieces for reading, one for each part. If `joined`, successive parts share a group."""
    batches: list[list[Piece]] = []
    for part, piece in {piece.part: piece for piece in pieces}.items():
        last = batches[-1][-1].part if joined and batches else None
        if last and (last.table, last.stop) == (part.table, part.begin):
            batches[-1].append(piece)
        else:
            batches.append([piece])
    return batches


def _has_moved(time: Ints, rising: bool, batch: list[Piece]) -> bool:
    """Tell whether any piece whose span was guessed has stamps outside it."""
    for piece in batch:
        own = time[piece.part.row - batch[0].part.row :][: piece.part.rows] if len(batch) > 1 else time
        first, last = (own[0], own[-1]) if rising else (own.min(), own.max())
        if piece.guessed and (first < piece.start or last > piece.end):
            return True
    return False


def _chain(arrays: list[Any], room: NDArray[Any]) -> Any:
    if len(arrays) == 1 and arrays[0].dtype == room.dtype:
        return np.ascontiguousarray(arrays[0])
    return np.concatenate(arrays, out=room[: sum(map(len, arrays))])


def _in_unit(values: NDArray[Any], source: Source, name: str, unit: str | None) -> NDArray[Any]:
    own = source.columns[name]
    if own is None or unit is None or own == unit:
        return values
    try:
        if kind(own) == kind(unit) == "temperature":
            (freezing, size), (to_freezing, to_size) = celsius_scale(own), celsius_scale(unit)
            return (values.astype(np.float64) - freezing) * (size / to_size) + to_freezing
        return values.astype(np.float64) * factor(own, unit)
    except FatigueError:
        reason = f"'{name}' is in {own} here, which does not convert to the {unit} of the rest of the record."
        raise UnreadableFile(source.path, reason) from None
