"""Frames: a few tables as compressed bytes with their own checksum. docs/store.md gives the layout.

A file is a row of frames, so a damaged byte costs only its own.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numcodecs import Blosc, blosc

from pipeline.columns import Tables
from pipeline.json_form import Json

_MAGIC = b"CFT2"
HEAD = struct.Struct("<4sIIQ")
"""The magic, the CRC-32 of the rest, and the lengths of the description and of the columns."""
_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)
_PLAIN_BYTES = 128
"""Fewer bytes than this are not compressed."""


class BadFrame(Exception):
    """The bytes are not a frame as it was written."""


class Frame(NamedTuple):
    tables: Tables
    attrs: Json


def encode(tables: Tables, attrs: Json, compress: bool = True) -> bytes:
    """Only scratch files go without compression."""
    described, blocks, attrs = [], [], attrs if compress else attrs | {"plain": True}
    for name, table in tables.items():
        by_type: dict[str, list[str]] = {}
        for field, column in table.items():
            by_type.setdefault(column.dtype.newbyteorder("<").str, []).append(field)
        for dtype, fields in by_type.items():
            values = np.array([table[field] for field in fields], dtype)
            blocks.append(
                _BLOSC.encode(values) if compress and values.nbytes >= _PLAIN_BYTES else values.tobytes()
            )
            described.append((name, dtype, fields, values.shape[1], len(blocks[-1])))
    text = json.dumps({"tables": list(tables), "columns": described, **attrs}, separators=(",", ":")).encode()
    body = b"".join([text, *blocks])
    return HEAD.pack(_MAGIC, zlib.crc32(body), len(text), len(body) - len(text)) + body


def size_of(head: bytes) -> int:
    """The bytes of the whole frame that begins with these."""
    if len(head) < HEAD.size or head[:4] != _MAGIC:
        raise BadFrame
    return HEAD.size + int(sum(HEAD.unpack_from(head)[2:]))


def verify(data: bytes) -> None:
    if size_of(data) != len(data) or zlib.crc32(memoryview(data)[HEAD.size :]) != HEAD.unpack_from(data)[1]:
        raise BadFrame


def decode(data: bytes) -> Frame:
    verify(data)
    return decode_verified(data)


def decode_verified(data: bytes) -> Frame:
    body, at = memoryview(data)[HEAD.size :], HEAD.unpack_from(data)[2]
    attrs = json.loads(str(body[:at], "utf-8"))
    tables: Tables = {name: {} for name in attrs.pop("tables")}
    plain = attrs.pop("plain", False)
    for name, dtype, fields, rows, size in attrs.pop("columns"):
        values, table = np.empty((len(fields), rows), dtype), tables[name]
        if plain or values.nbytes < _PLAIN_BYTES:
            values.ravel()[:] = np.frombuffer(body[at : at + size], dtype)
        else:
            blosc.decompress(body[at : at + size], values)
        for place, field in enumerate(fields):
            table[field] = values[place]
        at += size
    return Frame(tables, attrs)


def sound_frames(data: bytes) -> Iterator[tuple[int, int, Frame]]:
    """The offset, size and content of each frame that is left in a damaged file."""
    at = data.find(_MAGIC)
    while at >= 0:
        step = 1
        with suppress(BadFrame):
            size = size_of(data[at : at + HEAD.size])
            frame, step = decode(data[at : at + size]), size
            yield at, size, frame
        at = data.find(_MAGIC, at + step)
