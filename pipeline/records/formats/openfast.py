"""OpenFAST binary output (.outb). Its text output (.out) is ordinary delimited text."""

import struct
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from pipeline.arrays import NS
from pipeline.records.clock.axes import Axis, Cells, Regular, Stamped, Term, exact_step
from pipeline.records.faults import Fault
from pipeline.records.files.opening import digest, read_at, size_of
from pipeline.records.names import MAX_COLUMNS, name_columns
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings

_WITH_TIMES, _UNPACKED, _WITH_NAME_LENGTH = 1, 3, 4
_PIECE_BYTES = 1 << 22


def is_outb(head: bytes) -> bool:
    """Recognise the format, which has no magic number, by a plausible format number and counts."""
    if len(head) < 28 or head[:2] not in (b"\1\0", b"\2\0", b"\3\0", b"\4\0"):
        return False
    channels, steps = struct.unpack_from("<ii", head, 4 if head[0] == _WITH_NAME_LENGTH else 2)
    return bool(0 < channels < MAX_COLUMNS and steps >= 0)


class Outb(Reader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        self.file, self.size = file, size_of(file)
        file.seek(0)
        (kind,) = self._take("<i2", 1).tolist()
        (length,) = self._take("<i2", 1).tolist() if kind == _WITH_NAME_LENGTH else (10,)
        self.channels, self.steps = self._take("<i4", 2).tolist()
        self.timing = self._take("<f8", 2).tolist()
        self.packing = None if kind == _UNPACKED else self._take("<f4", 2 * self.channels).reshape(2, -1)
        self._take("u1", int(self._take("<i4", 1)[0]))
        texts = [text.decode("latin-1").strip() for text in self._take(f"S{length}", 2 * self.channels + 2)]
        columns = tuple(name_columns(texts[: self.channels + 1], texts[self.channels + 1 :]))
        self.places = {column.name: index - 1 for index, column in enumerate(columns)}
        self.stored = np.dtype("<f8" if kind == _UNPACKED else "<i2")
        self.times_at = file.tell()
        self.samples_at = self.times_at + 4 * self.steps * (kind == _WITH_TIMES)
        self.row_bytes = self.channels * self.stored.itemsize
        if (needed := self.samples_at + self.steps * self.row_bytes) > self.size:
            raise Fault(
                f"byte {self.size:,}: it is cut short; its header calls for {needed:,}. Copy it again."
            )
        axis: Axis = Stamped((Term(columns[0].name, NS),), "relative", resolution=1000)
        if kind != _WITH_TIMES:
            axis = Regular(exact_step(self.timing[1]), round(self.timing[0] * NS), "relative")
            columns = columns[1:]
        self.tables = [FileTable(columns, axis)]

    def _take(self, dtype: str, count: int) -> Any:
        size = np.dtype(dtype).itemsize * count
        if not 0 <= size <= self.size - self.file.tell():
            raise Fault(
                f"byte {self.file.tell():,}: the OpenFAST header is damaged or cut short. Copy it again."
            )
        return np.frombuffer(self.file.read(size), dtype)

    def _samples(self, begin: int, stop: int) -> bytes:
        return read_at(self.file, self.samples_at + begin * self.row_bytes, (stop - begin) * self.row_bytes)

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        header, rows = digest(content=read_at(self.file, 0, self.times_at)), _PIECE_BYTES // self.row_bytes
        edges = [(begin, min(begin + rows, self.steps)) for begin in range(0, self.steps, rows)]
        return [Part(0, a, b, digest(header, a, content=self._samples(a, b)), a, b - a) for a, b in edges]

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        stored = np.frombuffer(self._samples(part.begin, part.stop), self.stored).reshape(-1, self.channels)
        cells: dict[str, Cells] = {}
        for name in names:
            if (index := self.places[name]) < 0:
                packed = read_at(self.file, self.times_at + 4 * part.begin, 4 * part.rows)
                values = np.frombuffer(packed, "<i4")
                scale, offset = self.timing
            else:
                values = stored[:, index]
                scale, offset = (1.0, 0.0) if self.packing is None else self.packing[:, index].tolist()
            cells[name] = (values.astype(np.float64) - offset) / (scale or np.nan)
        return Rows(len(stored), cells)
