"""A simulator's text output, which is only numbers: the same count of them, on as many lines, to
each time.
"""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from pipeline.arrays import Floats
from pipeline.records.faults import Fault, quoted
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats import decoded
from pipeline.records.reader import Part

_TOUCHING = re.compile(rb"(?<=[EeDd][-+]\d\d)(?=[-+]|\d\.)|(?<=[EeDd][-+]\d\d\d)(?=[-+])")
_BARE_EXPONENT = re.compile(rb"(?<=\d)(?=[-+]\d\d\d$)")
_NUMBERS_ONLY = re.compile(rb"(?i)(?:\xef\xbb\xbf)?(?:[-+.\d\s*ed]|nan|inf(?:inity)?)+[a-z]{0,7}")


def is_number_text(file: IO[bytes]) -> bool:
    return bool(_NUMBERS_ONLY.fullmatch(read_at(file, 0, 64)))


class NumberLines:
    """Rows of `width` numbers, each on one line or on several. A last row that is not whole is left out."""

    def __init__(self, file: IO[bytes], width: int) -> None:
        self.file, self.width, self.size = file, width, size_of(file)
        self.begin = 3 if read_at(file, 0, 3) == b"\xef\xbb\xbf" else 0
        self.span = max(decoded.PART_BYTES // 4, 64 * width)
        self.cut = False
        """Whether a part of a row follows the last whole one. It is known once `edges` has ended."""

    def edges(self) -> Iterator[tuple[int, int]]:
        """Yield the bytes at which parts of whole rows begin and stop."""
        begin, per_row = self.begin, 0
        while begin < self.size:
            content = read_at(self.file, begin, self.span)
            lines, last = content.splitlines(keepends=True), begin + len(content) >= self.size
            if not lines[-1].endswith((b"\n", b"\r")) and not (last and _is_whole(lines)):
                lines.pop()
            filled = [index for index, line in enumerate(lines) if not line.isspace()]
            per_row = per_row or self._lines_per_row([lines[index] for index in filled])
            whole = len(filled) // per_row * per_row if per_row else 0
            size = sum(map(len, lines[: filled[whole - 1] + 1])) if whole else 0
            if size:
                yield begin, begin + size
            elif not last:
                raise Fault(f"byte {begin:,}: no row of {self.width:,} numbers begins here. Is it damaged?")
            if last:
                self.cut = bool(content[size:].strip())
                return
            begin += size

    def _lines_per_row(self, lines: list[bytes]) -> int:
        count = 0
        for index, line in enumerate(lines, start=1):
            if (count := count + len(_TOUCHING.sub(b" ", line).split())) == self.width:
                return index
            if count > self.width:
                raise Fault(
                    f"line {index}: its rows do not have the {self.width:,} numbers that "
                    "its header file names. "
                    "Are both files from one run?"
                )
        return 0

    def rows(self, begin: int, stop: int) -> Floats:
        content = decoded.read_array(self.file, 0, "u1", begin, stop).tobytes()
        lines = [cells for line in content.splitlines() if (cells := line.split())]
        try:
            values = np.array([cell for cells in lines for cell in cells], np.float64)
        except ValueError:
            lines = [cells for line in _TOUCHING.sub(b" ", content).splitlines() if (cells := line.split())]
            values = np.array(
                [_fortran_number(cell, begin + content.find(cell)) for c in lines for cell in c]
            )
        counts = np.array([len(cells) for cells in lines])
        per_row = int(counts.cumsum().searchsorted(self.width)) + 1
        if len(counts) % per_row or (counts.reshape(-1, per_row).sum(axis=1) != self.width).any():
            raise Fault(
                f"bytes {begin:,} to {stop:,}: a row does not have the {self.width:,} "
                "numbers that its header "
                "file names. Is it damaged?"
            )
        return values.reshape(-1, self.width)


class CountedReader(decoded.DecodedReader):
    """A reader of one table whose header file states its rows, or 0 while the simulation runs."""

    stated_rows = 0
    lines: NumberLines | None = None

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        parts = super().parts(table, counted)
        rows = sum(part.rows for part in parts)
        if 0 < self.stated_rows < rows:
            raise Fault(
                f"it has {rows:,} rows, and its header file calls for {self.stated_rows:,}. "
                "Are both files from one run?"
            )
        if (
            rows < self.stated_rows or (self.lines and self.lines.cut)
        ) and decoded.CUT_SHORT not in self.notes:
            self.notes.append(decoded.CUT_SHORT)
        return parts


def _is_whole(lines: list[bytes]) -> bool:
    """Tell whether a last line with no line end is as long as the one before, as fixed widths make it."""
    return len(lines) > 1 and len(lines[-1].rstrip()) == len(lines[-2].rstrip())


def _fortran_number(cell: bytes, place: int) -> float:
    """Read a number that may have a D or no letter before its exponent, or be stars for an overflow."""
    try:
        return (
            float(_BARE_EXPONENT.sub(b"E", cell.upper().replace(b"D", b"E"))) if cell.strip(b"*") else np.nan
        )
    except ValueError:
        raise Fault(f"byte {place:,}: {quoted(cell)} is not a number. Is the file damaged there?") from None
