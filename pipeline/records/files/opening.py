"""A path or URL as plain, seekable bytes: archives unpacked, wide encodings turned into UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from xxhash import xxh3_64_intdigest

from pipeline.records.faults import Fault, ServerFault
from pipeline.records.files.listing import is_url
from pipeline.records.files.patterns import is_housekeeping
from pipeline.records.files.remote import open_remote

FREE_EXPANSION = 256 << 20
"""Bytes that any archive may unpack to; beyond them, no more than MAX_EXPANSION times its size."""
MAX_EXPANSION = 200
_IN_MEMORY = 32 << 20
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_unpacked: dict[int, TemporaryDirectory[str]] = {}
"""The last large files that were unpacked to disk, so that reading one in pieces unpacks it once."""


def digest(*parts: object, content: Any = b"") -> int:
    """Return a 63-bit digest of some small values and a buffer."""
    seed = xxh3_64_intdigest(content)
    return xxh3_64_intdigest(repr(parts).encode(), seed) >> 1


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, io.SEEK_END)


def read_at(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, 1 << 20), b"")


def open_stored(path: str) -> IO[bytes]:
    """Open a file as it is stored, with nothing unpacked."""
    return open_remote(path) if is_url(path) else Path(path).open("rb")


def open_bytes(path: str, encoding: str | None = None) -> IO[bytes]:
    """Open a file, whatever it is wrapped in."""
    file = open_stored(path)
    for _ in range(4):
        try:
            inner = _unwrap(file, path, encoding)
        except BaseException:
            file.close()
            raise
        if inner is None:
            return file
        file.close()
        file = inner
    file.close()
    raise Fault("holds archives within archives. Unpack it first.")


def zip_members(file: IO[bytes]) -> list[zipfile.ZipInfo]:
    """Return the files in a zip archive, less what operating systems add."""
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    _check_expansion(sum(member.file_size for member in members), size_of(file))
    return [member for member in members if not is_housekeeping(Path(member.filename).name)]


def _check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(FREE_EXPANSION, MAX_EXPANSION * packed):
        raise Fault(
            f"unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it really is a record, unpack it first."
        )


def _unwrap(file: IO[bytes], path: str, encoding: str | None) -> IO[bytes] | None:
    head = read_at(file, 0, 64)
    file.seek(0)
    for magic, unpack in _STREAMS.items():
        if head.startswith(magic[:3]) and head[4:].startswith(magic[4:]):
            return _spool(file, path, lambda unpack=unpack: chunks(unpack(file)))  # type: ignore[misc]
    if head.startswith(b"PK\x03\x04") and (member := _only_member(file, path)):
        return _spool(file, path, lambda: chunks(zipfile.ZipFile(file).open(member)))
    if wide := _wide_encoding(head, encoding):
        return _spool(file, path, lambda: map(str.encode, codecs.iterdecode(chunks(file), wide, "replace")))
    return None


def _only_member(file: IO[bytes], path: str) -> str | None:
    """Name the record in a zip archive. Workbooks and NumPy archives are formats themselves, and get None."""
    names = [member.filename for member in zip_members(file)]
    if {"[Content_Types].xml", "mimetype"} & set(names) or all(name.endswith(".npy") for name in names):
        return None
    records = [name for name in names if not Path(name).name.lower().startswith(("readme", "licen"))]
    if len(records) != 1:
        pattern = f"zip://**/*{Path(names[-1]).suffix}::{path}"
        raise Fault(f'holds {len(names)} files. Unpack it, or name them with the pattern "{pattern}".')
    return records[0]


def _wide_encoding(head: bytes, encoding: str | None) -> str | None:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if len(head) < 8 or b"\0" not in head:
        return None
    if encoding and encoding.startswith(("utf-16", "utf-32")):
        return encoding if encoding.endswith("e") else f"{encoding}-le"
    for name, letters, zeros in (("utf-16-le", head[::2], head[1::2]), ("utf-16-be", head[1::2], head[::2])):
        if not any(zeros) and min(letters) >= ord("\t"):
            return name
    return None


def _spool(file: IO[bytes], path: str, content: Callable[[], Iterator[bytes]]) -> IO[bytes]:
    """Unpack into memory or, if that is too much, into a temporary file."""
    packed = size_of(file)
    changed = None if is_url(path) else Path(path).stat().st_mtime_ns
    key = digest(path, packed, changed, content=read_at(file, max(packed - 4096, 0), 4096))
    if (folder := _unpacked.get(key)) is None:
        file.seek(0)
        memory, stream = io.BytesIO(), content()
        for chunk in stream:
            memory.write(chunk)
            if memory.tell() > _IN_MEMORY:
                break
        else:
            return memory
        folder = TemporaryDirectory(prefix="fatigue-", ignore_cleanup_errors=True)
        with Path(folder.name, "content").open("wb") as spool:
            spool.write(memory.getbuffer())
            for chunk in stream:
                spool.write(chunk)
                _check_expansion(spool.tell(), packed)
        _unpacked[key] = folder
        for old in list(_unpacked)[:-4]:
            _unpacked.pop(old, None)
    return Path(folder.name, "content").open("rb")


def beginning(path: str, most: int = 1 << 16) -> tuple[int, int]:
    """Return the number and digest of a file's first bytes, or zeros for a folder or an unreadable file.

    Where a file has no dates, only they tell if it grew or was written afresh.
    """
    with suppress(OSError, EOFError, Fault, ServerFault), open_bytes(path) as file:
        content = read_at(file, 0, most)
        return len(content), digest(content=content)
    return 0, 0
