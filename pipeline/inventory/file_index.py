"""The ledger: every input that a store has seen, where in time it lies, and whether it is still there."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple, Self
from zlib import crc32

import numpy as np

from pipeline.arrays import Ints, Mask
from pipeline.columns import Table, Tables, integers, take
from pipeline.errors import FatigueError
from pipeline.records.files.listing import Entry
from pipeline.records.names import find_name
from pipeline.units import factor

Extent = tuple[int, int, int]
"""Start and end (ns) and token of one piece of a file."""


class Layout(NamedTuple):
    """What many files of an archive have in common."""

    columns: tuple[tuple[str, str | None], ...]
    clock: str
    calendar: bool

    def units(self, wanted: Collection[str]) -> dict[str, str | None]:
        """The unit of each wanted column that these files have."""
        units = dict(self.columns)
        return {column: units[name] for column in wanted if (name := find_name(column, units))}


class Input(NamedTuple):
    """One file, or what has gone of one."""

    name: str
    """Its path from the config's folder, or its URL."""
    pieces: Sequence[Extent]
    size: int
    modified: int
    layout: int
    rows: int
    step: int
    """Picoseconds between samples."""
    first_row: int
    shift: int
    exact: int
    """1 if its rows are so out of order that only reading them all tells its span."""
    head_size: int
    head: int
    """The length and digest of its beginning, if it has no dates."""
    gone: int
    """The ledger's stamp when it was first missed; 0 while it is there."""

    def differs_from(self, other: "Input | Entry") -> bool:
        """Whether the file has been written to between the two."""
        return self.size != other.size or self.modified != other.modified

    @property
    def start(self) -> int:
        return min(self.pieces)[0]

    @property
    def end(self) -> int:
        return max(end for _, end, _ in self.pieces)


_NUMBERS = Input._fields[2:]
_PIECES = ("start", "end", "token")


def _mixed(*columns: Ints) -> Ints:
    """One well-spread number for each row, so that sums of different rows do not meet."""
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = (mixed + column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64)


@dataclass(frozen=True)
class Ledger:
    inputs: list[Input] = field(default_factory=list)
    layouts: list[Layout] = field(default_factory=list)
    stamp: int = 0
    """Rises whenever the inputs are surveyed."""
    patterns: list[str] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    """The settings under which the files were placed in time."""

    @cached_property
    def _files(self) -> Table:
        return integers(_NUMBERS, [item[2:] for item in self.inputs])

    @cached_property
    def _pieces(self) -> Table:
        counts = [len(item.pieces) for item in self.inputs]
        extents = integers(_PIECES, list(chain.from_iterable(item.pieces for item in self.inputs)))
        return extents | {"file": np.repeat(np.arange(len(counts)), counts)}

    @cached_property
    def _planned(self) -> Table:
        pieces = self._pieces
        tokens = [pieces[name] for name in _PIECES]
        if self.reading.get("overlap", "error") != "error":  # Then names decide which file is believed.
            names = np.array([crc32(_encoded(item.name)) for item in self.inputs], dtype=np.int64)
            tokens.append(names[pieces["file"]])
        return pieces | {"token": _mixed(*tokens), "gone": self._files["gone"][pieces["file"]]}

    def holding(self, columns: Collection[str]) -> Mask:
        """Which inputs have any of these columns."""
        return np.array([bool(layout.units(columns)) for layout in self.layouts], np.bool_)[
            self._files["layout"]
        ]

    def pieces(self, columns: Collection[str]) -> Table:
        """File, start, end, token and gone of the pieces that hold any of these columns."""
        return take(self._planned, self.holding(columns)[self._pieces["file"]])

    @cached_property
    def in_use(self) -> list[Layout]:
        """The layouts of inputs that have rows, in the order in which they were first met."""
        return [self.layouts[index] for index in np.unique(self._files["layout"][self._pieces["file"]])]

    @property
    def calendar(self) -> bool:
        return any(layout.calendar for layout in self.in_use)

    @property
    def timeless(self) -> bool:
        return any(layout.clock == "none" for layout in self.in_use)

    def units(self, columns: Collection[str]) -> dict[str, str | None]:
        """The unit of each of these columns that any input has: that of the first to state one."""
        found: dict[str, str | None] = {}
        for layout in self.in_use:
            for column, unit in layout.units(columns).items():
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
        place = np.searchsorted([item.start for item in self.inputs], time, side="right") - 1
        return [self.inputs[index].name for index in place], self._files["shift"][place]

    def dump(self) -> tuple[Tables, dict[str, Any]]:
        names = np.frombuffer(_encoded("\0".join(item.name for item in self.inputs)), np.uint8)
        tables = {"files": self._files, "pieces": self._pieces, "names": {"utf8": names}}
        return tables, {key: getattr(self, key) for key in ("layouts", "stamp", "patterns", "reading")}

    @classmethod
    def load(cls, tables: Tables, attrs: dict[str, Any]) -> Self:
        files, pieces = tables["files"], tables["pieces"]
        names = tables["names"]["utf8"].tobytes().decode(errors="surrogateescape").split("\0")
        extents = list(zip(*(pieces[name].tolist() for name in _PIECES), strict=True))
        edges = accumulate(np.bincount(pieces["file"], minlength=len(names)).tolist(), initial=0)
        owned = [extents[first:stop] for first, stop in pairwise(edges)]
        inputs = list(map(Input, names, owned, *(files[name].tolist() for name in _NUMBERS)))
        layouts = [Layout(tuple(map(tuple, columns)), *rest) for columns, *rest in attrs["layouts"]]
        return cls(inputs, layouts, attrs["stamp"], attrs["patterns"], attrs["reading"])


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
