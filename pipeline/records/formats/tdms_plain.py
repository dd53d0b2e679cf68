"""Plain TDMS files, read without npTDMS's work for each channel, and with exactly its results.

The files of an archive differ in little but their start, so what their headers mean is worked out once.
"""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from types import SimpleNamespace
from typing import IO, Any, NamedTuple

import numpy as np

from pipeline.records.clock.axes import Regular
from pipeline.records.clock.stamps import as_instants
from pipeline.records.files.opening import digest, read_at, size_of
from pipeline.records.formats import tdms
from pipeline.records.formats.series import SeriesReader, content_token, even_parts
from pipeline.records.formats.tdms_segments import DTYPES, STAMP, Chunks, NotPlain, read_segments, read_values
from pipeline.records.formats.variables import Variable
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings

_MOST_CARRIED = 4
"""A file whose chunks change their form more often is gone through again, so that layouts stay small."""


class _ObjectFacts(NamedTuple):
    """What a file says of one of its objects."""

    path: bytes
    kind: int
    rows: int
    scaler: int | None
    """The number of its DAQmx scaler."""
    properties: tuple[bytes, ...]
    starts: tuple[int | None, int | None]
    """Its first and last start, in ns from the first that the file states."""


class _TdmsChannel(NamedTuple):
    path: bytes
    kind: int
    scaler: int | None
    scaling: Any
    """What npTDMS makes of its scales, or None."""

    def cells(self, stored: Any) -> Any:
        if self.kind == STAMP:
            from nptdms.timestamp import TimestampArray

            return as_instants(TimestampArray(stored).as_datetime64(), True)
        if self.scaler is not None:
            return self.scaling.scale(SimpleNamespace(data=None, scaler_data={self.scaler: stored}))
        return self.scaling.scale(SimpleNamespace(data=stored, scaler_data={})) if self.scaling else stored

    def can_be_scaled(self) -> bool:
        try:
            self.cells(np.empty(0, DTYPES[self.kind]))
        except Exception:  # npTDMS has no class for its errors
            return False
        return not (self.scaling and self.kind == STAMP)


class _Meaning(NamedTuple):
    """A file's tables, as if it started in 1970."""

    tables: Sequence[FileTable]
    sizes: list[tuple[int, int]]
    """The rows of each table, and of each of its parts."""
    channels: dict[str, _TdmsChannel]
    notes: list[str]


class TdmsLayout(NamedTuple):
    mark: int
    """A digest of the file's size and beginning, which tells whether the rest still holds."""
    start: int
    meaning: _Meaning
    chunks: Sequence[Chunks]


def open_tdms(file: IO[bytes], settings: ReadSettings, layout: TdmsLayout | None = None) -> Reader:
    """Open a TDMS file, by npTDMS if it is not plain."""
    mark = digest(size_of(file), content=read_at(file, 0, 4096))
    try:
        return PlainTdms(
            file, layout if layout and layout.mark == mark else _find_layout(file, settings, mark)
        )
    except NotPlain:
        return tdms.Tdms(file, settings)


class PlainTdms(Reader):
    def __init__(self, file: IO[bytes], layout: TdmsLayout) -> None:
        self.file, self.meaning, self.chunks = file, layout.meaning, layout.chunks
        self.layout = layout if len(layout.chunks) <= _MOST_CARRIED else None
        self.tables = [_started(table, layout.start) for table in self.meaning.tables]
        self.notes = self.meaning.notes
        self._parts: dict[int, list[Part]] = {}

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        if table not in self._parts:
            own = self.tables[table]
            names = [column.name for column in own.columns]
            self._parts[table] = [
                part._replace(token=content_token(own, self.read(part, names)))
                for part in even_parts(table, *self.meaning.sizes[table])
            ]
        return self._parts[table]

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        wanted = {name: self.meaning.channels[name] for name in names}
        kinds = {own.path: own.kind for own in wanted.values()}
        stored = read_values(self.file, self.chunks, kinds, part.begin, part.stop)
        return Rows(part.rows, {name: own.cells(stored[own.path]) for name, own in wanted.items()})


def _started(table: FileTable, start: int) -> FileTable:
    if isinstance(axis := table.axis, Regular) and axis.clock == "calendar":
        return table._replace(axis=replace(axis, origin=axis.origin + start))
    return table


def _find_layout(file: IO[bytes], settings: ReadSettings, mark: int) -> TdmsLayout:
    objects, chunks = read_segments(file)
    dates = {raw: _date(raw) for raw in {raw for own in objects.values() for raw in (own.start, own.restart)}}
    start = next((date for own in objects.values() if (date := dates[own.start]) is not None), 0)
    since = {raw: None if date is None else date - start for raw, date in dates.items()}
    stated = []
    for path, own in objects.items():
        starts = since[own.start], since[own.restart or own.start]
        if own.restart and None in starts:
            raise NotPlain
        scaler = own.scaler.number if own.scaler else None
        stated.append(_ObjectFacts(path, own.kind, own.rows, scaler, tuple(own.properties.values()), starts))
    return TdmsLayout(mark, start, _meaning(tuple(stated), settings.time), _shared(chunks))


_last_chunks: list[Sequence[Chunks]] = [()]


def _shared(chunks: Sequence[Chunks]) -> Sequence[Chunks]:
    """Let the layouts of like files hold one list between them."""
    if chunks != (last := _last_chunks[0]):
        last = _last_chunks[0] = chunks
    return last


def _decoded(raw: bytes) -> tuple[str, Any]:
    from nptdms.tdms_segment import read_property

    name, value = read_property(io.BytesIO(raw), "<")
    return name, value.as_datetime64() if hasattr(value, "as_datetime64") else value


def _date(raw: bytes) -> int | None:
    return tdms.start_of(_decoded(raw)[1]) if raw else None


@lru_cache(maxsize=16)
def _meaning(stated: tuple[_ObjectFacts, ...], time: str | tuple[str, ...] | None) -> _Meaning:
    from nptdms.scaling import get_scaling

    tdms.silence_library()
    places = {own.path: _place(own.path) for own in stated}
    properties = {places[own.path]: dict(map(_decoded, own.properties)) for own in stated}
    groups = [place[0] for size in (1, 2) for place in properties if len(place) == size]
    filled = [own for own in stated if own.rows and len(places[own.path]) == 2]
    variables, channels, notes = [], {}, []
    for own in sorted(filled, key=lambda own: groups.index(places[own.path][0])):
        place = places[own.path]
        levels = [properties.get(place[:size], {}) for size in (2, 1, 0)]
        channel = _TdmsChannel(own.path, own.kind, own.scaler, get_scaling(*levels))
        if tdms.scale_refusal(levels) or not channel.can_be_scaled():
            raise NotPlain
        variable = _variable("/".join(place), own, levels[0])
        first, last = own.starts
        if (axis := variable.axis) and first is not None and last is not None:
            notes += [tdms.PAUSED] if axis.origin + last - first > axis.at(own.rows) else []
        variables.append(variable)
        channels[variable.name] = channel
    model = SeriesReader(variables, ReadSettings(time=time))
    sizes = [(length, model.part_rows(table)) for table, length in enumerate(model.lengths)]
    columns = {name: channels[series.variable.name] for name, series in model.series.items()}
    return _Meaning(model.tables, sizes, columns, [*model.notes, *notes[:1]])


def _place(path: bytes) -> tuple[str, ...]:
    """Return the names of an object's group and channel, as far as it has them."""
    from nptdms.common import ObjectPath

    try:
        place = ObjectPath.from_string(text := path.decode())
    except ValueError:
        raise NotPlain from None
    if str(place) != text:
        raise NotPlain
    return tuple(name for name in (place.group, place.channel) if name is not None)


def _variable(name: str, own: _ObjectFacts, properties: Mapping[str, Any]) -> Variable:
    """Describe a channel, for sorting it into a table. No values are asked of it."""
    dtype = np.dtype("M8[us]") if own.kind == STAMP else DTYPES[own.kind]
    axis = None if own.kind == STAMP else tdms.waveform_axis(properties, own.starts[0])
    attrs = tdms.attributes(properties)
    return Variable(name, (own.rows,), dtype, np.empty(0).__getitem__, attrs, axis=axis, zoned=True)
