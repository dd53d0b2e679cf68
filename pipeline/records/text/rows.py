"""Rows of text into columns: by pyarrow if they are clean, otherwise line by line."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.records.clock.axes import Cells
from pipeline.records.faults import Fault, quoted
from pipeline.records.names import clean_unit, is_unit, split_unit
from pipeline.records.reader import Rows
from pipeline.records.text.cells import (
    SPACES,
    cell_kind,
    clean_line,
    filled,
    is_comment,
    is_missing,
    read_number,
    split_cells,
)
from pipeline.records.text.layout import TextLayout, words_of

_NUMERIC = ("number", "empty")
_NULLS = ["", "NAN", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL"]
_SUMMARY = re.compile(
    r"(?i)(?:sub|grand )?(?:totals?|sum|summe|mean|average|mittelwert|min|minimum|max|maximum|count|std|rms"
    r"|samples|points|rows|records|duration|end|eof)\b.*"
)
_LONGEST_STAMP = 64
_LONGEST_TEXT = 256


def arrow_numbers(array: Any) -> NDArray[np.float64]:
    """Convert a pyarrow float64 array, with NaN for null. Its own `to_numpy` would import pandas."""
    valid, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if not array.null_count:
        return values
    known = np.unpackbits(np.frombuffer(valid, np.uint8), count=len(array), bitorder="little")
    return np.where(known, values, np.nan)


def _arrow_bytes(array: Any, words: bool) -> NDArray[np.bytes_] | None:
    """Convert a pyarrow binary array of ASCII to fixed-width bytes. Unless `words`, cells must be stamps."""
    _, offsets, data = array.buffers()
    edges = np.frombuffer(offsets, np.int32, len(array) + 1)
    lengths = np.diff(edges)
    width = int(lengths.max())
    if not (width if words else lengths.min()) or width > (_LONGEST_TEXT if words else _LONGEST_STAMP):
        return None
    matrix = np.zeros((len(array), width), np.uint8)
    matrix[np.arange(width) < lengths[:, None]] = np.frombuffer(data, np.uint8, edges[-1])
    plain = (words or (matrix[:, 0] - np.uint8(ord("0")) < 10).all()) and matrix.max() < 128
    return (
        (np.strings.strip if words else np.strings.rstrip)(matrix.view(f"S{width}")[:, 0]) if plain else None
    )


def arrow_rows(data: bytes, layout: TextLayout, names: Sequence[str], count: int) -> Rows | None:
    """Read the named columns of `count` lines. Return None if any line is not a clean row."""
    import pyarrow as pa
    from pyarrow import csv

    delimiter = layout.delimiter
    if delimiter == SPACES:
        data, delimiter = b"\n".join(b"\t".join(line.split()) for line in data.splitlines()), "\t"
    wanted = layout.wanted(names)
    types = {str(i): pa.float64() if c.kind in _NUMERIC else pa.binary() for i, c in wanted.items()}
    headings = [str(index) for index in range(len(layout.columns))]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=headings),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_NULLS,
                decimal_point=layout.decimal.mark,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    cells: dict[str, Cells] = {}
    for index, column in wanted.items():
        array = table.column(str(index)).combine_chunks()
        words = column.kind == "text" and index != layout.key
        read = _arrow_bytes(array, words) if array.type == pa.binary() else arrow_numbers(array)
        if read is None or (read.dtype.kind == "f" and np.isinf(read).any()):
            return None
        cells[column.name] = read
    return Rows(count, cells)


class LineReader:
    """Reads what people really save, and keeps the line of each row."""

    def __init__(self, data: bytes, layout: TextLayout, first_line: int) -> None:
        self.layout = layout
        self.lines: list[int] = []
        self.rows: list[list[str]] = []
        self._remarks: dict[str, list[int]] = {}
        self._header_line = -1
        text = [clean_line(line, layout.encoding) for line in data.replace(b"\r\r\n", b"\n").splitlines()]
        for index, cells in self._records(text):
            if self._is_row(cells, first_line + index) and not self._is_remark(cells, first_line + index):
                self.lines.append(first_line + index)
                self.rows.append(self._fitted(cells, first_line + index))

    def read(self, names: Sequence[str]) -> Rows:
        cells: dict[str, Cells] = {}
        for name in names:
            index = self.layout.places[name]
            if self.layout.columns[index].kind in _NUMERIC:
                cells[name] = self.numbers(index)
            elif self.layout.columns[index].kind == "text" and index != self.layout.key:
                cells[name] = np.array([row[index][:_LONGEST_TEXT].encode() for row in self.rows], "S")
            else:
                cells[name] = np.array([self._stamp(row[index]) for row in self.rows], "S")
        notes = [f"{what}: {len(lines):,}, from line {lines[0]}" for what, lines in self._remarks.items()]
        return Rows(len(self.rows), cells, tuple(notes))

    def numbers(self, index: int) -> NDArray[np.float64]:
        name, _, _, suffix = self.layout.columns[index]
        values, seen = [], dict[str, float | None]()
        for line, row in zip(self.lines, self.rows, strict=True):
            if (cell := row[index]) not in seen:
                try:
                    seen[cell] = read_number(cell.removesuffix(suffix), self.layout.decimal)
                except Fault as fault:
                    raise type(fault)(f"line {line}, column '{name}': {fault}") from None
            if seen[cell] is None:
                first = next(text for text, value in seen.items() if value is None)
                what = f"cells of '{name}' that hold words, such as {quoted(first)}, read as missing"
                self._remark(what, line)
            values.append(seen[cell])
        return np.array(values, np.float64)

    @staticmethod
    def _stamp(cell: str) -> bytes:
        return cell[: 2 * _LONGEST_STAMP].encode() if any(map(str.isdigit, cell)) else b""

    def _remark(self, what: str, line: int) -> None:
        self._remarks.setdefault(what, []).append(line)

    def _records(self, text: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield the cells of each line, or of several where a quoted cell holds line breaks."""
        delimiter, following = self.layout.delimiter, 0
        for index, line in enumerate(text):
            if index < following:
                continue
            cells = split_cells(line, delimiter)
            if line.count('"') % 2:
                ends = (n for n in range(index + 1, min(index + 20, len(text))) if text[n].count('"') % 2)
                end = next(ends, index) + 1
                joined = split_cells(" ".join(text[index:end]), delimiter)
                if len(joined) == len(self.layout.columns):
                    cells, following = joined, end
            yield index, cells

    def _is_row(self, cells: list[str], line: int) -> bool:
        layout = self.layout
        key = cells[layout.key] if layout.key < len(cells) else ""
        numbered = layout.columns[layout.key].kind in _NUMERIC
        if not filled(cells):
            if layout.spaced:
                self._remark("a blank line follows each row; blank lines skipped", line)
                return False
            if len(layout.columns) == 1:
                self._remark("blank lines read as missing values", line)
            return numbered and len(cells) >= len(layout.columns) - (len(layout.columns) == 1)
        if key[:1].isdigit() and not layout.key:
            return True
        if layout.labels and words_of(cells) == words_of(layout.labels):
            self._header_line = line
            return False
        if words_of(cells) in layout.above or is_comment(cells) or cells[0] == "TOA5":
            return False
        if line == self._header_line + 1:
            self._refuse_other_units(cells, line)
        words = all(cell_kind(cell) in ("text", "empty") for cell in cells) and cell_kind(cells[0]) == "text"
        if words and len(cells) > 1 and layout.columns[layout.key].name in {split_unit(c)[0] for c in cells}:
            raise Fault(f"line {line} is a new header, with other columns. Cut the file in two there.")
        note = words and (len(cells) < len(layout.columns) or not numbered or len(cells[0].split()) > 1)
        if note or (_SUMMARY.fullmatch(cells[0]) and layout.columns[0].kind != "text"):
            self._remark("lines that are not rows were skipped", line)
            return False
        return True

    def _refuse_other_units(self, cells: list[str], line: int) -> None:
        for column, cell in zip(self.layout.columns, cells, strict=False):
            if (
                column.unit
                and is_unit(cell)
                and cell_kind(cell) == "text"
                and clean_unit(cell) != column.unit
            ):
                raise Fault(
                    f"line {line} gives '{column.name}' the unit {quoted(cell)}, but the first header has "
                    f"{quoted(column.unit)}. Cut the file in two there."
                )

    def _is_remark(self, cells: list[str], line: int) -> bool:
        """Tell whether a line with some numbers in it is a title or a sentence, and no row."""
        layout = self.layout
        fits = len(cells) == len(layout.columns) or filled(cells) == len(layout.columns)
        if len(layout.columns) == 1 or (fits and cells[0][:1].isdigit() and cells[-1][-1:].isdigit()):
            return False
        kinds = [cell_kind(cell) for cell in cells]
        titled = kinds[:1] == ["text"] and layout.columns[0].kind != "text" and cells[0][0].isalpha()
        wordy = kinds.count("text") > max(1, sum(column.kind == "text" for column in layout.columns))
        if titled:
            remark = cells[0].endswith(":") or (not fits and (wordy or len(cells) < len(layout.columns)))
        else:
            sentence = layout.delimiter == SPACES and all(map(str.islower, cells[1:])) and len(set(cells)) > 2
            remark = wordy and (sentence or filled(cells) > len(layout.columns)) and "number" not in kinds[1:]
        if remark:
            self._remark("lines that are not rows were skipped", line)
        return remark

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        """Pad or trim a row to as many cells as there are columns."""
        columns = self.layout.columns
        if len(columns) == 1 and self.layout.delimiter == SPACES:
            cells = cells if all(cell_kind(cell) == "number" for cell in cells) else [" ".join(cells)]
        flagged = len(columns) > 1 and filled(cells) == len(columns) + 1 and cells[len(columns)].isalpha()
        if flagged and not is_missing(cells[len(columns)]) and cell_kind(cells[len(columns) - 1]) == "number":
            self._remark("words after the last column were left out", line)
            return cells[: len(columns)]
        if filled(cells) > len(columns):
            raise Fault(
                f"line {line} has {filled(cells)} cells, but the rows before it have {len(columns)}. "
                "Mend the line, or check delimiter and decimal."
            )
        absent = columns[len(cells) :]
        if cells and any(column.kind == "number" for column in absent):
            # The last cell may be cut, and between blanks there is no telling which cell is absent.
            kept = 1 if self.layout.delimiter == SPACES or len(cells) == 1 else len(cells) - 1
            cells = cells[:kept] if len(cells) > 1 else []
            self._remark("rows that are cut short read as missing from there on", line)
        return cells + [""] * (len(columns) - len(cells))
