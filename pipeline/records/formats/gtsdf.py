"""The General Time Series Data Format, which HAWC2 writes: HDF5 with blocks of packed samples."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import IO, Any

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.records.clock.axes import Cells, Regular, count_time, exact_step
from pipeline.records.clock.stamps import Instants
from pipeline.records.faults import Fault
from pipeline.records.files.opening import FREE_EXPANSION, size_of
from pipeline.records.formats.decoded import (
    STAMPS,
    DecodedReader,
    StoredTable,
    channel_columns,
    even_edges,
    header_text,
    nanoseconds,
    stamped_axis,
)
from pipeline.records.names import check_width
from pipeline.records.reader import FileTable
from pipeline.records.settings import ReadSettings

_FIRST_DATE = 6 * 10**17
"""Times (ns) from here on count from 1970."""
_MOST_COMPRESSION = 2000


def is_gtsdf(file: IO[bytes]) -> bool:
    """Tell whether an HDF5 file says that it is in this format, or has its blocks."""
    import h5py

    with h5py.File(file, "r") as root:
        said = "general time series data format" in str(root.attrs.get("type")).lower()
        return said or ("no_blocks" in root.attrs and _member(root, "block0000") is not None)


def _member(group: Any, name: str) -> Any:
    """Return a member, unless it is absent or lies in another file."""
    import h5py

    member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    return None if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual) else member


class Gtsdf(DecodedReader):
    """A value is data x gains + offsets, and a time is `time` or the row, x time_step + time_start."""

    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        import h5py

        super().__init__()
        self._root = h5py.File(file, "r")
        try:
            self._add_blocks(size_of(file), settings)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._root.close()

    def _add_blocks(self, size: int, settings: ReadSettings) -> None:
        numbers = {int(name[5:]): name for name in self._root if re.fullmatch(r"block\d{1,9}", name)}
        groups = [_member(self._root, numbers[number]) for number in sorted(numbers)]
        self.blocks = [group for group in groups if group is not None and _member(group, "data") is not None]
        if (absent := int(np.ravel(self._root.attrs.get("no_blocks", 0))[0]) - len(self.blocks)) > 0:
            self.notes.append(f"blocks that it counts are absent: {absent:,}")
        arrays = [block["data"] for block in self.blocks]
        if len({array.shape[1:] for array in arrays}) != 1 or arrays[0].ndim != 2:
            raise Fault("its gtsdf blocks are absent, or differ in their channels. Export it again.")
        if (claimed := sum(a.size * a.dtype.itemsize for a in arrays)) > max(
            FREE_EXPANSION, _MOST_COMPRESSION * size
        ):
            raise Fault(f"it claims {claimed:,} bytes of samples that were never written. Export it again.")
        check_width(width := arrays[0].shape[1])
        self.edges = [0, *accumulate(len(array) for array in arrays)]
        columns = channel_columns(
            self._texts("attribute_names", width), self._texts("attribute_units", width)
        )
        self.places = {column.name: place for place, column in enumerate(columns)}
        timed = ["time_step" in block.attrs or "time" in block for block in self.blocks]
        if any(timed) and not all(timed):
            raise Fault("only some of its gtsdf blocks have a time. Export it again.")
        table = FileTable(tuple(columns))
        if all(timed) and self.edges[-1]:
            first = self._cells(0, 1, [STAMPS.name])[STAMPS.name]
            dated = isinstance(first, Instants) and bool(first.time[0] > _FIRST_DATE)
            step = 0 if "time" in self.blocks[0] else _attribute(self.blocks[0], "time_step", 0)
            table = FileTable((STAMPS, *columns), stamped_axis(settings, dated), 1 / step if step else None)
        self.add(StoredTable(table, even_edges(self.edges[-1], 8 * width), self._cells))

    def _texts(self, name: str, width: int) -> list[str]:
        if (texts := _member(self._root, name)) is None:
            return [""] * width
        if texts.shape != (width,):
            raise Fault(f"its {name} do not match its {width:,} channels. Export it again.")
        return [header_text(text).strip(" \0") for text in texts[()].tolist()]

    def _cells(self, begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
        spans = []
        for index in range(bisect_right(self.edges, begin) - 1, bisect_right(self.edges, stop - 1)):
            low, high = self.edges[index : index + 2]
            spans.append((self.blocks[index], max(begin, low) - low, min(stop, high) - low))
        cells: dict[str, Cells] = {}
        if STAMPS.name in names:
            cells[STAMPS.name] = Instants(np.concatenate([_times(*span) for span in spans]), True)
        if channels := [name for name in names if name != STAMPS.name]:
            values = np.concatenate([_unpacked(*span) for span in spans])
            cells |= {name: values[:, self.places[name]] for name in channels}
        return cells


def _attribute(block: Any, name: str, default: float) -> float:
    return float(np.ravel(block.attrs.get(name, default))[0])


def _times(block: Any, begin: int, stop: int) -> Ints:
    start, step = _attribute(block, "time_start", 0), _attribute(block, "time_step", 1)
    # A start in single precision stands for its shortest decimals.
    origin = nanoseconds(float(str(np.float32(start))) if np.float32(start) == start < 1e6 else start)
    if (time := _member(block, "time")) is None:
        return Regular(exact_step(step), origin).times(begin, stop - begin)
    if time.shape != block["data"].shape[:1]:
        raise Fault(f"{block.name} has not one time for each row. Export it again.")
    return count_time(time[begin:stop].astype(np.float64) * step, NS, origin, 1000)


def _unpacked(block: Any, begin: int, stop: int) -> Floats:
    stored = block["data"][begin:stop]
    values: Floats = stored.astype(np.float64)
    if stored.dtype.kind in "iu":
        values[stored == np.iinfo(stored.dtype).max] = np.nan
    for name, apply in (("gains", np.multiply), ("offsets", np.add)):
        if name in block:
            if (terms := _member(block, name)) is None or terms.shape != stored.shape[1:]:
                raise Fault(f"the {name} of {block.name} do not match its channels. Export it again.")
            apply(values, terms[()], out=values)
    return values
