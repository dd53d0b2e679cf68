"""HBM catman ASCII export: a block about the file, a block about the channels, and rows."""

import re
from dataclasses import replace

import numpy as np

from pipeline.arrays import NS
from pipeline.records.clock.axes import Axis, Regular, Stamped, Term, exact_step, unit_size
from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import Column
from pipeline.records.reader import FileTable
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import split_cells
from pipeline.records.text.layout import FixedHeader

_STEP = re.compile(r"dt\s*=\s*(\d+[.,]?\d*(?:[eE][-+]?\d+)?)\s*(\S+)")
_TIME = re.compile(r"(?i)time|zeit|temps")
_START = re.compile(r"T0\s*=\s*(\S.*)")


def is_time_channel(column: Column) -> bool:
    return bool(unit_size(column.unit) and _TIME.match(column.name))


def keeps_step(span: float, rows: int, step: float) -> bool:
    """Tell whether a time channel's `span` (s) is that of so many rows at this step, but for rounding."""
    return bool(abs(span - (rows - 1) * step) <= max(1e-4 * rows * step, 0.11))


class Catman(Delimited):
    """Channels are timed by their T0 and dt. A time channel may be rounded too coarsely to use."""

    def read_header(self, settings: ReadSettings) -> None:
        if not self.parts(0):
            return
        lines = read_at(self.file, 0, self.layout.offset).decode(self.layout.encoding, "replace").splitlines()
        rows = [split_cells(line, self.layout.delimiter) for line in lines]
        steps = next((row for row in rows if row and _STEP.match(row[0])), [])
        starts = next((row for row in rows if row and _START.match(row[0])), [])
        groups: dict[str, list[int]] = {}
        for index, step in enumerate(steps[: len(self.layout.columns)]):
            groups.setdefault(step, []).append(index)
        self.tables = [
            self._table([self.layout.columns[i] for i in members], step, starts[members[0] :], settings)
            for step, members in groups.items()
            if step
        ] or self.tables

    def locate_header(self, lines: list[str]) -> FixedHeader:
        # A row of only separators is part of the channel block: a line must be truly empty to end it.
        counts = next((i for i, line in enumerate(lines) if line.startswith(("MAXLINES", "SEPARATOR"))), 0)
        empty = [index for index in range(counts, len(lines)) if not lines[index].strip(" ")]
        if len(empty) < 2:
            raise Fault(f"line {len(lines)}: the catman header is cut short. Export the file again.")
        code = re.search(r"^SEPARATOR: *(9|44|59)\b", "\n".join(lines[: empty[0]]), re.MULTILINE)
        return FixedHeader(empty[0] + 1, empty[0] + 2, empty[1] + 1, chr(int(code[1])) if code else None)

    def _table(self, columns: list[Column], dt: str, starts: list[str], settings: ReadSettings) -> FileTable:
        timer = next((c for c in columns if is_time_channel(c)), None)
        match = _STEP.fullmatch(dt)
        seconds = float(match[1].replace(",", ".")) * (unit_size(match[2]) or 0) / NS if match else 0
        rows, first, last = self._extent(timer or columns[0])
        axis: Axis | None = Regular(exact_step(seconds), 0, "relative", rows) if seconds else None
        if timer:
            size = unit_size(timer.unit) or NS
            if axis and keeps_step((last - first) * size / NS, rows, seconds):
                axis = replace(axis, origin=round(first * size))
                columns = [column for column in columns if column != timer]
            else:  # recording paused, or its rate changed
                axis = Stamped((Term(timer.name, size),), "relative")
        if axis and starts and (start := _START.match(starts[0])):
            origin = settings.instant(start[1], settings.repeated_hour.replace("drop", "order"))
            axis = replace(axis, origin=axis.origin + origin, clock="calendar")
        return FileTable(tuple(columns), axis)

    def _extent(self, column: Column) -> tuple[int, float, float]:
        """Return the rows that a column fills (slower channels end sooner), and its first and last value."""
        parts = self.parts(0, counted=True)
        first = float(np.asarray(self.ends(parts[0], [column.name]).cells[column.name])[0])
        for part in reversed(parts):
            values = np.asarray(self.read(part, [column.name]).cells[column.name])
            if (known := np.flatnonzero(~np.isnan(values))).size:
                return part.row + int(known[-1]) + 1, first, float(values[known[-1]])
        return 0, 0.0, 0.0
