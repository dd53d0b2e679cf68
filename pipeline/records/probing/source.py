"""What is known of a file without reading its samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from pipeline.arrays import NS
from pipeline.records.clock.axes import Axis, Clock, Regular, Stamped
from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault, blame
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.names import find_name
from pipeline.records.probing.long_table import LongTable, by_sensor
from pipeline.records.probing.pieces import Known, Piece, PieceLocator, regular_pieces
from pipeline.records.probing.pivot import Pivot
from pipeline.records.probing.time_axis import find_axes
from pipeline.records.reader import Reader
from pipeline.records.settings import ReadSettings


class Track(NamedTuple):
    """The channels of a file that share their times."""

    columns: tuple[str, ...]
    axis: Axis
    step: float
    """Seconds between samples; 0 if there are too few to tell."""
    tick: int = 0
    """The resolution (ns) of stamps that are coarser than the step, otherwise 0."""


@dataclass(frozen=True)
class Source:
    """A probed file. One with no rows yet has no pieces, and its clock means nothing."""

    path: str
    format: str
    columns: dict[str, str | None]
    """The unit of each channel."""
    clock: Clock
    calendar: bool
    """Whether times count from 1970: by the file's own dates, or by the `start` setting."""
    step: float
    """Seconds between the samples of the fastest channel; 0 if there are too few to tell."""
    notes: tuple[str, ...]
    pieces: tuple[Piece, ...]
    rows: int
    """The number of rows, which is exact for a regular axis and otherwise an estimate."""
    tracks: dict[int, Track]
    """The tracks, by the number of their table in the file."""
    layout: Any
    compiled: bool
    """Whether its text is read by the compiled scanner."""
    first_row: int = 0
    shift: int = 0
    pivot: Pivot | None = None
    """How its rows become channels, if it is a long table."""

    @property
    def aliases(self) -> dict[str, str]:
        return self.pivot.aliases if self.pivot else {}

    @property
    def tick(self) -> int:
        return max((track.tick for track in self.tracks.values()), default=0)

    def find(self, column: str) -> str | None:
        """Find this file's name for a column, which may differ in case, by its unit, or by its group."""
        return column if column in self.columns else find_name(column, self.columns)

    def placed(self, first_row: int = 0, shift: int = 0) -> Self:
        """Place this file after `first_row` rows of others, if it has no time, and `shift` ns later."""
        first_row = first_row if self.clock == "none" else 0
        if (first_row, shift) == (self.first_row, self.shift):
            return self
        pieces = []
        for piece in self.pieces:
            axis = self.tracks[piece.part.table].axis
            if isinstance(axis, Regular):
                with blame(self.path):
                    piece, moved = next(regular_pieces([piece.part], axis, first_row)), shift
            else:
                moved = shift - self.shift
            pieces.append(piece._replace(start=piece.start + moved, end=piece.end + moved))
        return replace(self, pieces=tuple(pieces), first_row=first_row, shift=shift)

    def within(self, start: int, end: int) -> Self:
        """Keep only the pieces that samples with start <= t < end can come from."""
        earliest = start - self.tick
        pieces = tuple(piece for piece in self.pieces if piece.start < end and piece.end >= earliest)
        return self if len(pieces) == len(self.pieces) else replace(self, pieces=pieces)


def probe(
    path: str,
    settings: ReadSettings,
    known: Known | None = None,
    *,
    exact: bool = False,
    compiled: bool = True,
) -> Source:
    """Learn the channels of the file at `path`, and where in time its pieces lie.

    The span of a piece is guessed from its first and last rows, unless `exact`. Where even those are
    costly to read, as in Zarr, `known` gives the spans that an earlier probe found with the same `settings`.
    With `compiled` false, neither this nor later reading loads numba, unless the file is very large.
    """
    path = str(path)
    with open_reader(path, settings, compiled=compiled) as (name, reader):
        axes, notes = find_axes(reader, path, settings)
        reader, axes = by_sensor(reader, axes, settings)
        tracks, pieces, rows = {}, list[Piece](), 0
        for table, axis in axes.items():
            parts = reader.parts(table, counted=isinstance(axis, Regular))
            if isinstance(axis, Regular):
                found, step, tick = list(regular_pieces(parts, axis)), float(axis.step) / NS, 0
            else:
                locator = PieceLocator(reader, axis, known or {}, exact)
                found, step, tick = locator.locate(parts, lenient=settings.overlap == "error")
                axis = locator.axis
            tracks[table] = Track(_channels(reader, table, axis), axis, step, tick)
            pieces += found
            covered = sum(piece.end - piece.start for piece in found) / NS
            rows = max(rows, sum(part.rows for part in parts) or round(covered / (step or 1)))
        units = {column.name: column.unit for table in tracks for column in reader.tables[table].columns}
        columns = {column: units[column] for track in tracks.values() for column in track.columns}
        if pieces and not columns:
            raise Fault("it has no column of numbers besides its time. Check delimiter and decimal.")
    if isinstance(reader, LongTable):
        pieces.sort(key=lambda piece: piece.part.begin)  # so that a part is read once for all its sensors
    fastest = min(tracks.values(), key=lambda track: track.step or math.inf)
    return Source(
        path=path,
        format=name,
        columns=columns,
        clock=fastest.axis.clock,
        calendar=fastest.axis.clock == "calendar" or settings.start is not None,
        step=fastest.step,
        notes=(*reader.notes, *notes, *_doubts(fastest, settings)),
        pieces=tuple(pieces),
        rows=rows,
        tracks=tracks,
        layout=reader.layout,
        compiled=compiled,
        pivot=reader.pivot if isinstance(reader, LongTable) else None,
    )


def _doubts(track: Track, settings: ReadSettings) -> Iterator[str]:
    if settings.sample_rate and track.step and abs(track.step * settings.sample_rate - 1) > 0.02:
        yield f'the file\'s own {1 / track.step:.6g} Hz is used, not sample_rate; time = "none" overrides it'
    if isinstance(track.axis, Stamped) and track.axis.unit_assumed and track.step > 1:
        yield f"'{track.axis.columns[0]}' has no unit and is read as seconds; otherwise set time_unit"
    if isinstance(track.axis, Stamped) and (wrap := track.axis.wrap):
        period = f"{wrap.period / NS:,.10g} s"
        yield f"'{track.axis.columns[0]}' starts again every {period}, and was counted on"
    if isinstance(track.axis, Stamped) and track.axis.doubled is not None:
        yield "the first two rows have the same time, and the second was kept"


def _channels(reader: Reader, table: int, axis: Axis) -> tuple[str, ...]:
    timing = axis.columns + axis.spare if isinstance(axis, Stamped) else ()
    return tuple(
        column.name
        for column in reader.tables[table].columns
        if column.name not in timing
        and (column.kind == "number" or (column.kind == "empty" and not is_time_name(column.name)))
    )
