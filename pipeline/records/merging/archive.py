"""Samples from any number of files, by span of time."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pipeline.arrays import NS, Samples
from pipeline.errors import FatigueError, suggest
from pipeline.records.clock.axes import Regular
from pipeline.records.faults import UnreadableFile
from pipeline.records.files.listing import require_inputs
from pipeline.records.merging.placement import FileSpan, end_to_end, misfits
from pipeline.records.merging.span import Gathering, SpanMoved, Units
from pipeline.records.probing.source import Source, probe
from pipeline.records.settings import ReadSettings

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "Span",
    "SpanMoved",
    "UnreadableFile",
    "arrange",
    "column_units",
    "open_record",
    "open_sources",
    "read_span",
    "windows",
]

_WINDOW_VALUES = 1 << 22


class Span(NamedTuple):
    samples: dict[str, Samples]
    notes: dict[str, list[str]]
    """What was left out or mended, by file."""


def read_span(
    sources: Iterable[Source],
    columns: Sequence[str],
    start: int,
    end: int,
    settings: ReadSettings,
    units: Units | None = None,
) -> Span:
    """All samples with start <= t < end, whatever files they are in, in `units` where a file's differ.

    Give the sources in listing order, which is what "first" and "last" mean to the `overlap` setting.
    """
    sources = list(sources)
    tick = max((track.tick for source in sources for track in source.tracks.values()), default=0)
    gathering = Gathering(columns, int(start), int(end), settings, units or {})
    for rank, source in enumerate(sources):
        if pieces := [piece for piece in source.pieces if piece.start < end and piece.end + tick >= start]:
            gathering.read(source, rank, pieces)
    return Span(gathering.samples(any(source.calendar for source in sources)), dict(gathering.notes))


def arrange(sources: Iterable[Source]) -> list[Source]:
    """Make one record of files that are given in listing order, leaving out those with no rows."""
    if not (filled := [source for source in sources if source.pieces]):
        return []
    ends = [max(source.pieces, key=lambda piece: piece.end) for source in filled]
    odd, reason = misfits(
        [FileSpan(s.path, s.clock, min(s.pieces).start, end.end) for s, end in zip(filled, ends, strict=True)]
    )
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


def open_sources(patterns: str | Path | Iterable[str | Path], settings: ReadSettings) -> list[Source]:
    """The files that the patterns name, probed exactly and arranged as one record."""
    paths = require_inputs(patterns)
    if not (sources := arrange(probe(path, settings, exact=True) for path in paths)):
        raise FatigueError(f"{', '.join(paths[:3])}: there are no rows of samples.")
    return sources


def column_units(sources: Sequence[Source], columns: Sequence[str] = ()) -> dict[str, str | None]:
    """The unit of each of these columns, or of all: that of the first file to state one."""
    units: dict[str, str | None] = {}
    for source in sources:
        for column in columns or source.columns:
            if name := source.find(column):
                spelt = () if columns or column in units or source is sources[0] else units
                known = next((other for other in spelt if source.find(other) == name), column)
                units[known] = units.get(known) or source.columns[name]
    for column in columns:
        if column not in units:
            choices = suggest(column, column_units(sources))
            raise FatigueError(
                f"{sources[0].path}: there is no column of numbers named '{column}'. {choices}"
            )
    return units


def windows(sources: Sequence[Source], width: int) -> Iterator[tuple[list[Source], int, int]]:
    """Spans that tile the record, each with its sources, and small enough to hold `width` columns of."""
    pieces = sorted((piece.start, piece.end, index) for index, s in enumerate(sources) for piece in s.pieces)
    edges, values = [pieces[0][0]], 0.0
    for start, end, index in pieces:
        if values > _WINDOW_VALUES and start > edges[-1]:
            edges.append(start)
            values = 0.0
        values += width * (end - start) / NS / (sources[index].step or 1)
    tick = max(track.tick for source in sources for track in source.tracks.values())
    edges.append(max(end for _, end, _ in pieces) + tick + 1)
    starts, ends, owners = np.array(pieces).T
    for start, end in pairwise(edges):
        near = np.unique(owners[(starts < end) & (ends + tick >= start)])
        yield [sources[index] for index in near], start, end


def open_record(
    patterns: str | Path | Iterable[str | Path], settings: ReadSettings | None = None
) -> "xr.Dataset":
    """Files as one dataset, whose channels are read by dask when they are needed. Time is held in memory."""
    from pipeline.records.merging.dataset import lazy_dataset

    settings = settings or ReadSettings()
    return lazy_dataset(open_sources(patterns, settings), settings)
