"""What the readers of loggers' and simulators' own formats share: tables that a function decodes."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib.util import find_spec
from io import BufferedReader
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS
from pipeline.records.clock.axes import LAST_TIME, Axis, Cells, Stamped, Term
from pipeline.records.clock.stamps import NO_TIME, Instants, epoch_of
from pipeline.records.clock.zones import to_utc
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import digest, read_at
from pipeline.records.names import Column, clean_unit, name_columns, some_of
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings

PART_BYTES = 1 << 22
CUT_SHORT = "it is cut short; the samples before the cut were read"
STAMPS = Column("TIMESTAMP", None, "stamp", "00:00:00.0")
"""The column of a table's times, where the reader works them out."""

Decoder = Callable[[int, int, Sequence[str]], dict[str, Cells]]
"""Gives the named columns between two places. It is asked for at least one."""


class StoredTable(NamedTuple):
    table: FileTable
    edges: Callable[[], Iterable[tuple[int, int]]]
    """Gives the places where each part begins and stops: rows, frames or bytes, as `decode` takes them."""
    decode: Decoder


class Stream(NamedTuple):
    """A channel that is stored apart from the others. `read` gives its values between two rows."""

    column: Column
    read: Callable[[int, int], Cells]


class DecodedReader(Reader):
    """A part's token is a digest of its decoded values, so it follows the header and the samples alike."""

    def __init__(self) -> None:
        self.tables: list[FileTable] = []
        self.notes: list[str] = []
        self._stored: list[StoredTable] = []
        self._parts: dict[int, list[Part]] = {}

    def add(self, stored: StoredTable) -> None:
        self.tables.append(stored.table)
        self._stored.append(stored)

    def add_streams(
        self, streams: Sequence[Stream], rows: int, axis: Axis | None, rate: float | None = None
    ) -> None:
        """Add a table of channels that have so many `rows` on one axis."""
        reads = {stream.column.name: stream.read for stream in streams}
        table = FileTable(tuple(stream.column for stream in streams), axis, rate)
        edges = even_edges(rows, 8 * len(streams))
        self.add(
            StoredTable(table, edges, lambda begin, stop, names: {n: reads[n](begin, stop) for n in names})
        )

    def leave_out(self, reasons: dict[str, str]) -> None:
        """Note why each of some channels cannot be read. It is a fault if no other can."""
        names: dict[str, list[str]] = {}
        for name, reason in reasons.items():
            names.setdefault(reason, []).append(name)
        said = some_of((f"{some_of(own, 3)} ({reason})" for reason, own in names.items()), 4)
        if said and not self.tables:
            raise Fault(f"it holds no channel that can be read as a record: {said}. Export a time series.")
        self.notes += [f"left out: {said}"] if said else []

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        if table not in self._parts:
            parts, row = [], 0
            names = [column.name for column in self.tables[table].columns]
            for begin, stop in self._stored[table].edges():
                rows = self.read(Part(table, begin, stop, row=row), names)
                token = digest(self.tables[table], row)
                for cells in rows.cells.values():
                    token = digest(token, content=np.ascontiguousarray(_values(cells)))
                parts += [Part(table, begin, stop, token, row, rows.count)] if rows.count else []
                row += rows.count
            self._parts[table] = parts
        return self._parts[table]

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        wanted = names or [self.tables[part.table].columns[0].name]
        with np.errstate(all="ignore"):
            cells = self._stored[part.table].decode(part.begin, part.stop, wanted)
        return Rows(len(_values(cells[wanted[0]])), {name: cells[name] for name in names})


def _values(cells: Cells) -> NDArray[Any]:
    return cells.time if isinstance(cells, Instants) else cells


def even_edges(rows: int, row_bytes: int) -> Callable[[], Iterator[tuple[int, int]]]:
    """Cut rows of a fixed size into parts."""
    step = max(PART_BYTES // max(row_bytes, 16), 1)
    return lambda: ((begin, min(begin + step, rows)) for begin in range(0, rows, step))


def read_array(file: IO[bytes], offset: int, dtype: Any, begin: int, stop: int) -> NDArray[Any]:
    """Read some items of an array that starts at `offset`."""
    size = np.dtype(dtype).itemsize
    content = read_at(file, offset + begin * size, (stop - begin) * size)
    if len(content) < (stop - begin) * size:
        raise Fault("it shrank while it was being read. Try again.")
    return np.frombuffer(content, dtype)


def channel_columns(labels: Sequence[str], units: Sequence[str]) -> list[Column]:
    """Name channels as a text file's are named. A unit in its own field wins over one in the name."""
    columns = name_columns([STAMPS.name, *(label or str(n) for n, label in enumerate(labels, 1))])[1:]
    return [c._replace(unit=clean_unit(unit) or c.unit) for c, unit in zip(columns, units, strict=True)]


def header_text(content: bytes) -> str:
    """Decode a name or a header, which is in UTF-8 or else in Windows' western code page."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def stamped_axis(settings: ReadSettings, calendar: bool = True) -> Stamped:
    """Return the axis of a table with STAMPS, which are in the `timezone` setting unless they say
    otherwise.
    """
    terms = (Term(STAMPS.name, "stamp"),)
    if not calendar:
        return Stamped(terms, "relative")
    return Stamped(terms, "calendar", zone=settings.timezone, repeated_hour=settings.repeated_hour)


def nanoseconds(seconds: float, grain: int = 1000) -> int:
    """Convert a time in a header to ns, rounded to so many."""
    if not abs(seconds) * NS < LAST_TIME:
        raise Fault(f"its header gives a time of {seconds:g} s, which is not possible. Is it damaged?")
    return round(seconds * (NS / grain)) * grain


def serial_date(days: float) -> int:
    """Convert days from 30 December 1899, as Windows counts them, to ns from 1970, rounded to 1 ms."""
    return nanoseconds((days + epoch_of(date(1899, 12, 30)) // (DAY * NS)) * DAY, 10**6)


def in_utc(local: int, settings: ReadSettings) -> int:
    """Convert a start (ns) on the logger's own clock to UTC."""
    if not settings.timezone:
        return local
    time = int(
        to_utc(np.array([local]), settings.timezone, settings.repeated_hour.replace("drop", "order"))[0]
    )
    if time == NO_TIME:
        raise Fault("its start is not a time in that zone. Check timezone.")
    return time


def require_library(library: str, form: str) -> None:
    if find_spec(library) is None:
        raise Undecided(
            f"{form} files are read with {library}, which is not installed. "
            'Install the formats extra: run pip install ".[formats]" in the clone.'
        )


@contextmanager
def on_disk(file: IO[bytes], suffix: str) -> Iterator[str]:
    """Give a library the path of a file, or of a copy if the file is remote or was unpacked."""
    if isinstance(file, BufferedReader) and isinstance(file.name, str) and Path(file.name).suffix:
        yield str(Path(file.name).absolute())
        return
    with TemporaryDirectory(prefix="fatigue-", ignore_cleanup_errors=True) as folder:
        with (path := Path(folder, f"content{suffix}")).open("wb") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
        yield str(path)
