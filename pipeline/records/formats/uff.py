"""The Universal File Format's dataset 58, as text or binary, through pyuff. Each time response is a
channel.
"""

import io
import re
from collections import Counter
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, Any

import numpy as np

from pipeline.arrays import NS, Floats
from pipeline.records.clock.axes import Regular, count_time, exact_step, unit_size
from pipeline.records.clock.stamps import Instants
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    STAMPS,
    DecodedReader,
    Stream,
    channel_columns,
    nanoseconds,
    on_disk,
    require_library,
    stamped_axis,
)
from pipeline.records.names import Column, check_width
from pipeline.records.settings import ReadSettings

_TAG = b"    -1"
_FUNCTION, _GENERAL, _TIME_RESPONSE, _TIME = 58, 0, 1, 17
_SINGLE, _DOUBLE = 2, 4
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_Dataset = dict[str, Any]


def is_uff(head: bytes) -> bool:
    """A column of whole numbers could begin in the same way, but has no letters."""
    opening = re.match(rb"(?:\xef\xbb\xbf)?\s*?    -1 *[\r\n]+(?= {2,4}\d{2,4}[bB\s])[ \d]{5}\d[bB\s]", head)
    return bool(opening and re.search(rb"[A-Za-z]", head))


class Uff(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        require_library("pyuff", "UFF")
        import pyuff

        self.settings, self._held = settings, (-1, np.empty(0), np.empty(0))
        with ExitStack() as files:
            closed = re.search(
                rb"    -1(?: {74})?\r?\n\s*\Z", read_at(file, max(size_of(file) - 256, 0), 256)
            )
            closed = closed if re.search(rb"    -1(?: {74})?\r?\n", read_at(file, 0, 90)) else None
            self._uff = pyuff.UFF(files.enter_context(on_disk(file if closed else _closed(file), ".uff")))
            self._add_functions(open_ended=not closed)
            self._files = files.pop_all()

    def close(self) -> None:
        self._files.close()

    def _add_functions(self, open_ended: bool) -> None:
        types = self._uff.get_set_types().tolist()
        numbers = [number for number, kind in enumerate(types) if kind == _FUNCTION]
        check_width(len(numbers))
        self._cut = len(types) - 1 if open_ended else None
        headers: dict[int, _Dataset] = {}
        for number in numbers:
            try:
                headers[number] = self._dataset(number, header_only=True)
            except Fault:
                if number != self._cut or not headers:
                    raise
                self.notes.append(CUT_SHORT)
        if not headers:
            raise Fault(
                "this UFF file has no whole dataset 58, and others are not read. Export time responses."
            )
        left, self._start = {}, self._date(next(iter(headers.values())))
        for (number, header), column in zip(headers.items(), _columns(list(headers.values())), strict=True):
            if reason := _unfit(header):
                left[column.name] = reason
            else:
                self._add_function(number, header, column)
        self.leave_out(left)

    def _date(self, header: _Dataset) -> int | None:
        with suppress(Fault):
            try:
                return self.settings.instant(
                    header["id3"], self.settings.repeated_hour.replace("drop", "order")
                )
            except Undecided:
                self.notes.append(
                    f"its date, {header['id3']}, is not used, as it needs day_first or repeated_hour"
                )
        return None

    def _add_function(self, number: int, header: _Dataset, column: Column) -> None:
        def stamps(begin: int, stop: int) -> Instants:
            return Instants(count_time(self._samples(number)[0][begin:stop], size, start), True)

        rows, start = header["num_pts"], self._start or 0
        size = unit_size(header["abscissa_axis_units_lab"]) or NS
        if number == self._cut and (held := len(self._samples(number)[1])) < rows:
            rows = held
            self.notes.append(CUT_SHORT)
        elif not 0 <= rows <= 1 << 31:
            raise Fault(f"dataset {number + 1} claims {rows:,} values. Is it damaged?")
        values = Stream(column, partial(self._values, number))
        if header["abscissa_spacing"]:
            origin = start + nanoseconds(header["abscissa_min"] * size / NS, 1)
            step = exact_step(_unrounded(header["abscissa_inc"] * (size / NS)))
            self.add_streams([values], rows, Regular(step, origin, "calendar" if self._start else "relative"))
        else:
            self.add_streams([Stream(STAMPS, stamps), values], rows, stamped_axis(self.settings, bool(start)))

    def _dataset(self, number: int, header_only: bool) -> _Dataset:
        try:
            dataset: _Dataset = self._uff.read_sets(number, header_only=header_only)
        except MemoryError:
            raise
        except Exception:  # pyuff raises no finer kind
            raise Fault(f"UFF dataset {number + 1} is damaged or cut short. Export it again.") from None
        return dataset

    def _values(self, number: int, begin: int, stop: int) -> Floats:
        return self._samples(number)[1][begin:stop]

    def _samples(self, number: int) -> tuple[Floats, Floats]:
        """Read a function's abscissa and values, whole. The last one is kept."""
        if self._held[0] != number:
            dataset = self._dataset(number, header_only=False)
            stated, found = dataset["num_pts"], len(dataset["data"])
            if found > stated + 5 or (found < stated and number != self._cut):  # A last line may be padded.
                raise Fault(
                    f"UFF dataset {number + 1} has {found:,} values and claims {stated:,}. Is it damaged?"
                )
            self._held = number, dataset["x"][:stated], dataset["data"][:stated]
        return self._held[1:]


def _closed(file: IO[bytes]) -> IO[bytes]:
    """End the last dataset after its last whole value, as pyuff would pass over one that has no end."""
    content = read_at(file, 0, size_of(file))
    if not re.search(rb"    58[bB]", content):  # Text as an editor leaves it: other line ends, and padding.
        content = re.sub(rb"(?m)^    -1 +$", _TAG, re.sub(rb"\r+\n?", b"\n", content))
    if (trimmed := content.rstrip(b" \r\n\0\x1a")).endswith(_TAG):
        return io.BytesIO(trimmed + b"\n")
    binary = content[content.rfind(b"\n    58") + 7 :][:1] in (b"b", b"B")
    return io.BytesIO((content if binary else content[: content.rfind(b"\n") + 1]) + _TAG + b"\n")


def _unfit(header: _Dataset) -> str:
    unit, along = header["abscissa_axis_units_lab"], header["abscissa_spec_data_type"]
    if header["func_type"] not in (_GENERAL, _TIME_RESPONSE) or header["ord_data_type"] not in (
        _SINGLE,
        _DOUBLE,
    ):
        return "not a time response"
    unsaid = unit.upper() in ("", "NONE") and (along == _TIME or (header["func_type"] and along in (0, 1)))
    if not (unit_size(unit) or unsaid):
        return f"along '{unit or header['abscissa_axis_lab']}', not time"
    if header["binary"] and (
        header["fp_format"] != 2 or (header["ord_data_type"], header["abscissa_spacing"]) == (4, 0)
    ):
        return "in a binary layout that is not read"
    return ""


def _columns(headers: list[_Dataset]) -> list[Column]:
    """Name each function by its title, with its node and direction where titles are absent or repeated."""
    titles, names = Counter(header["id1"] for header in headers), []
    for header in headers:
        title, way = header["id1"], header["rsp_dir"]
        point = f"{header['rsp_node']}{'-' if way < 0 else '+' * (way > 0)}{_DIRECTIONS[abs(way) % 7]}"
        point = f"{header['rsp_ent_name'].removeprefix('NONE')} {point}"
        names.append(
            point if title.upper() in ("", "NONE") else title if titles[title] == 1 else f"{title} {point}"
        )
    return channel_columns(names, [_unit(header["ordinate_axis_units_lab"]) for header in headers])


def _unit(label: str) -> str:
    """pyuff loses the letters of Windows' code page. What follows them tells µ from ° and ²."""
    for pattern, letter in (
        ("^\ufffd(?=[CF]?$)", "°"),
        ("^\ufffd", "µ"),
        ("(?<=/s)\ufffd|(?<=mm)\ufffd", "²"),
    ):
        label = re.sub(pattern, letter, label)
    return "" if label.upper() == "NONE" else label


def _unrounded(step: float) -> float:
    """A step has six digits. Where they are those of a whole rate, such as 65536 Hz, that rate is meant."""
    whole = 1 / round(1 / step) if 1e-9 < step < 1 else step
    return whole if f"{whole:.5e}" == f"{step:.5e}" else step
