"""Gantner's Universal Data Bin File: a header, a row of stars, and rows of a stamp and each variable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from pipeline.arrays import NS
from pipeline.records.clock.axes import Cells, Regular, count_time, exact_step
from pipeline.records.clock.stamps import Instants
from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at
from pipeline.records.formats.binary_header import BinaryHeader
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    STAMPS,
    DecodedReader,
    StoredTable,
    channel_columns,
    even_edges,
    in_utc,
    read_array,
    serial_date,
    stamped_axis,
)
from pipeline.records.names import Column, check_width, some_of
from pipeline.records.reader import FileTable
from pipeline.records.settings import ReadSettings

_TYPES = dict(enumerate("u1 i1 u1 i2 u2 i4 u4 f4 u1 u2 u4 f8 i8 u8 u8".split(), start=1))  # noqa: SIM905
_WHOLE_NUMBERS, _UINT32 = (2, 3, 4, 5, 6, 7, 13, 14), 7
_LOGGED = (0, 2)
"""The directions, input and input-output, of the variables that the rows hold."""
_VENDOR = b"UniversalDataBinFile"


def is_udbf(head: bytes) -> bool:
    """Early versions have no name at their start, only the byte order and a version from 100 on."""
    named = head[:1] in (b"\0", b"\1") and head[5:].startswith(_VENDOR)
    return named or (head[:3:2] == b"\0\0" and 100 <= head[1] <= 107 and b"*" * 8 in head)


class Udbf(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        self.file, header = file, BinaryHeader(file, "UDBF")
        header.order = ">" if header.take(1) != b"\0" else "<"
        (version,) = header.numbers("H")
        if not 100 <= version <= 107:
            raise Fault(f"UDBF {version / 100:.2f} is not read, only 1.00 to 1.07. Export it as CSV.")
        if version == 107 or read_at(file, 5, len(_VENDOR)) == _VENDOR:
            header.field()
        summed = version > 100 and header.take(1) != b"\0"
        header.field()
        (day,) = header.numbers("d")
        (stamp_type,) = header.numbers("H") if version == 107 else (_UINT32,)
        self.tick, start, rate = header.numbers("ddd")
        self.start, stamped = serial_date(start * day), stamp_type > 0 and self.tick > 0
        columns, types = self._variables(header)
        if stamped:
            columns, types = [STAMPS, *columns], [stamp_type, *types]
        if not _TYPES.keys() >= set(types) or header.take(8) != b"*" * 8:
            raise header.damaged()
        self.row = np.dtype([(c.name, header.order + _TYPES[t]) for c, t in zip(columns, types, strict=True)])
        self.offset = -(-header.at // 16) * 16
        length = max(header.size - self.offset, 0)
        length -= 4 if summed and length and (length - 4) % self.row.itemsize == 0 else 0
        rows, rest = divmod(length, self.row.itemsize)
        self.notes += [CUT_SHORT] if rest else []
        # A start in 1899 is no start: the stamps then count from when logging began.
        dated = start * day >= 1 or (stamped and rows and self._stamps(0, 1).time[0] > 0)
        self.start *= bool(dated)
        table = FileTable(tuple(columns), stamped_axis(settings, bool(dated)), rate if rate > 0 else None)
        if not stamped:
            axis = Regular(exact_step(1 / rate if rate else 0))
            origin = in_utc(self.start, settings)
            table = table._replace(axis=replace(axis, origin=origin, clock="calendar") if dated else axis)
        self.add(StoredTable(table, even_edges(rows, self.row.itemsize), self._decode))

    def _variables(self, header: BinaryHeader) -> tuple[list[Column], list[int]]:
        """Return the columns that the rows hold besides their stamp, and the type of each."""
        (count,) = header.numbers("H")
        check_width(count)
        logged, doubtful = [], []
        for _ in range(count):
            name, (direction, kind, _, decimals), unit = header.text(), header.numbers("4H"), header.text()
            header.field()
            if direction in _LOGGED and kind:
                logged.append((name, unit, kind))
                doubtful += [name] if decimals and kind in _WHOLE_NUMBERS else []
        if not logged:
            raise Fault("its UDBF header lists no logged variable.")
        if doubtful:
            self.notes.append(
                "whole numbers with decimal places are read as stored; check the scale "
                f"of {some_of(doubtful, 4)}"
            )
        names, units, types = zip(*logged, strict=True)
        return channel_columns(names, units), list(types)

    def _stamps(self, begin: int, stop: int) -> Instants:
        counts = read_array(self.file, self.offset, self.row, begin, stop)[STAMPS.name]
        size = round(self.tick * NS) if self.tick < 1e6 else 0
        if counts.dtype.kind != "f" and size and abs(self.tick * NS / size - 1) < 1e-7:
            return Instants(
                count_time(counts.astype(counts.dtype.newbyteorder("=")), size, self.start), False
            )
        return Instants(count_time(counts.astype(np.float64) * self.tick, NS, self.start, 1000), False)

    def _decode(self, begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
        rows = read_array(self.file, self.offset, self.row, begin, stop)
        return {
            n: self._stamps(begin, stop) if n == STAMPS.name else rows[n].astype(np.float64) for n in names
        }
