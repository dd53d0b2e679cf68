"""imc FAMOS and imc devices (.raw, .dat), format 2: keys describe each channel, and others hold the
samples.
"""

import codecs
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats
from pipeline.records.clock.axes import Regular, count_time, exact_step, unit_size
from pipeline.records.clock.stamps import Instants, epoch_of
from pipeline.records.faults import Fault
from pipeline.records.files.opening import size_of
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    STAMPS,
    DecodedReader,
    Stream,
    channel_columns,
    header_text,
    in_utc,
    nanoseconds,
    read_array,
    stamped_axis,
)
from pipeline.records.formats.famos_keys import FamosKey, famos_keys
from pipeline.records.names import MAX_COLUMNS, Column, check_width
from pipeline.records.settings import ReadSettings

_TYPES = {1: "u1", 2: "i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8", 13: "V6"}
_EVEN, _LAST_XY = 1, 3
"""Kinds of field: one component at an even step, then two of y and x, and from 4 on complex numbers."""
_NO_DATE = 315_532_800 * NS
"""1 January 1980, from which imc counts."""
_WIDEST_GAP = 1 << 16


class _Packing(NamedTuple):
    """Key CP: `run` values follow each other from `offset` on, and then `gap` bytes of other channels."""

    buffer: int
    size: int
    kind: int
    bits: int
    mask: int
    offset: int
    run: int
    gap: int


class _RingBuffer(NamedTuple):
    """Key Cb: a stretch of a block of samples. It is a ring, whose oldest byte is number `first`."""

    block: int
    offset: int
    length: int
    first: int
    filled: int
    x0: float
    added: float
    """Seconds to add to the trigger time."""


class _Abscissa(NamedTuple):
    step: float = 1.0
    unit: str = ""
    x0: float | None = None
    """None where each buffer has its own."""


@dataclass
class _FamosComponent:
    abscissa: _Abscissa
    trigger: int
    packing: _Packing | None = None
    factor: float = 1.0
    offset: float = 0.0
    unit: str = ""


@dataclass
class _FamosField:
    kind: int
    name: str = ""
    components: dict[int, _FamosComponent] = field(default_factory=dict)
    unfit: str = ""
    """Why it is no record."""


class Famos(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        self.file, self.settings, self.size = file, settings, size_of(file)
        self.fields: list[_FamosField] = []
        self.buffers: dict[int, list[_RingBuffer]] = {}
        self.blocks: dict[int, tuple[int, int]] = {}
        self.groups: dict[int, str] = {}
        self.abscissa, self.trigger, self.encoding, self.cut = _Abscissa(), _NO_DATE, "", False
        self.component = _FamosComponent(self.abscissa, self.trigger)
        for key in famos_keys(file):
            self.cut |= key.end > self.size
            if key.name == "CS" or key.end <= self.size:
                self._take(key)
        if not self.blocks:
            raise Fault("it has FAMOS keys but no samples: it is empty, damaged or cut short. Copy it again.")
        self.notes += [CUT_SHORT] if self.cut else []
        self._add_fields()

    def _text(self, key: FamosKey) -> str:
        text = key.text()
        return (text.decode(self.encoding, "replace") if self.encoding else header_text(text)).strip()

    def _take(self, key: FamosKey) -> None:
        """Take in a key about the file as a whole."""
        if key.name == "CF" and (key.version, key.integers(1)) != (2, [1]):
            raise Fault("only FAMOS format 2 from a PC is read. Save it again with FAMOS.")
        if key.name == "CK" and not key.integers(2)[1]:
            self.notes.append("it was not closed, so its header may count fewer samples than were measured")
        elif key.name == "NL":
            with suppress(LookupError):
                self.encoding = codecs.lookup(f"cp{key.integers(1)[0]}").name
        elif key.name == "CB":
            (group,) = key.integers(1)
            self.groups[group] = self._text(key)
        elif key.name == "Cb":
            count, extra = key.integers(2)
            for _ in range(count):
                reference, block, offset, length, first, filled, _ = key.integers(7)
                buffer = _RingBuffer(block, offset, length, first, filled, key.real(), key.real())
                self.buffers.setdefault(reference, []).append(buffer)
                key.field(extra) if key.at + extra <= key.end else None
        elif key.name == "CS":
            block, *packed = key.integers(1 if key.version == 1 else 3)
            if packed and packed[0]:
                raise Fault(
                    "its samples are compressed, which is not read. Save it again without compression."
                )
            self.blocks[block] = key.at, key.end
        elif key.name == "CG":
            self.fields.append(_FamosField(key.integers(2)[1]))
            self.component = _FamosComponent(self.abscissa, self.trigger)
            check_width(len(self.fields))
        elif self.fields:
            self._describe(key, self.fields[-1])

    def _describe(self, key: FamosKey, own: _FamosField) -> None:
        """Take in a key about the last field. Its abscissa and trigger time hold until the next are given."""
        if key.name == "CD":
            step, _, unit, _ = key.real(), key.field(), self._text(key), key.integers(3)
            x0, use = (key.real(), *key.integers(1)) if key.version > 1 else (0.0, 1)
            self.abscissa = self.component.abscissa = _Abscissa(
                step, unit, {1: None, 2: x0}.get(int(use), 0.0)
            )
        elif key.name == "NT":
            day, month, year, hour, minute = key.integers(5)
            try:
                midnight = epoch_of(datetime(year, month, day, hour, minute).date())
            except (ValueError, OverflowError):
                raise key.damaged() from None
            self.trigger = self.component.trigger = midnight + nanoseconds(
                hour * 3600 + minute * 60 + key.real()
            )
        elif key.name == "CC":
            index, kind = key.integers(2)
            self.component = own.components[index] = _FamosComponent(self.abscissa, self.trigger)
            own.unfit = "digital" if kind == 2 else own.unfit
        elif key.name == "CP":
            self.component.packing = _Packing(*key.integers(8))
        elif key.name == "CR":
            (scaled,), factor, offset, _ = key.integers(1), key.real(), key.real(), key.field()
            self.component.factor, self.component.offset = (factor, offset) if scaled else (1.0, 0.0)
            self.component.unit = self._text(key)
        elif key.name == "CN" and not own.name:
            group = self.groups.get(key.integers(3)[0])
            own.name = f"{group}/{self._text(key)}" if group else self._text(key)
        elif key.name in ("CZ", "Cv"):
            own.unfit = "in segments" if key.name == "CZ" else "a list of events"

    def _add_fields(self) -> None:
        units = [own.components[1].unit if 1 in own.components else "" for own in self.fields]
        columns = channel_columns([own.name for own in self.fields], units)
        even: dict[tuple[int, Regular | None], list[Stream]] = {}
        left, stretches = {}, 0
        for own, column in zip(self.fields, columns, strict=True):
            if reason := self._unfit(own):
                left[column.name] = reason
                continue
            y = own.components[1]
            for index, buffer in enumerate(self._buffers_of(y)):
                if (stretches := stretches + 1) > MAX_COLUMNS:
                    raise Fault(
                        f"it has more than {MAX_COLUMNS:,} buffers, which is the limit. Export it again."
                    )
                if own.kind == _EVEN:
                    key = self._rows(y, buffer), self._axis(y, buffer)
                    even.setdefault(key, []).append(Stream(column, partial(self._read, y, buffer)))
                else:
                    self._add_xy(column, y, own.components[2], index)
        for (rows, axis), streams in even.items():
            if len({stream.column for stream in streams}) < len(streams):
                raise Fault(f"two buffers of '{streams[0].column.name}' have the same time. Export it again.")
            self.add_streams(streams, rows, axis)
        self.leave_out(left)

    def _unfit(self, own: _FamosField) -> str:
        if own.unfit or own.kind > _LAST_XY:
            return own.unfit or "complex"
        if sorted(own.components) != ([1] if own.kind == _EVEN else [1, 2]):
            return "a component is absent"
        for component in own.components.values():
            packing = component.packing
            if not packing or packing.kind not in _TYPES or packing.mask:
                return "not stored as plain numbers"
            if np.dtype(_TYPES[packing.kind]).itemsize != packing.size or not packing.run:
                raise Fault(f"the FAMOS key CP of '{own.name}' is damaged. Copy the file again.")
            if packing.gap > _WIDEST_GAP or (packing.gap and packing.run > _WIDEST_GAP):
                return "interleaved too widely"
        if len({len(self._buffers_of(component)) for component in own.components.values()} - {0}) != 1:
            return "no samples"
        unit = own.components[1].abscissa.unit if own.kind == _EVEN else own.components[2].unit
        return "" if unit_size(unit) or (own.kind == _EVEN and not unit) else f"along '{unit}', not time"

    def _buffers_of(self, component: _FamosComponent) -> list[_RingBuffer]:
        return self.buffers.get(component.packing.buffer, []) if component.packing else []

    def _origin(self, component: _FamosComponent, buffer: _RingBuffer) -> int | None:
        """Return the time (ns) of x = 0, or None if the file has no dates."""
        local = component.trigger + nanoseconds(buffer.added)
        return None if local == _NO_DATE else in_utc(local, self.settings)

    def _axis(self, y: _FamosComponent, buffer: _RingBuffer) -> Regular | None:
        step, unit, x0 = y.abscissa
        if not (size := unit_size(unit)):
            return None
        origin, start = self._origin(y, buffer), nanoseconds((buffer.x0 if x0 is None else x0) * size / NS, 1)
        return Regular(
            exact_step(step * (size / NS)), (origin or 0) + start, "calendar" if origin else "relative"
        )

    def _add_xy(self, column: Column, y: _FamosComponent, x: _FamosComponent, index: int) -> None:
        values, times = self._buffers_of(y)[index], self._buffers_of(x)[index]
        origin, size = self._origin(y, values), unit_size(x.unit) or NS

        def stamps(begin: int, stop: int) -> Instants:
            return Instants(count_time(self._read(x, times, begin, stop), size, origin or 0), True)

        streams = [Stream(STAMPS, stamps), Stream(column, partial(self._read, y, values))]
        rows = min(self._rows(y, values), self._rows(x, times))
        self.add_streams(streams, rows, stamped_axis(self.settings, origin is not None))

    def _rows(self, component: _FamosComponent, buffer: _RingBuffer) -> int:
        """Count the whole values that the file holds of a buffer."""
        if buffer.block not in self.blocks and self.cut:
            return 0
        begin, end = self.blocks.get(buffer.block, (0, -1))
        if buffer.offset + buffer.length > end - begin or max(buffer.first, buffer.filled) > buffer.length:
            raise Fault("a FAMOS key Cb claims more samples than the file has: it is damaged or cut short.")
        present, filled = self.size - begin - buffer.offset, buffer.filled
        if present < buffer.length:
            filled = min(filled, present - buffer.first)
        assert component.packing
        _, size, _, _, _, offset, run, gap = component.packing
        runs, rest = divmod(max(filled - offset, 0), run * size + gap)
        return runs * run + min(rest // size, run)

    def _read(self, component: _FamosComponent, buffer: _RingBuffer, begin: int, stop: int) -> Floats:
        assert component.packing
        _, size, kind, _, _, offset, run, gap = component.packing
        batch = max((1 << 22) // (size + gap), 1)
        if stop - begin > batch:
            edges = ((low, min(low + batch, stop)) for low in range(begin, stop, batch))
            return np.concatenate([self._read(component, buffer, low, high) for low, high in edges])
        rows = np.arange(begin, stop)
        places = rows * size + (rows // run * gap if gap else 0)
        low = (buffer.first + offset + int(places[0])) % buffer.length
        high, start = low + int(places[-1] - places[0]) + size, self.blocks[buffer.block][0] + buffer.offset
        content = read_array(self.file, start, "u1", low, min(high, buffer.length))
        if high > buffer.length:
            content = np.append(content, read_array(self.file, start, "u1", 0, high - buffer.length))
        if gap:
            content = content[(places - places[0])[:, None] + np.arange(size)].ravel()
        stored = content.reshape(-1, 6) @ 256.0 ** np.arange(6) if size == 6 else content.view(_TYPES[kind])
        values: Floats = stored.astype(np.float64) * component.factor + component.offset
        return values
