"""Reading the fields of a binary header one after another, with no trust in the sizes that it states."""

import struct
from typing import IO, Any

from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats.decoded import header_text

_LONGEST_FIELD = 1 << 24


class BinaryHeader:
    """The header of a file in the format named `form`, whose numbers have this byte `order`."""

    def __init__(self, file: IO[bytes], form: str, order: str = "<") -> None:
        self.file, self.form, self.order = file, form, order
        self.size, self.at = size_of(file), 0

    def damaged(self) -> Fault:
        return Fault(f"byte {self.at:,}: the {self.form} header is damaged or cut short. Copy it again.")

    def take(self, count: int) -> bytes:
        if not 0 <= count <= min(self.size - self.at, _LONGEST_FIELD):
            raise self.damaged()
        self.at += count
        return read_at(self.file, self.at - count, count)

    def numbers(self, codes: str) -> tuple[Any, ...]:
        """Read numbers, given by the codes of `struct`."""
        return struct.unpack(self.order + codes, self.take(struct.calcsize(self.order + codes)))

    def field(self, code: str = "H") -> bytes:
        """Read bytes that follow their count."""
        return self.take(*self.numbers(code))

    def text(self) -> str:
        return header_text(self.field().partition(b"\0")[0]).strip()
