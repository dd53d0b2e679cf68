"""Two numbers by which a file's samples can be known again after it has gone, whatever their stamps."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike
from xxhash import xxh3_64_intdigest

from pipeline.arrays import Floats
from pipeline.records.clock.axes import Regular
from pipeline.records.faults import UnreadableFile
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.probing.source import Source
from pipeline.records.reader import HEAD_ROWS
from pipeline.records.settings import ReadSettings

UNKNOWN = 1
"""The `closing` of a file that was looked at in vain."""
_TELLING_BITS = 56
"""Samples that hold this much information do not come twice by chance."""


class SampleMarks(NamedTuple):
    opening: int
    """A digest of the first samples of one column: positive if they are telling, and 0 if constant or few."""
    closing: int
    """A digest of that column's name, and its last value."""


def opening_of(column: str, values: ArrayLike) -> int:
    """Single precision is used, so that the same samples in another format have the same mark."""
    first = _single(np.asarray(values)[:HEAD_ROWS])
    known = first[np.isfinite(first)].astype(np.float64)
    if len(first) < HEAD_ROWS or len(known) < 3 or known.min() == known.max():
        return 0
    digest = xxh3_64_intdigest(np.where(np.isfinite(first), first, np.inf).tobytes(), _name(column)) >> 1
    levels = np.round((known - known[0]) * (1e4 / np.ptp(known)))
    return digest if min(_bits(np.diff(levels, order)) for order in range(3)) >= _TELLING_BITS else -digest


def closing_of(column: str, value: float) -> int:
    return _name(column) << 32 | int(_single([value]).view(np.uint32)[0]) if np.isfinite(value) else UNKNOWN


def closing_column(closing: int, columns: Sequence[str]) -> str | None:
    """The column that a `closing` was taken from, if it is among these."""
    return next((column for column in columns if _name(column) == closing >> 32), None)


def _name(column: str) -> int:
    return crc32(column.encode(errors="surrogateescape")) >> 1 | 1


def _single(values: ArrayLike) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
    with np.errstate(over="ignore"):
        return np.asarray(values, np.float32) + np.float32(0)  # The sum has no negative zero.


def _bits(levels: Floats) -> float:
    """Levels that differ by no more than rounding count as one."""
    edges = np.flatnonzero(np.diff(np.sort(levels), prepend=-np.inf, append=np.inf) > 4)
    counts = np.diff(edges)
    return float(-(counts * np.log2(counts / len(levels))).sum())


def marks_of(source: Source, settings: ReadSettings, columns: Sequence[str]) -> SampleMarks:
    """Those of the first of the `columns` that the file has. Only the ends of the file are read."""
    column, name = next(((own, name) for own in columns if (name := source.find(own))), ("", ""))
    pieces = [own for own in source.pieces if name in source.tracks[own.part.table].columns]
    if pieces and source.calendar and source.clock != "none" and not source.pivot:
        first, last = min(pieces), max(pieces)
        with (
            suppress(UnreadableFile),  # Reading the samples will say what is wrong.
            open_reader(source.path, settings, source.format, source.layout, source.compiled) as (_, reader),
        ):
            ends = {
                part: np.asarray(reader.ends(part, [name]).cells[name]) for part in {first.part, last.part}
            }
            in_order = last.guessed or isinstance(source.tracks[last.part.table].axis, Regular)
            closing = closing_of(column, ends[last.part][-1]) if in_order and not source.tick else UNKNOWN
            return SampleMarks(opening_of(column, ends[first.part]), closing)
    return SampleMarks(0, UNKNOWN)
