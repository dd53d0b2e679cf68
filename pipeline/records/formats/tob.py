"""Campbell Scientific's binary tables: TOB1 has plain records, and TOB2 and TOB3 have frames of them."""

import csv
import re
import struct
from collections.abc import Iterator, Sequence
from datetime import date
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints
from pipeline.records.clock.axes import Cells, unit_size
from pipeline.records.clock.stamps import Instants, epoch_of
from pipeline.records.faults import Fault, quoted
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    STAMPS,
    DecodedReader,
    StoredTable,
    channel_columns,
    even_edges,
    header_text,
    read_array,
    stamped_axis,
)
from pipeline.records.formats.toa5 import statistics_notes
from pipeline.records.names import Column
from pipeline.records.reader import FileTable, Part
from pipeline.records.settings import ReadSettings

_EPOCH = epoch_of(date(1990, 1, 1))
_RECORD = Column("RECORD", "RN")
_LONGEST_HEADER = _LONGEST_FRAME = 1 << 20
_TYPES = {
    **{"IEEE4": "<f4", "IEEE4L": "<f4", "IEEE4B": ">f4", "IEEE8": "<f8", "IEEE8L": "<f8", "IEEE8B": ">f8"},
    **{"ULONG": "<u4", "LONG": "<i4", "USHORT": "<u2", "SHORT": "<i2", "FP2": ">u2", "FP4": ">u4"},
    **{"UINT1": "u1", "INT1": "i1", "UINT2": ">u2", "INT2": ">i2", "UINT4": ">u4", "INT4": ">i4"},
    **{"BOOL": "u1", "BOOL2": "<u2", "BOOL4": "<u4", "BOOL8": "V1", "NSEC": "V8", "SECNANO": "V8"},
}
"""How each type is stored. Those of kind V, which are sets of flags and times of extremes, are not read."""
_TICKS = {"SECMSEC": 10**6, "SEC100USEC": 10**5, "SEC10USEC": 10**4, "SECUSEC": 10**3, "SECNANO": 1}
_SIZE_BITS, _EMPTY, _DIVIDED = 0x0FFF, 0x4000, 0x8000
"""The lower half of a frame's footer. Its upper half repeats the header's validation stamp."""


class Tob(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        self.file, version = file, int(read_at(file, 4, 1))
        self.offset, lines = _header(file, 5 if version == 1 else 6)
        names, units, processing, types = lines[-4:]
        if not len(names) == len(units) == len(types) > 0:
            raise Fault("the lines of its TOB header differ in their number of fields. Copy it again.")
        columns = channel_columns(names, units)
        self.types = {column.name: kind.upper() for column, kind in zip(columns, types, strict=True)}
        self.record = np.dtype([(name, _stored_type(kind)) for name, kind in self.types.items()])
        kinds = {name: self.record[name].kind for name in self.types}
        columns = [c._replace(kind="text") if kinds[c.name] == "S" else c for c in columns]
        self.notes += statistics_notes(columns, processing)
        columns = [column for column in columns if kinds[column.name] != "V"]
        self.found: dict[str, None] = {}
        """What decoding has shown of the file."""
        if version == 1:
            self._add_records(columns, settings)
        else:
            self._add_frames(columns, lines[1], version, settings)

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        parts = super().parts(table, counted)
        self.notes += [note for note in self.found if note not in self.notes]
        return parts

    def _whole(self, size: int) -> int:
        """Count the records or frames of this size that the file holds in full."""
        count, rest = divmod(size_of(self.file) - self.offset, size)
        self.found |= {CUT_SHORT: None} if rest else {}
        return count

    def _add_records(self, columns: list[Column], settings: ReadSettings) -> None:
        def decode(begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
            records = read_array(self.file, self.offset, self.record, begin, stop)
            fields = [records[name].astype(np.int64) * size for name, size in clock.items()]
            return self._cells(records, sum(fields, np.zeros(len(records), np.int64)), names)

        clock = {name: size for name, size in (("SECONDS", NS), ("NANOSECONDS", 1)) if name in self.types}
        table = FileTable(tuple(columns))
        if "SECONDS" in clock:
            table = FileTable((STAMPS, *(c for c in columns if c.name not in clock)), stamped_axis(settings))
        size = self.record.itemsize
        self.add(StoredTable(table, even_edges(self._whole(size), size), decode))

    def _add_frames(
        self, columns: list[Column], line: list[str], version: int, settings: ReadSettings
    ) -> None:
        stated = re.fullmatch(
            r"(\d{1,9}) *([A-Z]*),(\d{1,9}),\w*,(\d{1,5}),(\w+)", ",".join(line[1:6]).upper()
        )
        if not stated or stated[5] not in _TICKS or (int(stated[1]) and not unit_size(stated[2])):
            raise Fault("line 2: the TOB header's interval, frame size or stamp is damaged. Copy it again.")
        self.step, self.tick = int(stated[1]) * (unit_size(stated[2]) or 0), _TICKS[stated[5]]
        self.frame, self.stamp, self.lead = int(stated[3]), int(stated[4]), 12 if version == 3 else 8
        if not self.lead + self.record.itemsize + 4 <= self.frame <= _LONGEST_FRAME:
            raise Fault(f"line 2: frames of {self.frame:,} bytes do not fit its records. Is it damaged?")
        rate = NS / self.step if self.step else None
        numbered = [_RECORD] if version == 3 and _RECORD.name not in self.types else []
        table = FileTable((STAMPS, *numbered, *columns), stamped_axis(settings), rate)
        self._first_invalid: int | None = None
        self.add(StoredTable(table, even_edges(self._whole(self.frame), self.frame), self._decode_frames))

    def _decode_frames(self, begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
        content = read_array(self.file, self.offset, f"V{self.frame}", begin, stop).tobytes()
        size, runs, stored = self.record.itemsize, [], []
        for frame, low in enumerate(range(0, len(content), self.frame), begin):
            for start, end in self._spans(content, low, frame):
                seconds, ticks, number = struct.unpack_from("<III", content, start)
                count = (end - start - self.lead - 4) // size
                if seconds and ticks * self.tick < NS:  # otherwise what the card held before, by chance
                    runs.append((seconds * NS + ticks * self.tick, number, count))
                    stored.append(content[start + self.lead : start + self.lead + count * size])
        starts, numbers, counts = np.array(runs, np.int64).reshape(-1, 3).T
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        time = np.repeat(starts, counts) + within * self.step
        cells = self._cells(np.frombuffer(b"".join(stored), self.record), time, names)
        return {_RECORD.name: (np.repeat(numbers, counts) + within).astype(np.float64)} | cells

    def _spans(self, content: bytes, low: int, frame: int) -> list[tuple[int, int]]:
        """Find the runs of records in the frame at `low`. A skipped scan or a stop divides a frame."""
        high = low + self.frame
        flags, stamp = struct.unpack_from("<HH", content, high - 4)
        if stamp not in (self.stamp, self.stamp ^ 0xFFFF):  # The stamp is inverted each time a ring fills.
            self._first_invalid = frame if self._first_invalid is None else self._first_invalid
            return []
        if self._first_invalid is not None and self._first_invalid < frame:
            self.found[f"frames that are not valid were left out, from frame {self._first_invalid + 1:,}"] = (
                None
            )
        if flags & _DIVIDED:
            return list(self._minor_frames(content, low, high))[::-1]
        return [] if flags & _EMPTY else [(low, high)]

    def _minor_frames(self, content: bytes, low: int, high: int) -> Iterator[tuple[int, int]]:
        """Walk back through a divided frame, in which each footer gives the size of its own minor frame."""
        while high - low >= self.lead + 4:
            (flags,) = struct.unpack_from("<H", content, high - 4)
            size = flags & _SIZE_BITS
            if not (flags & _DIVIDED and 0 < size <= high - low):
                self.found["a damaged frame was left out in part"] = None
                return
            if size >= self.lead + 4 and not flags & _EMPTY:
                yield high - size, high
            high -= size

    def _cells(self, records: NDArray[Any], time: Ints, names: Sequence[str]) -> dict[str, Cells]:
        cells: dict[str, Cells] = {STAMPS.name: Instants(time + _EPOCH, False)}
        for name in (name for name in names if name in self.types):
            cells[name] = values = _values(records[name], self.types[name])
            if self.types[name] == "IEEE8" and ((values != 0) & (np.abs(values) < 1e-300)).any():
                swapped = "is not to be trusted: the bytes of its IEEE8 numbers seem to be in reverse order"
                self.found[f"'{name}' {swapped}"] = None
        return cells


def _header(file: IO[bytes], count: int) -> tuple[int, list[list[str]]]:
    """Return the size of the header, and the fields of its lines."""
    for size in (1 << 13, _LONGEST_HEADER):
        *lines, _ = read_at(file, 0, size).split(b"\n", count)
        if len(lines) == count:
            fields = csv.reader(header_text(line).replace("\r", " ").strip() for line in lines)
            return sum(map(len, lines)) + count, [[field.strip() for field in line] for line in fields]
    raise Fault(f"line {len(lines) + 1}: the TOB header is damaged or cut short. Copy it again.")


def _stored_type(kind: str) -> str:
    if text := re.fullmatch(r"ASCII\(([1-9]\d{0,4})\)", kind):
        return f"S{text[1]}"
    if kind not in _TYPES:
        raise Fault(f"its header names the unknown type {quoted(kind)}. Convert it to TOA5 with CardConvert.")
    return _TYPES[kind]


def _values(stored: NDArray[Any], kind: str) -> NDArray[Any]:
    if stored.dtype.kind == "S":  # What follows the end of a text is left over from a longer one.
        ended = np.logical_or.accumulate(stored.copy().view(np.uint8).reshape(-1, stored.itemsize) == 0, 1)
        return (
            np.where(ended, 0, stored.copy().view(np.uint8).reshape(ended.shape)).view(stored.dtype).ravel()
        )
    if kind.startswith("BOOL"):
        return np.where(stored, -1.0, 0.0)
    if kind.startswith("FP"):
        return _fp2(stored) if kind == "FP2" else _fp4(stored)
    values = stored.astype(np.float64)
    return np.where(values == -(2**31), np.nan, values) if kind in ("LONG", "INT4") else values


def _fp2(stored: NDArray[Any]) -> Floats:
    """A sign, two bits of decimal places, and digits up to 7999. Larger ones stand for NAN and INF."""
    digits = np.where(stored & 0x8000, -1.0, 1.0) * (stored & 0x1FFF)
    return np.where(np.abs(digits) > 7999, np.nan, digits / np.array([1, 10, 100, 1000])[stored >> 13 & 3])


def _fp4(stored: NDArray[Any]) -> Floats:
    """A sign, seven bits of a power of two that count from 64, and a fraction of 24 bits."""
    power = (stored >> 24 & 0x7F).astype(np.int32)
    values = np.ldexp(np.where(stored >> 31, -1.0, 1.0) * (stored & 0xFFFFFF), power - 64 - 24)
    return np.where(power == 0x7F, np.nan, values)
