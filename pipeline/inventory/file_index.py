"""The file index: every file that a store has seen, where in time it lies, and whether it is still there."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple
from zlib import crc32

import numpy as np

from pipeline.arrays import Ints, Mask, overlaps
from pipeline.columns import Table, integers, take
from pipeline.errors import FatigueError
from pipeline.json_form import Json
from pipeline.records.files.listing import Entry
from pipeline.records.names import find_name
from pipeline.spans import Spans, spans_of
from pipeline.units import factor

PieceSpan = tuple[int, int, int]
"""The start and end (ns) of one piece of a file, and a token that changes with its content."""


class FileHeader(NamedTuple):
    """The columns with their units, and the kind of clock, which many files of an archive share."""

    columns: tuple[tuple[str, str | None], ...]
    clock: str
    calendar: bool

    @property
    def dated(self) -> bool:
        return self.calendar and self.clock != "none"

    def units(self, wanted: Collection[str]) -> dict[str, str | None]:
        """The unit of each wanted column that these files have."""
        units = dict(self.columns)
        return {column: units[name] for column in wanted if (name := find_name(column, units))}


class IndexedFile(NamedTuple):
    """One input file, or the part of one that has gone."""

    name: str
    """Its path from the config's folder, or its URL."""
    pieces: Sequence[PieceSpan]
    size: int
    modified: int
    header: int
    """Its place among the headers of the index."""
    rows: int
    step: int
    """Picoseconds between samples."""
    first_row: int
    shift: int
    """Where a file with no time of its own, or a load case, was placed; see `Source.placed`."""
    exact: int
    """1 if its rows are so out of order that only reading them all tells its span."""
    head_size: int
    head: int
    """The length and digest of its beginning, if it has no dates."""
    gone: int
    """The index's stamp when it was first missed; 0 while it is there."""
    opening: int = 0
    closing: int = 0
    """What the first and the last samples of a dated file were; see `sample_marks`."""

    def differs_from(self, other: "IndexedFile | Entry") -> bool:
        """Whether the file has been written to between the two."""
        return self.size != other.size or self.modified != other.modified

    def limited_to(self, pieces: Sequence[PieceSpan]) -> "IndexedFile":
        """Some of its pieces. Its first and last samples may not be among them."""
        return self if len(pieces) == len(self.pieces) else self._replace(pieces=pieces, opening=0, closing=0)

    @property
    def start(self) -> int:
        return min(self.pieces)[0]

    @property
    def end(self) -> int:
        return max(end for _, end, _ in self.pieces)


@dataclass(frozen=True)
class SetAside:
    """A file that is there, but is not counted because its `rival` is. That holds after the rival has
    gone."""

    rival: str
    version: list[int]
    """Its size, its modification time and its start."""
    conflict: str = ""
    """How the two disagree. If they do not, the rival holds the same samples under corrected stamps."""


FILE_COLUMNS = IndexedFile._fields[2:]
PIECE_COLUMNS = ("start", "end", "token")


def _mixed(*columns: Ints) -> Ints:
    """One well-spread number for each row, so that sums of different rows do not meet."""
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = (mixed + column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


@dataclass(frozen=True)
class FileIndex:
    files: list[IndexedFile] = field(default_factory=list)
    headers: list[FileHeader] = field(default_factory=list)
    stamp: int = 0
    """Rises each time that the files are scanned, and so tells what happened before what."""
    patterns: list[str] = field(default_factory=list)
    reading: Json = field(default_factory=dict)
    """The settings under which the files were placed in time."""
    set_aside: dict[str, SetAside] = field(default_factory=dict)

    @cached_property
    def file_table(self) -> Table:
        return integers(FILE_COLUMNS, [item[2:] for item in self.files])

    @cached_property
    def piece_table(self) -> Table:
        counts = [len(item.pieces) for item in self.files]
        extents = integers(PIECE_COLUMNS, list(chain.from_iterable(item.pieces for item in self.files)))
        return extents | {"file": np.repeat(np.arange(len(counts)), counts)}

    @cached_property
    def _planned(self) -> Table:
        pieces = self.piece_table
        tokens = [pieces[name] for name in PIECE_COLUMNS]
        if self.reading.get("overlap", "error") != "error":  # Then names decide which file is believed.
            names = np.array([crc32(encoded(item.name)) for item in self.files], dtype=np.int64)
            tokens.append(names[pieces["file"]])
        return pieces | {"token": _mixed(*tokens), "gone": self.file_table["gone"][pieces["file"]]}

    def holding(self, columns: Collection[str]) -> Mask:
        """Which files have any of these columns."""
        holds = np.array([bool(header.units(columns)) for header in self.headers], np.bool_)
        return holds[self.file_table["header"]]

    def pieces(self, columns: Collection[str]) -> Table:
        """File, start, end, token and gone of the pieces that hold any of these columns."""
        if all(header.units(columns) for header in self.in_use):
            return self._planned
        return take(self._planned, self.holding(columns)[self.piece_table["file"]])

    def tokens_by_block(self, columns: Collection[str], margin: int, length: int) -> Table:
        """The summed `token` of each run of pieces that touch one `block` and have the same stamp `gone`.

        The last answer is kept, since most channels ask the same.
        """
        key = tuple(bool(header.units(columns)) for header in self.in_use), margin, length
        if key not in self._last_tokens:
            pieces = self.pieces(columns)
            row, block = overlaps(pieces["start"] - margin, pieces["end"] + margin, length)
            gone, first = pieces["gone"][row], np.ones(len(row), np.bool_)
            first[1:] = (block[1:] != block[:-1]) | (gone[1:] != gone[:-1])
            token = np.add.reduceat(pieces["token"][row], np.flatnonzero(first))
            self._last_tokens.clear()
            self._last_tokens[key] = {"block": block[first], "gone": gone[first], "token": token}
        return self._last_tokens[key]

    @cached_property
    def _last_tokens(self) -> dict[object, Table]:
        return {}

    def spans(self, files: Mask, with_step: bool = False) -> Spans:
        """The time from the first to the last row of each of these files, or to one step after it."""
        pieces, chosen = self.piece_table, files[self.piece_table["file"]]
        numbers, first = np.unique(pieces["file"][chosen], return_index=True)
        start, end = (
            np.minimum.reduceat(pieces["start"][chosen], first),
            np.maximum.reduceat(pieces["end"][chosen], first),
        )
        return spans_of(start, end + np.maximum(self.file_table["step"][numbers] // 1000 * with_step, 1))

    @cached_property
    def in_use(self) -> list[FileHeader]:
        """The headers of files that have rows, in the order in which they were first met."""
        numbers = np.unique(self.file_table["header"][self.piece_table["file"]])
        return [self.headers[number] for number in numbers]

    @property
    def columns(self) -> dict[str, str | None]:
        """Every column of the files, gone ones too, with its unit. One that files spell in two ways is
        once."""
        found: dict[str, str | None] = {}
        for header in self.in_use:
            own = dict(header.columns)
            earlier = {find_name(known, own) for known in found}
            found |= {column: None for column in own if column not in earlier}
        return found | self.units(found)

    @property
    def calendar(self) -> bool:
        return any(header.calendar for header in self.in_use)

    @property
    def timeless(self) -> bool:
        return any(header.clock == "none" for header in self.in_use)

    def units(self, columns: Collection[str]) -> dict[str, str | None]:
        """The unit of each of these columns that any input has: that of the first to state one."""
        found: dict[str, str | None] = {}
        for header in self.in_use:
            for column, unit in header.units(columns).items():
                found[column] = found.get(column) or unit
        return found

    def differing_units(self, column: str) -> list[str]:
        """The units of a column, if its files do not agree on their size."""
        units = list(dict.fromkeys(unit for own in self.in_use if (unit := own.units([column]).get(column))))
        with suppress(FatigueError):  # A unit that does not convert makes its file unreadable.
            if any(factor(unit, units[0]) != 1 for unit in units):
                return units
        return []

    def own_times(self, time: Ints) -> tuple[list[str], Ints]:
        """For load cases: the file that each time lies in, and how far that file was shifted."""
        place = np.searchsorted([item.start for item in self.files], time, side="right") - 1
        return [self.files[index].name for index in place], self.file_table["shift"][place]


def encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
