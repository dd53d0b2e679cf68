"""What every format offers: tables of columns that are read part by part."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints
from pipeline.records.clock.axes import Axis, Cells, Regular
from pipeline.records.clock.stamps import NO_TIME, Instants
from pipeline.records.faults import Fault
from pipeline.records.names import Column

HEAD_ROWS = 32
"""How many of a part's first rows are looked at to learn its step."""


class FileTable(NamedTuple):
    """Columns that share their rows."""

    columns: tuple[Column, ...]
    axis: Axis | None = None
    """How rows get their times, if the format says so."""
    rate: float | None = None
    """The rate (Hz) that the file states for rows with no time."""

    def __repr__(self) -> str:
        """The tokens that stores keep are digests of this text, so it must never change."""
        return f"Table(columns={self.columns!r}, axis={self.axis!r}, rate={self.rate!r})"


class Part(NamedTuple):
    """Some rows of a table, few enough to hold in memory."""

    table: int
    begin: int
    stop: int
    """The part runs from `begin` to `stop`, which count bytes in a text file and rows in most others."""
    token: int = 0
    row: int = 0
    rows: int = 0
    """It has this many rows, from number `row` on. A text file counts them only when asked to."""
    line: int = 0


class Rows(NamedTuple):
    count: int  # type: ignore[assignment]
    cells: dict[str, Cells]
    notes: tuple[str, ...] = ()


class Reader(ABC):
    """An open file."""

    tables: Sequence[FileTable]
    notes: Sequence[str] = ()
    """Warnings about the file as a whole."""
    layout: Any = None
    """This opens the file again in the same way, and more quickly. It must be small and picklable."""
    slow_ends = False
    """Whether the ends of a part cost as much to read as all of it."""
    joins_parts = False
    """Whether successive parts are best read as one."""

    @abstractmethod
    def parts(self, table: int, counted: bool = False) -> list[Part]:
        """Return the parts of a table, in file order."""

    @abstractmethod
    def read(self, part: Part, names: Sequence[str]) -> Rows:
        """Read some columns of a part."""

    def ends(self, part: Part, names: Sequence[str]) -> Rows:
        """Read at least the first HEAD_ROWS rows of a part, and its last."""
        rows = self.read(part, names)
        if rows.count <= HEAD_ROWS:
            return rows
        kept = np.append(np.arange(HEAD_ROWS), rows.count - 1)
        return Rows(len(kept), {name: take(cells, kept) for name, cells in rows.cells.items()})

    def place(self, part: Part, row: int) -> str:
        """Say where a row of a part is in the file, for a message."""
        return f"row {part.row + row + 1}"

    def facts(self) -> dict[str, str]:
        """Say how the file was understood, for people to check."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Let go of what the format's library holds."""


def take(cells: Cells, rows: NDArray[Any]) -> Cells:
    return Instants(cells.time[rows], cells.zoned) if isinstance(cells, Instants) else cells[rows]


def read_timed(
    reader: Reader, part: Part, axis: Axis, names: Sequence[str], first_row: int = 0
) -> tuple[Ints, Rows]:
    """Read the times of a part's rows, and some of its columns. Rows with no time are left out."""
    if isinstance(axis, Regular):
        rows = reader.read(part, names)
        if rows.count != part.rows:
            raise Fault("it changed while it was being read. Try again.")
        count = rows.count if axis.rows is None else min(rows.count, axis.rows - part.row)
        cells: dict[str, Cells] = {name: rows.cells[name][:count] for name in names}  # type: ignore[misc]
        return axis.times(first_row + part.row, count), Rows(count, cells, rows.notes)
    rows = reader.read(part, (*axis.columns, *names))
    try:
        time = axis.times(rows.cells, part.begin)
    except Fault as fault:
        if fault.row is None:
            raise
        raise type(fault)(f"{reader.place(part, fault.row)}: {fault}") from None
    if not rows.count or time.min() != NO_TIME:
        return time, rows
    kept = time != NO_TIME
    count, place = int(kept.sum()), reader.place(part, int(kept.argmin()))
    blank = axis.readings(rows.cells).time == NO_TIME
    if np.count_nonzero(blank[1:] & ~blank[:-1]) > max(3, count // 10):
        raise Fault(f'{place}: this row and many more have no time. Set time = "none" and sample_rate.')
    note = f"rows with no usable time were left out: {rows.count - count:,}, from {place}"
    cells = {name: take(rows.cells[name], kept) for name in names}
    return time[kept], Rows(count, cells, (*rows.notes, note))
