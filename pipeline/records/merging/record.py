"""Many files as one record, which is read window by window onto one time axis."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Samples
from pipeline.errors import FatigueError, suggest
from pipeline.findings import Finding
from pipeline.records.batch import Batch, Units
from pipeline.records.clock.axes import Regular
from pipeline.records.faults import reading_finding
from pipeline.records.files.listing import Patterns, require_inputs
from pipeline.records.merging.own_starts import own_starts
from pipeline.records.merging.placement import FileSpan, end_to_end, misfits
from pipeline.records.merging.span import Span, read_span
from pipeline.records.names import some_of
from pipeline.records.probing.source import Source, probe
from pipeline.records.settings import ReadSettings

_WINDOW_VALUES = 1 << 22
_UNEVEN = "channels differ in their times; each is missing at the times that only others have"


class Window(NamedTuple):
    """A span of time (ns) that is small enough to hold in memory, with the files that reach into it."""

    sources: list[Source]
    start: int
    end: int

    def read(self, units: Units, settings: ReadSettings) -> Span:
        return read_span(self.sources, list(units), self.start, self.end, settings, units)


class Record:
    """The files that `patterns` name, probed exactly. It gathers `findings` as it is read.

    `columns` are those to read; by default, all. `compiled` is passed on to `probe`.
    """

    def __init__(
        self, patterns: Patterns, settings: ReadSettings, columns: Sequence[str] = (), compiled: bool = True
    ) -> None:
        paths = require_inputs(patterns)
        self.settings, self.name = settings, some_of(paths, 1)
        sources = [probe(path, settings, exact=True, compiled=compiled) for path in paths]
        if dated := own_starts(sources, settings):
            self.settings = dated
            sources = [probe(path, dated, exact=True, compiled=compiled) for path in paths]
        self.sources = arrange(sources)
        if not self.sources:
            raise FatigueError(f"{', '.join(paths[:3])}: there are no rows of samples.")
        self.units = column_units(self.sources, columns)
        self.notes = dict.fromkeys((source.path, note) for source in self.sources for note in source.notes)
        if dated:
            said = (
                f'the files each count from their own start, so they were dated as by start = "{dated.start}"'
            )
            self.notes[self.name, said] = None

    @property
    def findings(self) -> list[Finding]:
        return [reading_finding(place, note) for place, note in self.notes]

    def windows(self) -> Iterator[Window]:
        """Cut the record into windows, in time order."""
        sources = self.sources
        pieces = sorted((p.start, p.end, index) for index, s in enumerate(sources) for p in s.pieces)
        edges, values = [pieces[0][0]], 0.0
        for start, end, index in pieces:
            if values > _WINDOW_VALUES and start > edges[-1]:
                edges.append(start)
                values = 0.0
            values += len(self.units) * (end - start) / NS / (sources[index].step or 1)
        tick = max(source.tick for source in sources)
        edges.append(max(end for _, end, _ in pieces) + tick + 1)
        starts, ends, owners = np.array(pieces).T
        for start, end in pairwise(edges):
            near = np.unique(owners[(starts < end) & (ends + tick >= start)])
            yield Window([sources[index] for index in near], start, end)

    def batches(self) -> Iterator[Batch]:
        """Read the whole record, one window at a time."""
        for window in self.windows():
            yield self.noted(window.read(self.units, self.settings))

    def noted(self, span: Span) -> Batch:
        """Put a span on one time axis, and keep the notes of its reading."""
        self.notes |= {(path, note): None for path, said in span.notes.items() for note in said}
        time, values = on_one_axis(span.samples)
        if any(0 < len(own) < len(time) for own, _ in span.samples.values()):
            self.notes[self.name, _UNEVEN] = None
        return time, values


def on_one_axis(samples: Mapping[str, Samples]) -> Batch:
    """Give channels one axis that has all their times. Each is NaN at the times that it lacks."""
    times = list({id(time): time for time, _ in samples.values() if time.size}.values())
    time = times[0] if len(times) == 1 else np.unique(np.concatenate([np.empty(0, np.int64), *times]))
    columns = {name: values for name, (_, values) in samples.items()}
    for name, (own, values) in samples.items():
        if len(own) < len(time):
            columns[name] = np.full(len(time), np.nan)
            columns[name][time.searchsorted(own)] = values
    return time, columns


def arrange(sources: Iterable[Source]) -> list[Source]:
    """Make one record of files that are given in listing order, leaving out those with no rows."""
    if not (filled := [source for source in sources if source.pieces]):
        return []
    ends = [max(source.pieces, key=lambda piece: piece.end) for source in filled]
    spans = [FileSpan(s.path, s.clock, min(s.pieces).start, e.end) for s, e in zip(filled, ends, strict=True)]
    odd, reason = misfits(spans)
    if odd:
        raise FatigueError(f"{odd[0]}: {reason}")
    if filled[0].clock != "none":
        return filled
    lengths = []
    for source, last in zip(filled, ends, strict=True):
        axis = source.tracks[last.part.table].axis
        step = axis.step if isinstance(axis, Regular) else Fraction(0)
        lengths.append((last.part.row + last.part.rows, step))
    return [source.placed(*place) for source, place in zip(filled, end_to_end(lengths), strict=True)]


def column_units(sources: Sequence[Source], columns: Sequence[str] = ()) -> dict[str, str | None]:
    """Give each of `columns`, or every column, the unit of the first file that states one."""
    units: dict[str, str | None] = {}
    # Files of one sensor each are read by the sensors' names, unless all have the same.
    alike = len({tuple(source.aliases) for source in sources if source.pivot}) == 1
    for source in sources:
        hidden = source.aliases.keys() if alike else source.aliases.values()
        for column in columns or (name for name in source.columns if name not in hidden):
            if name := source.find(column):
                spelt = () if columns or column in units or source is sources[0] else units
                known = next((other for other in spelt if source.find(other) == name), column)
                units[known] = units.get(known) or source.columns[name]
    for column in columns:
        if column not in units:
            absent = f"there is no column of numbers named '{column}'"
            raise FatigueError(f"{sources[0].path}: {absent}. {suggest(column, column_units(sources))}")
    return units
