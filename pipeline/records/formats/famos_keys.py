"""The keys that an imc FAMOS file is made of: |XX,version,length,fields;"""

import re
from collections.abc import Iterator
from typing import IO

from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at, size_of

_OPENING = re.compile(rb"[\s\0]*\|([A-Z][A-Za-z]),\s*(\d{1,3})\s*,\s*(\d{1,20})\s*,")
_LOOK_AHEAD = 1024
_LONGEST_KEY = 1 << 20


class FamosKey:
    """A key whose fields lie from `begin` to `end` in the file. They are read one after another."""

    def __init__(self, file: IO[bytes], name: str, version: int, begin: int, end: int) -> None:
        self.file, self.name, self.version, self.begin, self.end = file, name, version, begin, end
        self._content, self._used = b"", 0

    @property
    def at(self) -> int:
        """The place in the file of the next field."""
        return self.begin + self._used

    def damaged(self) -> Fault:
        return Fault(f"byte {self.begin:,}: the FAMOS key {self.name} is damaged. Copy the file again.")

    def field(self, length: int | None = None) -> bytes:
        """Read the next field, which ends at a comma unless its `length` is known."""
        if not self._content:
            most = _LOOK_AHEAD if self.name == "CS" else _LONGEST_KEY
            self._content = read_at(self.file, self.begin, min(self.end - self.begin, most)) + b","
        stop = self._content.find(b",", self._used) if length is None else self._used + length
        if not self._used <= stop < len(self._content):
            raise self.damaged()
        field, self._used = self._content[self._used : stop], stop + 1
        return field

    def real(self) -> float:
        try:
            return float(self.field())
        except ValueError:
            raise self.damaged() from None

    def integers(self, count: int) -> list[int]:
        """Read whole numbers, none of which may be negative."""
        fields = [self.field().strip() for _ in range(count)]
        if not all(field.isdigit() and len(field) <= 20 for field in fields):
            raise self.damaged()
        return [int(field) for field in fields]

    def text(self) -> bytes:
        """Read a length and a text, which may stand in quotes that the length does not count."""
        (length,) = self.integers(1)
        around = self._content[self._used : self._used + length + 3]
        if around[:1] == b'"' and around[length + 1 :] == b'",':
            return self.field(length + 2)[1:-1]
        return self.field(length)


def famos_keys(file: IO[bytes]) -> Iterator[FamosKey]:
    """Yield the keys in order. The last may reach beyond the end of a file that is cut short."""
    at, size = 0, size_of(file)
    while at < size:
        ahead = read_at(file, at, _LOOK_AHEAD)
        if not (opening := _OPENING.match(ahead)):
            if not ahead.strip(b" \t\r\n\0\x1a"):
                at += len(ahead)
                continue
            if at + len(ahead) == size and re.fullmatch(rb"\s*\|[\w ,]{0,40}", ahead):
                yield FamosKey(file, "", 0, size, size + 1)
                return
            raise Fault(f"byte {at:,}: a FAMOS key should begin here. Is the file damaged, or still open?")
        begin = at + opening.end()
        key = FamosKey(file, opening[1].decode(), int(opening[2]), begin, begin + int(opening[3]))
        if key.end < size and read_at(file, key.end, 1) != b";":
            raise key.damaged()
        yield key
        at = key.end + 1
