"""HAWC2 results: a .sel file names the channels, and a .dat file holds them as text or as scaled integers."""

import re
from collections.abc import Sequence
from functools import partial
from typing import IO

import numpy as np

from pipeline.arrays import NS, Floats
from pipeline.records.clock.axes import Axis, Cells, Regular, Stamped, Term, exact_step
from pipeline.records.faults import Fault
from pipeline.records.files.opening import size_of
from pipeline.records.formats.decoded import CUT_SHORT, StoredTable, Stream, nanoseconds, read_array
from pipeline.records.formats.number_lines import CountedReader, NumberLines
from pipeline.records.names import Column, check_width, clean_unit
from pipeline.records.reader import FileTable
from pipeline.records.settings import ReadSettings

_COUNTS = re.compile(
    r"(?i)Scans +Channels +Time.*\n\s*(\d{1,18}) +(\d{1,9}) +(\d[\d.]{0,20}(?:E[-+]?\d+)?) +(ASCII|BINARY)"
)
_NAME, _UNIT = slice(12, 43), slice(43, 54)
_DAMAGED = "its HAWC2 .sel file is damaged or cut short: {}. Copy both files again."


def is_sel(header: str) -> bool:
    return bool(re.search(r"Version ID.*\n(?:.*\n){0,12}\s*Scans +Channels +Time.*Format", header[:4096]))


class Hawc2(CountedReader):
    """Channels are named by number and name, as `17/Mx coo: tower`, since many share a name."""

    def __init__(self, header: str, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        if not (counts := _COUNTS.search(header)):
            raise Fault(_DAMAGED.format("it does not give the scans, channels, time and format"))
        self.file, self.stated_rows, duration = file, int(counts[1]), float(counts[3])
        check_width(width := int(counts[2]))
        described, _, scales = header[counts.end() :].partition("Scale factors:")
        lines = [line for line in described.split("\n")[:-1] if re.match(r" *\d+ ", line)]
        if [int(line.split()[0]) for line in lines] != list(range(1, width + 1)) or not lines:
            raise Fault(_DAMAGED.format(f"it does not list its {width:,} channels"))
        columns = [
            Column(f"{number}/{' '.join(line[_NAME].split())}", clean_unit(line[_UNIT]))
            for number, line in enumerate(lines, start=1)
        ]
        timed = columns[0].name.lower() == "1/time"
        step = duration / self.stated_rows if self.stated_rows else 0.0
        if counts[4].upper() == "ASCII":
            self._add_text(columns, timed, step)
        else:
            self._add_binary(columns, timed, step, _scales(scales, width))

    def _add_text(self, columns: list[Column], timed: bool, step: float) -> None:
        def decode(begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
            rows = lines.rows(begin, stop)
            return {name: rows[:, int(name.partition("/")[0]) - 1] for name in names}

        self.lines = lines = NumberLines(self.file, len(columns))
        time = (Term(columns[0].name, NS),)
        axis: Axis = Stamped(time, "relative") if timed else Regular(exact_step(step), 0, "relative")
        self.add(
            StoredTable(FileTable(tuple(columns), axis, 1 / step if step else None), lines.edges, decode)
        )

    def _add_binary(self, columns: list[Column], timed: bool, step: float, scales: list[float]) -> None:
        """Each channel is stored whole before the next, so a cut takes the last channels."""
        scans, stored = self.stated_rows, size_of(self.file) // 2
        self.stated_rows = 0
        if stored > scans * len(columns) or (
            stored < scans * len(columns) and not (timed and stored > scans)
        ):
            raise Fault(
                f"it has {stored:,} values, and its .sel file calls for {scans * len(columns):,}. "
                "Is it cut short, or are the files from different runs?"
            )
        self.notes += [CUT_SHORT] if stored < scans * len(columns) else []
        streams = [
            Stream(column, partial(self._read, 2 * scans * index, scale))
            for index, (column, scale) in enumerate(zip(columns, scales, strict=True))
        ]
        axis = self._axis(scans, step, scales[0]) if timed else Regular(exact_step(step), 0, "relative")
        whole, rest = divmod(stored, max(scans, 1))
        for own, rows in (
            (streams[timed:whole], scans),
            (streams[whole:][:1], rest),
            (streams[whole + 1 :], 0),
        ):
            if own:
                self.add_streams(own, rows, axis)

    def _axis(self, scans: int, step: float, scale: float) -> Regular:
        """The time channel is too coarse to use. It gives the start, and shows whether the step is right."""
        if scans < 2:
            raise Fault("it has fewer than two scans.")
        rows = np.linspace(0, scans - 1, 9).astype(np.int64)
        time = np.array([self._read(0, scale, row, row + 1)[0] for row in rows.tolist()])
        for tried in (step, (time[-1] - time[0]) / (scans - 1)):
            if tried > 0 and np.ptp(time - rows * tried) <= 2 * scale + 1e-5 * abs(time[-1]) + 1e-3:
                first = round(time[-1] / tried) - (scans - 1)
                return Regular(exact_step(float(tried)), nanoseconds(first * tried), "relative")
        raise Fault(
            f"its time does not rise evenly over the {scans:,} scans of its .sel file. Are both from one run?"
        )

    def _read(self, offset: int, scale: float, begin: int, stop: int) -> Floats:
        return read_array(self.file, offset, "<i2", begin, stop).astype(np.float64) * scale


def _scales(text: str, width: int) -> list[float]:
    """Read the scale factors. Each must have its exponent, as one that is cut short would be far out."""
    cells = text.split()
    if len(cells) != width or not all(re.fullmatch(r"-?\d*\.\d+[Ee][-+]\d\d\d?|NaN", cell) for cell in cells):
        raise Fault(_DAMAGED.format(f"it does not give {width:,} scale factors"))
    return [float(cell) for cell in cells]
