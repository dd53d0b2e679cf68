"""Where the values of a plain TDMS file lie, and reading those of many channels at once.

Plain means whole, little-endian, and with channels of numbers or stamps. DAQmx raw data is plain if it has
one buffer, and one scaler for each channel.
"""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at, size_of

STAMP = 0x44
_NUMBERS = dict(enumerate(["i1", "<i2", "<i4", "<i8", "u1", "<u2", "<u4", "<u8", "<f4", "<f8"], start=1))
DTYPES: dict[int, np.dtype[Any]] = {code: np.dtype(name) for code, name in _NUMBERS.items()}
DTYPES |= {
    0x19: DTYPES[9],
    0x1A: DTYPES[10],
    STAMP: np.dtype([("second_fractions", "<u8"), ("seconds", "<i8")]),
}
_SIZES = {code: dtype.itemsize for code, dtype in DTYPES.items()} | {0x21: 1}
_STRING, _NO_DATA, _AS_BEFORE, _NEW_INDEX = 0x20, 0xFFFFFFFF, 0, 20
_METADATA, _NEW_LIST, _RAW_DATA, _INTERLEAVED, _DAQMX = 2, 4, 8, 32, 128
_KNOWN_FLAGS = _METADATA | _NEW_LIST | _RAW_DATA | _INTERLEAVED | _DAQMX
_DAQMX_INDEX, _DAQMX_RAW = 0x1269, 0xFFFFFFFF
_DAQMX_KINDS = dict(enumerate([5, 1, 6, 2, 7, 3, 8, 4, 9, 10]))
"""DAQmx numbers the types in its own way."""
_SCALER_INDEX = struct.Struct("<IIQ8I")
_LEAD_IN = struct.Struct("<4sIIQQ")
_WORD, _INDEX = struct.Struct("<I").unpack_from, struct.Struct("<IIQ").unpack_from
_TELLING = (b"wf_incr", b"wf_start_o", b"wf_xunit", b"unit_string", b"NI_Unit", b"NI_Scal", b"NI_Number_Of")
"""How the names begin of the properties that bear on values and times, besides the start."""
_LONGEST = 1 << 24
"""The most bytes that the metadata of a segment may have."""
_WINDOW = 1 << 22
"""About so many bytes are read at a time."""
_GAP = 1 << 14
"""Fewer unwanted bytes than this are read, and not skipped."""


class NotPlain(Exception):
    """The file is left to npTDMS, which reads it or says what is wrong."""


class DaqmxScaler(NamedTuple):
    """Where a channel's raw value lies in each row of a buffer, and the number by which scales refer to
    it."""

    offset: int
    width: int
    number: int


@dataclass(slots=True)
class TdmsObject:
    """The file itself, a group or a channel. A property is kept as its bytes: name, type and value."""

    kind: int = 0
    count: int = 0
    """The values in a chunk, as last stated."""
    rows: int = 0
    scaler: DaqmxScaler | None = None
    properties: dict[bytes, bytes] = field(default_factory=dict)
    start: bytes = b""
    restart: bytes = b""
    """The last start, if it ever changed."""


class Chunks(NamedTuple):
    """Chunks of one form at even distances, whether they are in one segment or each in its own."""

    offset: int
    number: int
    spacing: int
    places: Mapping[bytes, tuple[int, int, int]]
    """For each channel, where in a chunk its values begin, their number, and the bytes from one to the
    next."""


def read_segments(file: IO[bytes]) -> tuple[dict[bytes, TdmsObject], list[Chunks]]:
    """Return the objects by their paths, in the order in which they first appear, and all chunks."""
    objects, found = dict[bytes, TdmsObject](), list[Chunks]()
    listed: dict[bytes, bool] = {}
    size, position, last = size_of(file), 0, b""
    try:
        while position < size:
            tag, flags, _, length, skip = _LEAD_IN.unpack(read_at(file, position, _LEAD_IN.size))
            begin, position = position + _LEAD_IN.size + skip, position + _LEAD_IN.size + length
            if tag != b"TDSm" or flags & ~_KNOWN_FLAGS or not begin <= position <= size or skip > _LONGEST:
                raise NotPlain
            if flags & _METADATA:
                if (stated := bytes([flags]) + file.read(skip)) != last:
                    listed = {} if flags & _NEW_LIST else listed
                    _read_objects(stated[1:], objects, listed)
                    counts = [(path, objects[path]) for path, has_data in listed.items() if has_data]
                    last, forms = stated, dict[tuple[int, int], Chunks]()
            elif not last:
                raise NotPlain
            if position > begin:
                if (key := (flags, position - begin)) not in forms:
                    forms[key] = _form(counts, *key)
                form = forms[key]
                for path, own in counts:
                    own.rows += form.number * form.places[path][1]
                _append(found, form, begin)
    except (struct.error, KeyError):
        raise NotPlain from None
    return objects, found


def _read_objects(data: bytes, objects: dict[bytes, TdmsObject], listed: dict[bytes, bool]) -> None:
    at, seen = 4, set()
    for _ in range(_WORD(data, 0)[0]):
        end = at + 4 + _WORD(data, at)[0]
        path, index, at = data[at + 4 : end], _WORD(data, end)[0], end + 4
        own = objects.get(path) or objects.setdefault(path, TdmsObject())
        if index in (_NEW_INDEX, _DAQMX_INDEX):
            kind, dimensions, own.count = _INDEX(data, at)
            kind, scaler = _scaler(data, at) if index == _DAQMX_INDEX else (kind, None)
            if (
                kind not in DTYPES
                or dimensions != 1
                or (own.kind and (own.kind, own.scaler) != (kind, scaler))
            ):
                raise NotPlain
            own.kind, own.scaler, at = kind, scaler, at + (_SCALER_INDEX.size if scaler else 16)
        elif index != _NO_DATA and (index != _AS_BEFORE or not own.kind):
            raise NotPlain
        if path in seen:
            raise NotPlain
        seen.add(path)
        listed[path] = index != _NO_DATA
        at = _read_properties(data, at, own)
    if at > len(data):
        raise NotPlain


def _scaler(data: bytes, at: int) -> tuple[int, DaqmxScaler]:
    raw, _, _, scalers, code, buffer, offset, _, number, buffers, width = _SCALER_INDEX.unpack_from(data, at)
    kind = _DAQMX_KINDS[code]
    if (raw, scalers, buffer, buffers) != (_DAQMX_RAW, 1, 0, 1) or offset + _SIZES[kind] > width:
        raise NotPlain
    return kind, DaqmxScaler(offset, width, number)


def _read_properties(data: bytes, at: int, own: TdmsObject) -> int:
    number, at = _WORD(data, at)[0], at + 4
    for _ in range(number):
        end = at + 4 + _WORD(data, at)[0]
        name, kind = data[at + 4 : end], _WORD(data, end)[0]
        end += 8 + _WORD(data, end + 4)[0] if kind == _STRING else 4 + _SIZES[kind]
        if name == b"wf_start_time":
            own.start = own.start or data[at:end]
            if own.restart or data[at:end] != own.start:
                own.restart = data[at:end]
        elif name.startswith(_TELLING) or name.endswith(b"]_Scale_Type"):
            if own.properties.get(name, stated := data[at:end]) != stated and own.rows:
                raise NotPlain
            own.properties[name] = stated
        at = end
    return int(at)


def _form(channels: Sequence[tuple[bytes, TdmsObject]], flags: int, size: int) -> Chunks:
    """Lay out the data of one segment. Interleaved values make a single chunk."""
    if any(own.scaler for _, own in channels):
        return _daqmx_form(channels, flags, size)
    chunk = sum(own.count * _SIZES[own.kind] for _, own in channels)
    interleaved = flags & _INTERLEAVED
    uneven = interleaved and len({own.count for _, own in channels}) > 1
    if not (flags & _RAW_DATA and chunk) or size % chunk or uneven:
        raise NotPlain
    places, offset, width = {}, 0, chunk // max(channels[0][1].count, 1)
    for path, own in channels:
        step = _SIZES[own.kind]
        places[path] = (offset, size // width, width) if interleaved else (offset, own.count, step)
        offset += step if interleaved else step * own.count
    return Chunks(0, 1, size, places) if interleaved else Chunks(0, size // chunk, chunk, places)


def _daqmx_form(channels: Sequence[tuple[bytes, TdmsObject]], flags: int, size: int) -> Chunks:
    (count, width), *others = {(own.count, own.scaler.width if own.scaler else 0) for _, own in channels}
    if others or not (flags & _RAW_DATA and count) or size % (count * width):
        raise NotPlain
    return Chunks(
        0, 1, size, {path: (own.scaler.offset, size // width, width) for path, own in channels if own.scaler}
    )


def _append(found: list[Chunks], form: Chunks, offset: int) -> None:
    if found and form.number == 1 and (last := found[-1]).places == form.places:
        spacing = offset - last.offset if last.number == 1 else last.spacing
        if offset == last.offset + last.number * spacing:
            found[-1] = Chunks(last.offset, last.number + 1, spacing, last.places)
            return
    found.append(Chunks(offset, form.number, form.spacing, form.places))


_Grid = tuple[int, int, bytes, int, tuple[int, int], tuple[int, int]]
"""Values of a channel: the first byte, that of the last value, the path, the first row, shape and strides."""


def _grids(found: Sequence[Chunks], path: bytes, begin: int, stop: int) -> Iterator[_Grid]:
    """Yield where the rows from `begin` to `stop` lie, in portions that reach no further than a window."""
    first = 0
    for offset, number, spacing, places in found:
        place, count, step = places.get(path, (0, 0, 0))
        end = min(stop, first + number * count)
        while begin < end:
            chunk, within = divmod(begin - first, count)
            values = min(count - within, end - begin, max(_WINDOW // step, 1))
            chunks = max(min((end - begin) // count, _WINDOW // spacing), 1) if values == count else 1
            low = offset + place + chunk * spacing + within * step
            high = low + (chunks - 1) * spacing + (values - 1) * step
            yield low, high, path, begin, (chunks, values), (spacing, step)
            begin += chunks * values
        if begin >= stop:
            return
        first += number * count


def read_values(
    file: IO[bytes], found: Sequence[Chunks], kinds: Mapping[bytes, int], begin: int, stop: int
) -> dict[bytes, NDArray[Any]]:
    """Read rows of the channels in `kinds`, as they are stored, in one pass through the file."""
    values: dict[bytes, NDArray[Any]] = {}
    grids = sorted(grid for path in kinds for grid in _grids(found, path, begin, stop))
    for low, high, near in _windows(grids, kinds):
        data: Any = np.empty(high - low, np.uint8)
        file.seek(low)
        if file.readinto(data) != high - low:  # type: ignore[attr-defined]
            raise Fault("it shrank while it was being read. Try again.")
        for offset, _, path, row, shape, strides in near:
            dtype, count = DTYPES[kinds[path]], shape[0] * shape[1]
            if shape == (1, stop - begin) and strides[1] == dtype.itemsize:
                own = np.frombuffer(data, dtype, count, offset - low)
                values[path] = own if own.flags.aligned else own.copy()
                continue
            if path not in values:
                values[path] = np.empty(stop - begin, dtype)
            target = values[path][row - begin : row - begin + count].reshape(shape)
            target[...] = np.ndarray(shape, dtype, data, offset - low, strides)
    return values


def _windows(grids: Sequence[_Grid], kinds: Mapping[bytes, int]) -> Iterator[tuple[int, int, list[_Grid]]]:
    """Gather neighbouring grids, with the bytes that they span."""
    low, high, near = 0, 0, list[_Grid]()
    for grid in grids:
        end = grid[1] + _SIZES[kinds[grid[2]]]
        if near and (grid[0] > high + _GAP or end > low + 2 * _WINDOW):
            yield low, high, near
            near = []
        if not near:
            low, high = grid[0], end
        high = max(high, end)
        near.append(grid)
    if near:
        yield low, high, near
