"""Text in sections, each with a header of its own above its rows, as LabVIEW and MTS write it."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np

from pipeline.records.faults import Fault, quoted
from pipeline.records.files.opening import digest
from pipeline.records.formats.delimited import PIECE_BYTES, Delimited, line_too_long
from pipeline.records.names import Column, some_of
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import Decimal, clean_line, split_cells
from pipeline.records.text.last_line import find_end
from pipeline.records.text.layout import TextLayout, find_encoding

MAX_KINDS = 100
_ROW = rb'[\t ,;"]*[-+]?(?:\d[\d.,]*(?:[eE][-+]?\d+)?|NaN|Inf)"?[\t ,;\r\n]'
_ABOVE_ROWS = re.compile(rb"\n(?!" + _ROW + rb"|\Z)")
_FIRST_ROW = re.compile(rb"\n(?=" + _ROW + rb")")


class Heading(NamedTuple):
    """What the header of a section says."""

    columns: tuple[Column, ...]
    lanes: tuple[int | None, ...]
    """Channels with the same number share their times. A column that is no channel has None."""
    tags: Mapping[str, list[str]]
    """The cells of the header's other lines, by their first."""
    labels: tuple[str, ...]

    def place(self, name: str) -> int | None:
        return next((index for index, column in enumerate(self.columns) if column.name == name), None)


class Section(NamedTuple):
    """The rows that a part holds of one section."""

    heading: Heading
    first: list[str]
    """The cells of the section's first row, which may lie in an earlier part."""
    before: int = 0
    """The number of its rows that come before these."""
    rows: bytes = b""
    size: int = 0
    line: int = 0


@dataclass(frozen=True)
class SectionLayout(TextLayout):
    tables: tuple[FileTable, ...] = ()
    entries: Mapping[int, Section] = field(default_factory=dict)
    """The section that is open where each part begins, without its rows."""


class SectionedText(Delimited):
    """A channel gets the rows of every section that holds it. Those that always go together make a table."""

    layout: SectionLayout

    def __init__(self, file: IO[bytes], settings: ReadSettings, layout: TextLayout | None, compiled: bool):
        self.settings = settings
        self._found: dict[int, list[Part]] = {}
        self._held: tuple[int, int, list[Section]] | None = None
        super().__init__(file, settings, layout, compiled)
        self.tables = self.layout.tables

    @abstractmethod
    def marks(self, header: list[str], row: str) -> tuple[str, str]:
        """Tell the delimiter and the stated decimal mark from the lines above the first row, and that row."""

    @abstractmethod
    def heading(self, lines: list[str], row: list[str]) -> Heading | None:
        """Read the lines above a row. Return None if they do not start a section."""

    @abstractmethod
    def table(self, channels: tuple[Column, ...], sections: list[Section]) -> FileTable:
        """Make the table of some channels, given the first section of each kind that holds them."""

    def size_in(self, section: Section, channel: str) -> int:
        """Count the rows of a section that hold samples of a channel."""
        return section.size

    def _find_layout(self, settings: ReadSettings) -> SectionLayout:
        head = self._whole_lines(0, 1)
        encoding, row = find_encoding(head, settings), _FIRST_ROW.search(head)
        if row is None:
            if len(head) < self.size - 4096:
                raise Fault("its first 1 MB holds no rows of numbers. Export the file again.")
            self.notes.append("it ends before its first row")
            return SectionLayout(
                encoding, "\t", Decimal(".", False), (), 0, (), 0, 1, tables=(FileTable(()),)
            )
        header = [clean_line(line, encoding) for line in head[: row.start()].split(b"\n")]
        sample = [clean_line(line, encoding) for line in head[row.end() :].split(b"\n", 10)[:10]]
        delimiter, mark = self.marks(header, sample[0])
        delimiter = settings.delimiter or delimiter
        cells = (cell for line in sample for cell in split_cells(line, delimiter))
        shown = (number[1] for cell in cells if (number := re.fullmatch(r"-?\d+([.,])[-+\dEe]+", cell)))
        decimal = Decimal(settings.decimal or next(shown, mark), False)
        self.layout = SectionLayout(encoding, delimiter, decimal, (), 0, (), row.end(), len(header) + 1)
        cells_of_first = split_cells(sample[0], delimiter)
        if (heading := self._heading(header, cells_of_first, len(header))) is None:
            raise Fault(f"line {len(header)}: there are no names above the first row. Export the file again.")
        labels = heading.labels
        self.layout = replace(self.layout, columns=heading.columns, labels=labels)
        return self._survey(Section(heading, cells_of_first))

    def _heading(self, lines: list[str], row: list[str], line: int) -> Heading | None:
        try:
            return self.heading(lines, row)
        except Fault as fault:
            raise type(fault)(f"the header that ends on line {line}: {fault}") from None

    def _text(self, begin: int, stop: int) -> bytes:
        data = self._bytes(begin, stop)
        return data if b"\n" in data else data.replace(b"\r", b"\n")

    def _whole_lines(self, begin: int, line: int) -> bytes:
        data = self._text(begin, min(begin + PIECE_BYTES, self.size))
        if begin + len(data) == self.size:
            return data
        if b"\n" not in data:
            raise line_too_long(line)
        return data[: data.rfind(b"\n") + 1]

    def _survey(self, opened: Section) -> SectionLayout:
        """Cut the file into parts, and learn which kinds of section it has."""
        begin, line = self.layout.offset, self.layout.line
        entries, kinds = {begin: opened}, dict[object, Section]()
        sizes: list[tuple[Part, dict[str, int]]] = []
        strays: list[int] = []
        while begin < self.size:
            data = self._whole_lines(begin, line)
            last = begin + len(data) == self.size
            sections, used = self._split(data[: data.rfind(b"\n") + 1], opened, line, strays)
            if last:
                data = self._with_last_line(data, begin, sections[-1] if sections else opened, line)
                sections, used = self._split(data, opened, line, [])
            if not used:
                if last:
                    break
                raise Fault(f"line {line}: 1 MB follows with no rows of numbers, which is the limit.")
            entries[begin], counts = opened, dict[str, int]()
            for section in sections:
                kinds.setdefault(section.heading[:2], section._replace(rows=b""))
                for column, lane in zip(*section.heading[:2], strict=True):
                    if lane is not None:
                        counts[column.name] = counts.get(column.name, 0) + self.size_in(section, column.name)
            if len(kinds) > MAX_KINDS:
                raise Fault(f"line {line} on: its sections have more than {MAX_KINDS} sets of columns.")
            above = () if self.settings.time == "none" else (opened,)
            token = digest(self.layout.labels, *above, content=data[:used])
            sizes.append((Part(0, begin, min(begin + used, self.size), token, line=line), counts))
            opened = Section(*sections[-1][:2], sections[-1].before + sections[-1].size)
            begin, line = self.size if last else begin + used, line + data.count(b"\n", 0, used)
        if strays:
            self.notes.append(f"lines that are not rows were skipped: {len(strays):,}, from line {strays[0]}")
        return replace(self.layout, entries=entries, tables=self._tables(list(kinds.values()), sizes))

    def _with_last_line(self, data: bytes, begin: int, section: Section, line: int) -> bytes:
        """End the last line if it is plainly whole, and otherwise leave it out."""
        whole = data[: data.rfind(b"\n") + 1]
        rest = data[len(whole) :].rstrip(b"\0\x1a")
        if not rest.strip():
            return whole
        if section.size and whole.endswith(section.rows):
            start = begin + len(whole) - len(section.rows)
            layout = replace(self.layout, columns=section.heading.columns, offset=start)
            if not find_end(self.file, self.size, layout, 2 * len(rest) + 8)[1]:
                return whole + rest + b"\n"
        self.notes.append(f"the last line, {quoted(rest)}, is cut short and was left out")
        return whole

    def _split(self, data: bytes, opened: Section, line: int, strays: list[int]) -> tuple[list[Section], int]:
        """Return the sections in some whole lines, and the number of bytes up to the end of the last row."""
        text, sections, at, used = b"\n" + data, [], 0, 0
        while row := _FIRST_ROW.search(text, at):
            end = above.start() if (above := _ABOVE_ROWS.search(text, row.end())) else len(data)
            rows = data[row.start() : end]
            if lines := [
                clean_line(own, self.layout.encoding) for own in data[at : row.start()].splitlines()
            ]:
                first = split_cells(
                    clean_line(rows[: rows.find(b"\n")], self.layout.encoding), self.layout.delimiter
                )
                ends = line + data.count(b"\n", at, row.start())
                if heading := self._heading(lines, first, ends - 1):
                    opened = Section(heading, first)
                else:
                    strays += [line + index for index, own in enumerate(lines) if own.strip("\t ,;")]
                line = ends
            sections.append(opened._replace(rows=rows, size=rows.count(b"\n"), line=line))
            opened = opened._replace(before=opened.before + sections[-1].size)
            at, used, line = end, end, line + sections[-1].size
        return sections, used

    def _tables(
        self, kinds: list[Section], sizes: list[tuple[Part, dict[str, int]]]
    ) -> tuple[FileTable, ...]:
        places: dict[str, list[tuple[int, int]]] = {}
        known: dict[str, Column] = {}
        for number, section in enumerate(kinds):
            for column, lane in zip(*section.heading[:2], strict=True):
                if (unit := known.setdefault(column.name, column).unit) != column.unit:
                    raise Fault(
                        f"line {section.line}: '{column.name}' is in {column.unit} from "
                        f"here on, but in {unit} "
                        "before. Cut the file in two there."
                    )
                if lane is not None:
                    places.setdefault(column.name, []).append((number, lane))
        if some := [name for name, own in places.items() if len(own) < len(kinds)]:
            self.notes.append(f"only some of its sections hold {some_of(some, 4)}")
        groups: dict[tuple[tuple[int, int], ...], list[Column]] = {}
        for name, own in places.items():
            groups.setdefault(tuple(own), []).append(known[name])
        for table, (first, *_) in enumerate(groups.values()):
            row, self._found[table] = 0, []
            for part, counts in sizes:
                if count := counts.get(first.name):
                    self._found[table].append(part._replace(table=table, row=row, rows=count))
                    row += count
        tables = (self.table(tuple(own), [kinds[number] for number, _ in key]) for key, own in groups.items())
        return tuple(tables) or (FileTable(()),)

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        return self._found.get(table, [])

    def sections(self, part: Part) -> list[Section]:
        """Return the sections of a part that hold its table's channels."""
        if self._held is None or self._held[:2] != (part.begin, part.stop):
            data = self._text(part.begin, part.stop)
            data = data if data.endswith(b"\n") else data.rstrip(b"\0\x1a") + b"\n"
            self._held = (
                part.begin,
                part.stop,
                self._split(data, self.layout.entries[part.begin], part.line, [])[0],
            )
        channel = self.tables[part.table].columns[-1].name
        return [
            s
            for s in self._held[2]
            if (at := s.heading.place(channel)) is not None and s.heading.lanes[at] is not None
        ]

    def tidy(self, rows: bytes, width: int) -> bytes:
        """Give each row as many cells as there are columns, where the format lets them differ."""
        return rows

    def numbers(self, sections: Sequence[Section], names: Sequence[str]) -> Rows:
        """Read the named columns of every row of some sections."""
        blocks = [
            rows
            for _, alike in groupby(sections, lambda s: s.heading.columns)
            for rows in self._read(list(alike), names)
        ]
        cells = {
            name: np.concatenate([np.empty(0), *(np.asarray(rows.cells[name]) for rows in blocks)])
            for name in names
        }
        notes = [note for rows in blocks for note in rows.notes]
        return Rows(sum(rows.count for rows in blocks), dict(cells), tuple(notes[:10]))

    def _read(self, sections: list[Section], names: Sequence[str]) -> Iterator[Rows]:
        """Read sections with the same columns at once or, to name the line of a fault, one by one."""
        columns = sections[0].heading.columns
        key = next((index for index, column in enumerate(columns) if column.kind == "number"), 0)
        layout = replace(self.layout, columns=columns, key=key)
        if len(sections) > 1:
            with suppress(Fault):
                rows = self._parse(
                    self.tidy(b"".join(s.rows for s in sections), len(columns)), names, 0, layout
                )
                if not rows.notes and rows.count == sum(section.size for section in sections):
                    yield rows
                    return
        for section in sections:
            rows = self._parse(self.tidy(section.rows, len(columns)), names, section.line, layout)
            if rows.count != section.size:
                raise Fault(
                    f"lines {section.line} to {section.line + section.size - 1} are not all rows. Mend them."
                )
            yield rows

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        return self.numbers(self.sections(part), names)

    def ends(self, part: Part, names: Sequence[str]) -> Rows:
        return Reader.ends(self, part, names)

    def place(self, part: Part, row: int) -> str:
        for section in self.sections(part):
            if row < (size := self.size_in(section, self.tables[part.table].columns[-1].name)):
                return f"line {section.line + row}"
            row -= size
        return f"line {part.line}"
