"""How a text file is laid out, worked out from its first lines."""

import codecs
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice
from typing import NamedTuple

from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault
from pipeline.records.names import CellKind, Column, clean_unit, is_unit, name_columns, split_unit
from pipeline.records.settings import ReadSettings
from pipeline.records.text import sniffing
from pipeline.records.text.cells import (
    SPACES,
    Decimal,
    cell_kind,
    clean_line,
    filled,
    is_comment,
    split_cells,
)
from pipeline.records.text.header import Header, find_header
from pipeline.records.text.sniffing import column_kinds
from pipeline.records.text.wrapped_series import refuse_wrapped_format, refuse_wrapped_rows

MAX_HEADER_LINES = 2000
_SAMPLE_CELLS = 1500
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\x1a"))


@dataclass(frozen=True)
class TextLayout:
    encoding: str
    delimiter: str
    decimal: Decimal
    columns: tuple[Column, ...]
    """There is a column for each cell of a row, named or not."""
    key: int
    """The column whose cell shows that a line is a row."""
    labels: tuple[str, ...]
    offset: int
    line: int
    """The rows start on this line, and at the byte `offset`."""
    spaced: bool = False
    """Whether a blank line follows every row of a single column, so that it is no missing value."""
    above: frozenset[str] = frozenset()
    """The words of each line of the header, which may come again above every block of rows."""

    @cached_property
    def places(self) -> dict[str, int]:
        return {column.name: index for index, column in enumerate(self.columns)}

    def wanted(self, names: Iterable[str]) -> dict[int, Column]:
        """Give the named columns and the key column, by their index."""
        return {index: self.columns[index] for index in {self.key, *(self.places[name] for name in names)}}


class FixedHeader(NamedTuple):
    """The lines (from 0) that a format keeps its names, its units and its first row on."""

    names: int
    units: int
    rows: int
    delimiter: str | None = None


Locate = Callable[[list[str]], FixedHeader | None]


def find_encoding(sample: bytes, settings: ReadSettings) -> str:
    sample = sample.rstrip(b"\0")
    start = re.sub(rb"\0{16,}", b"", sample[:4096])  # a power cut leaves runs of zeros
    if len(start) - len(start.translate(None, _CONTROLS)) > len(start) // 50:
        raise Fault("byte 0: this is neither text nor a known binary format. Export the record as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return settings.encoding or "cp1252"
    wide = (settings.encoding or "utf").startswith("utf") or sample.startswith(codecs.BOM_UTF8)
    return "utf-8" if wide else settings.encoding or "utf-8"


def find_layout(head: bytes, whole: bool, settings: ReadSettings, locate: Locate) -> TextLayout:
    """Return the layout of a file that starts with `head`, which may be the `whole` of it."""
    raw = head.replace(b"\r\r\n", b" \r\n").splitlines(keepends=True)
    raw = raw[: None if whole else -1][: MAX_HEADER_LINES + 100]
    if len(raw) > 2 and _is_begun_row(raw[-1], raw[-2]):
        raw.pop()
    encoding = find_encoding(b"".join(raw) or head, settings)
    lines = [clean_line(line, encoding) for line in raw]
    if not any(map(str.strip, lines)):
        raise Fault("the file is empty." if whole else "line 1 is longer than 1 MB, which is the limit.")
    fixed = locate(lines)
    if not fixed:
        refuse_wrapped_format(lines)
        lines = sniffing.without_closing_remarks(lines) if whole else lines
    delimiter = settings.delimiter or (fixed and fixed.delimiter) or sniffing.find_delimiter(lines, settings)
    if delimiter != SPACES and not fixed:
        _join_wrapped_cells(lines)
    last = sniffing.last_rows(lines[fixed.rows if fixed else 0 :], delimiter)
    if last:
        kinds = column_kinds(last)
        start = fixed.rows if fixed else sniffing.first_row(lines, delimiter, kinds)
        cells = (split_cells(line, delimiter) for line in lines[start:])
        first = list(islice(filter(sniffing.row_test(kinds), cells), max(3, _SAMPLE_CELLS // len(last[0]))))
    else:
        start, first = len(lines), []
    rows = first + last
    if fixed and fixed.units < len(lines):
        header = Header(*(split_cells(lines[index], delimiter) for index in fixed[:2]))
    elif rows:
        header = find_header(list(enumerate(lines[:start], start=1)), delimiter, _named_kinds(rows))
        if len(rows[0]) > 1 and not settings.time and not _rises(rows):
            said = words_of(header.labels)  # A title may have as many words as the rows have cells.
            refuse_wrapped_rows(
                [line if said in words_of([line]) else "" for line in lines[:start]], len(rows[0])
            )
    else:
        header = _header_alone(lines, delimiter, whole, settings.sample_rate is not None)
    columns = _columns(header, rows)
    spaced = len(columns) == 1 and _is_double_spaced(lines[start:])
    while len(columns) == 1 and not fixed and header.labels and not lines[start - 1].strip(' "'):
        start -= 1  # in a single column, a blank line is a missing value
    numbers = [index for index, column in enumerate(columns) if column.kind == "number"]
    bare = [row[i].removesuffix(columns[i].example) for row in rows for i in numbers if i < len(row)]
    decimal = Decimal(settings.decimal, True) if settings.decimal else Decimal.shown_by(bare, delimiter)
    offset = [0, *accumulate(map(len, raw))][start] or 3 * head.startswith(codecs.BOM_UTF8)
    key = sniffing.key_column([column.kind for column in columns])
    labels = tuple(header.labels)
    heading = (split_cells(line, delimiter) for line in lines[max(start - 40, 0) : start])
    above = frozenset(words_of(cells) for cells in heading if not is_comment(cells) and not _is_values(cells))
    return TextLayout(encoding, delimiter, decimal, columns, key, labels, offset, start + 1, spaced, above)


def _is_begun_row(line: bytes, before: bytes) -> bool:
    """Tell whether the last line stops before its first separator, so that it shows nothing of the layout."""
    return not re.search(rb"[,;|\t\r\n]", line) and bool(re.search(rb"\d.*[,;|\t].*[,;|\t]", before))


def words_of(cells: Iterable[str]) -> str:
    return " ".join(" ".join(cells).split())


def _is_values(cells: list[str]) -> bool:
    return all(cell_kind(cell) != "text" for cell in cells)


def _named_kinds(rows: list[list[str]]) -> list[CellKind]:
    """Tell what each column holds. A last one of flags counts as empty, so that it needs no name."""
    kinds = column_kinds(rows)
    last = [row[len(kinds) - 1] if len(row) >= len(kinds) else "" for row in rows]
    # A header that is one name short may also be R's, which leaves out the first column: that of row names.
    numbered = kinds[0] == "text" or [row[0] for row in rows[:2]] == ["1", "2"]
    flags = kinds[-1] == "text" and not (numbered and all(last))
    if len(kinds) > 2 and (flags or 2 * last.count("") > len(last)):
        kinds[-1] = "empty"
    return kinds


def _rises(rows: list[list[str]]) -> bool:
    """Tell whether the first column may be time."""
    try:
        first = [float(row[0].replace(",", ".")) for row in rows[:3]]
    except ValueError:
        return cell_kind(rows[0][0]) != "number"
    return (
        len(first) == 3
        and first[0] < first[1]
        and math.isclose(first[0] + first[2], 2 * first[1], rel_tol=0.01)
    )


def _is_double_spaced(lines: list[str]) -> bool:
    return len(lines) >= 10 and all(bool(line.strip()) != index % 2 for index, line in enumerate(lines))


def _join_wrapped_cells(lines: list[str]) -> None:
    """Join lines in place where a spreadsheet's cell holds a line break, as in "SG1⏎[µm/m]"."""
    for index in range(len(lines) - 1):
        if lines[index].count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', lines[index]):
            following = lines[index + 1]
            if '"' in following and cell_kind(re.split(r"[,;\t]", following)[0]) == "text":
                lines[index : index + 2] = [f"{lines[index]} {following}", "#"]


def _header_alone(lines: list[str], delimiter: str, whole: bool, timeless: bool) -> Header:
    """Return the header of a file whose logger has not yet written a row."""
    rows = [split_cells(line.lstrip("#% "), delimiter) for line in lines if line.strip()]
    timed = [cells for cells in rows if len(cells) > 1 and any(is_time_name(split_unit(c)[0]) for c in cells)]
    short = len(rows) == 1 if delimiter == SPACES or not timed else len(rows) <= 10
    if whole and short and (timed or timeless):
        return Header((timed or rows)[0])
    raise Fault(
        f"lines 1 to {len(lines)} hold no rows of numbers. If it is a record, set delimiter and decimal, "
        "and keep units out of its cells."
    )


def _columns(header: Header, rows: list[list[str]]) -> tuple[Column, ...]:
    kinds = column_kinds(rows) if rows else []
    width = max(len(kinds), filled(header.labels))
    labels = (header.labels + [""] * width)[:width]
    columns = []
    for index, column in enumerate(name_columns(labels, header.units)):
        kind = kinds[index] if index < len(kinds) else "empty"
        if kind == "empty" and not labels[index] and (header.labels or index == width - 1):
            kind = "text"  # what a trailing separator leaves
        cells = [row[index] for row in rows if index < len(row)]
        if kind == "number" and all(len(cell) == 19 and cell.isdecimal() for cell in cells):
            kind = "nanos"
        example = "" if kind == "number" else next((cell for cell in cells if cell_kind(cell) == kind), "")
        column = column._replace(kind=kind, example=example)
        if kind == "stamp" and "clock" in kinds and all(map(_MIDNIGHT.search, cells)):
            column = column._replace(kind="date")  # as spreadsheets export a date beside a time of day
        columns.append(_with_unit_in_cells(column, cells) if kind == "text" else column)
    return tuple(columns)


def _with_unit_in_cells(column: Column, cells: list[str]) -> Column:
    """Make a column of cells such as "1.5 MPa" into one of numbers with a unit."""
    matches = [re.fullmatch(r"\S*\d(\s*[^\d\s.,].*)", cell) for cell in cells if cell_kind(cell) == "text"]
    suffixes = {match[1] if match else "" for match in matches}
    if len(suffixes) != 1 or not is_unit((suffix := suffixes.pop()).strip()):
        return column
    if any(cell_kind(cell.removesuffix(suffix)) == "text" for cell in cells):
        return column
    return Column(column.name, clean_unit(suffix), "number", suffix)
