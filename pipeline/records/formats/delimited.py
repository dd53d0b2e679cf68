"""Delimited text, read in pieces of whole lines."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import IO

import numpy as np

from pipeline.records.faults import Fault, quoted
from pipeline.records.files.opening import digest, read_at, size_of
from pipeline.records.reader import HEAD_ROWS, FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import clean_line, split_cells
from pipeline.records.text.last_line import find_end
from pipeline.records.text.layout import FixedHeader, TextLayout, find_layout
from pipeline.records.text.layout_cache import recall, remember
from pipeline.records.text.rows import LineReader, arrow_rows

PIECE_BYTES = 1 << 20
"""The size of a piece, and so the limit on the length of a line."""
_HEAD_BYTES = 1 << 16
_HEAD_LINES = 100
_SLICE = 120_000
_WORTH_ARROW = 1 << 13
_WORTH_COMPILING = 1 << 26
"""A file of more bytes than this repays the half second that loading the compiled scanner takes."""
_NAMES = {"\t": "tab", " ": "blanks", ",": "comma", ";": "semicolon", "|": "bar", ".": "point"}


class Delimited(Reader):
    layout: TextLayout

    def __init__(self, file: IO[bytes], settings: ReadSettings, layout: TextLayout | None, compiled: bool):
        self.file, self.size = file, size_of(file)
        self.compiled = compiled or self.size > _WORTH_COMPILING
        self.notes: list[str] = []
        self.layout = layout or self._find_layout(settings)
        self.tables = [FileTable(self.layout.columns)]
        self._parts: list[Part] | None = None
        if layout is None:
            if self.layout.encoding == "cp1252" and not settings.encoding:
                self._doubt_encoding()
            self.read_header(settings)

    def read_header(self, settings: ReadSettings) -> None:
        """Take from the header what a format says there besides names and units."""

    def stated_start(self, settings: ReadSettings) -> int | None:
        """Give the time of t = 0 (ns from 1970) that the header states, if the rows have no dates."""
        return None

    def locate_header(self, lines: list[str]) -> FixedHeader | None:
        """Say on which lines the header is, if the format fixes that."""
        return None

    def _find_layout(self, settings: ReadSettings) -> TextLayout:
        head = read_at(self.file, 0, min(_HEAD_BYTES, self.size))
        if (layout := recall(head, settings)) is None:
            if _count_lines(head) < _HEAD_LINES:
                head = read_at(self.file, 0, min(3 * PIECE_BYTES + _HEAD_BYTES, self.size))
                _refuse_long_lines(head)
            layout = find_layout(head, len(head) == self.size, settings, self.locate_header)
            remember(head, settings, layout)
        return layout

    def _doubt_encoding(self) -> None:
        words = " ".join(self.layout.labels)
        if re.search(r"[^\x00-\x7fµ°²³·‰]", words):
            self.notes += [f"not UTF-8, so read as cp1252; set encoding if {quoted(words)} looks wrong"]

    def facts(self) -> dict[str, str]:
        layout = self.layout
        return {
            "encoding": layout.encoding,
            "delimiter": _NAMES[layout.delimiter],
            "decimal": _NAMES[layout.decimal.mark],
            "first_line": str(layout.line),
        }

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        if self._parts is None:
            self._parts = self._cut()
        if counted and self._parts and not any(part.rows for part in self._parts):
            row = 0
            for index, part in enumerate(self._parts):
                self._parts[index] = part._replace(row=row, rows=self.read(part, ()).count)
                row += self._parts[index].rows
        return [part._replace(table=table) for part in self._parts] if table else self._parts

    @cached_property
    def _line_length(self) -> int:
        """Somewhat more than the bytes of the first row."""
        begin = self.layout.offset
        for size in (_HEAD_BYTES, PIECE_BYTES):
            data = read_at(self.file, begin, min(size, max(self.size - begin, 0)))
            if length := next((end for ending in (b"\n", b"\r") if (end := data.find(ending)) > 0), 0):
                break
        return 8 + (length or len(data)) * 5 // 4

    def _cut(self) -> list[Part]:
        layout = self.layout
        parts, begin, line = [], layout.offset, layout.line
        data = read_at(self.file, begin, min(PIECE_BYTES, max(self.size - begin, 0)))
        end, warning = find_end(self.file, self.size, layout, self._line_length)
        if begin >= end and not layout.labels:
            raise Fault(f"line {line}: there is neither a header nor a whole row. Is it a record?")
        self.notes += [warning] if warning else []
        while begin < end:
            size = end - begin
            if size > PIECE_BYTES and not (size := data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1):
                raise line_too_long(line)
            content = memoryview(data)[:size]
            token = digest(layout.labels, content=content)
            parts.append(Part(0, begin, begin + size, token, line=line))
            if (begin := begin + size) < end:
                line += _count_lines(content)
                data = read_at(self.file, begin, PIECE_BYTES)
        return parts

    def _bytes(self, begin: int, stop: int) -> bytes:
        data = read_at(self.file, begin, stop - begin)
        if len(data) < stop - begin:
            raise Fault("it shrank while it was being read. Try again.")
        return data

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        return self._parse(self._bytes(part.begin, part.stop), names, part.line)

    def edge_rows(self) -> list[list[str]]:
        """Give the cells of the first two lines of rows and of the last, as they stand."""
        first, *_, last = self.parts(0) * 2
        head = self._bytes(first.begin, min(first.stop, first.begin + 4 * self._line_length))
        tail = self._bytes(max(last.begin, last.stop - 4 * self._line_length), last.stop)
        lines = head.splitlines()[:2] + tail.splitlines()[-1:]
        return [split_cells(clean_line(line, self.layout.encoding), self.layout.delimiter) for line in lines]

    def all_lines(self) -> LineReader:
        """Read every row, even a last one that seems cut short."""
        return LineReader(self._bytes(self.layout.offset, self.size), self.layout, self.layout.line)

    def ends(self, part: Part, names: Sequence[str]) -> Rows:
        reach = (HEAD_ROWS + 2) * self._line_length
        if part.stop - part.begin > 2 * reach:
            head = self._bytes(part.begin, part.begin + reach)
            tail = self._bytes(part.stop - reach // 8, part.stop)
            if (whole := head.rfind(b"\n") + 1) and 0 < (cut := tail.find(b"\n") + 1) < len(tail):
                with suppress(Fault):  # the whole part gives the right line
                    return self._parse(head[:whole] + tail[cut:], names, part.line)
        return super().ends(part, names)

    def place(self, part: Part, row: int) -> str:
        return f"line {LineReader(self._bytes(part.begin, part.stop), self.layout, part.line).lines[row]}"

    def _parse(self, data: bytes, names: Sequence[str], line: int, layout: TextLayout | None = None) -> Rows:
        if not data.endswith(b"\n"):
            data += b"\n"
        layout, rows = layout or self.layout, None
        # The fast readers know a row by its key cell, which a comment mark before it would not disturb.
        if not layout.key or b"#" not in data:
            count = _count_lines(data)
            if self.compiled:
                from pipeline.records.text.compiled_rows import scan_rows

                rows = scan_rows(data, layout, names, count)
            if rows is None and len(data) > _WORTH_ARROW:
                rows = arrow_rows(data, layout, names, count)
        return rows or LineReader(data, layout, line).read(names)


def line_too_long(line: int) -> Fault:
    return Fault(
        f"line {line} is longer than 1 MB, which is the limit. Is it a record, and are its line ends whole?"
    )


def _refuse_long_lines(head: bytes) -> None:
    for number, line in enumerate(head.splitlines() if len(head) > PIECE_BYTES else (), start=1):
        if len(line) > PIECE_BYTES and b"\0" not in line:
            raise line_too_long(number)


def _count_lines(data: bytes | memoryview) -> int:
    text = np.frombuffer(data, np.uint8)
    # In slices, the comparison's result stays in the cache and is not mapped afresh each time.
    slices = [text[begin : begin + _SLICE] for begin in range(0, len(text), _SLICE)]
    counts = (sum(int(np.count_nonzero(some == ending)) for some in slices) for ending in b"\n\r")
    return next(filter(None, counts), 0)
