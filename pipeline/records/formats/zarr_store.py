"""Zarr 2 and 3. A chunk that is not there is missing data, unless xarray left it out for holding
only zeros.
"""

import base64
import math
import re
import struct
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault, ServerFault
from pipeline.records.files.listing import ZARR_MARKS, Entry, store_files
from pipeline.records.files.opening import digest
from pipeline.records.files.remote import patiently
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Attributes, Variable, inherit, mask, split_fields, timing_attrs
from pipeline.records.formats.zarr_chunks import PlainChunks
from pipeline.records.reader import Part
from pipeline.records.settings import ReadSettings

_CHUNK_KEY = re.compile(r"(?:c[/.])?(\d+(?:[/.]\d+)*)")
_Layout = tuple[int, tuple[str, ...]]
"""A digest of the store as it was probed, and the paths of its arrays."""


@dataclass
class _ZeroFilled(Variable):
    """An array whose fill value is 0."""

    absent_as: str = "missing"


class ZarrStore(SeriesReader):
    slow_ends = True
    joins_parts = True

    def __init__(self, path: str, settings: ReadSettings, layout: _Layout | None = None) -> None:
        if path.startswith("ftp://"):  # fsspec would report a failed transfer as an absent chunk.
            raise Fault("a Zarr store is not read over FTP. Copy it to a disk, or serve it over HTTP.")
        if probing := layout is None:
            self._files = sorted(store_files(path))
            marks = [file.path.rpartition("/") for file in self._files if file.path.endswith(ZARR_MARKS)]
            if not any(not folder for folder, _, _ in marks):
                raise Fault('this is a folder, and not a Zarr store. Name its files, as in "folder/*.csv".')
            layout = digest(self._files), tuple(dict.fromkeys(folder for folder, _, _ in marks))
        self.layout = layout
        super().__init__(_variables(path, self.layout), settings)
        if probing:
            self.notes += self._absent_zeros()

    def _absent_zeros(self) -> Iterator[str]:
        """Zarr leaves out a chunk of zeros if 0 is the fill value, and that looks just like a lost one."""
        for name, variable in {s.variable.name: s.variable for s in self.series.values()}.items():
            if isinstance(variable, _ZeroFilled):
                sizes = zip(variable.shape, cast(Any, variable.attrs["file_shape"]), strict=True)
                absent = math.prod(-(-size // chunk) for size, chunk in sizes) - len(list(self._chunks(name)))
                if absent > 0:
                    yield (
                        f"absent chunks of '{name}' are read as {variable.absent_as}: "
                        f"{absent:,}. They may be "
                        "zeros or lost data; a store written with write_empty_chunks leaves no doubt"
                    )

    def tokens(self, parts: list[Part]) -> list[int]:
        """Digest the sizes and times of the chunk files of each part, which spares reading them."""
        if not parts:
            return []
        table, rows = self.tables[parts[0].table], parts[0].rows
        marks = defaultdict[int, list[Any]](list)
        members = [self.series[column.name] for column in table.columns]
        for name, series in {series.variable.name: series for series in members}.items():
            shape = cast(tuple[int, ...], series.variable.attrs.get("file_shape", series.variable.shape))
            size = shape[series.along]
            for position, file in self._chunks(name):
                first = position[series.along] * size
                for index in range(first // rows, (first + size - 1) // rows + 1):
                    marks[index].append(file)
        meaning = digest(table, [series.variable.attrs for series in members])
        return [digest(meaning, part.begin, part.stop, marks[index]) for index, part in enumerate(parts)]

    def _chunks(self, name: str) -> Iterator[tuple[list[int], Entry]]:
        """Yield the chunk files of the array that holds a variable, each with its position."""
        folder = max((f"{f}/".lstrip("/") for f in self.layout[1] if f"{name}/".startswith(f)), key=len)
        first, last = (bisect_left(self._files, (edge,)) for edge in (folder, folder + "\U0010ffff"))
        for file in self._files[first:last]:
            if key := _CHUNK_KEY.fullmatch(file.path, len(folder)):
                yield [int(number) for number in re.split(r"[/.]", key[1])], file


@lru_cache(maxsize=8)
def _variables(path: str, layout: _Layout) -> list[Variable]:
    import zarr

    variables, shared = [], dict[str, Attributes]()
    for name in sorted(layout[1]):
        # Consolidated metadata may be older than the arrays.
        options: Any = {} if name else {"use_consolidated": False}
        node = patiently(partial(zarr.open, path, mode="r", path=name, **options))
        inherited = shared.get(name.rpartition("/")[0], {})
        if isinstance(node, zarr.Group):
            shared[name] = inherit(inherited, timing_attrs(node.attrs))
        else:
            variables += split_fields(_variable(path, name, node, inherited))
    return variables


def _variable(path: str, name: str, array: Any, inherited: Attributes) -> Variable:
    if "pickle" in repr((array.filters, array.compressors)).lower():
        raise Fault(f"'{name}' is stored by pickling, and is never loaded. Save plain numbers.")
    attrs = inherit(inherited, array.attrs) | {"file_shape": array.shards or array.chunks}
    dims: Any = getattr(array.metadata, "dimension_names", None) or attrs.get("_array_dimensions") or ()
    if isinstance(code := attrs.get("_fillvalue"), str) and array.dtype.kind == "f":
        # xarray writes its bytes in base64, and netCDF-C writes words such as "NaN".
        attrs["_fillvalue"] = struct.unpack("<d", base64.b64decode(code))[0] if "=" in code else float(code)
    elif array.metadata.zarr_format == 2 and array.dtype.kind in "iuf" and array.fill_value:
        attrs.setdefault("_fillvalue", array.fill_value)
    named, numeric = tuple(dims) if all(dims) else (), array.dtype.kind in "iuf"
    # Times differ from each other, so only a chunk of one can be all zeros.
    is_time = " since " in str(attrs.get("units")) or is_time_name(name.rpartition("/")[2])
    zero_filled = numeric and not array.fill_value and not (is_time and min(array.size, *array.chunks, 2) > 1)
    # xarray marks missing values by _FillValue, which in Zarr 2 is the fill value itself.
    zeros = zero_filled and named and (array.metadata.zarr_format == 3 or array.fill_value is None)
    read = partial(
        _read, name, array, array if zeros else _with_marked_fill(array), PlainChunks.of(path, array)
    )
    described = name, array.shape, array.dtype, read, attrs, named, array.chunks
    if zero_filled and not is_time:
        return _ZeroFilled(*described, absent_as="zeros" if zeros else "missing")
    return Variable(*described, fill=array.fill_value.item() if numeric and array.fill_value else None)


def _with_marked_fill(array: Any) -> Any:
    """Return the same array, reading chunks that are absent as NaN or as the largest integer."""
    import zarr

    if array.dtype.kind not in "iuf":
        return array
    mark = array.dtype.type(np.nan if array.dtype.kind == "f" else np.iinfo(array.dtype).max)
    return zarr.Array(zarr.AsyncArray(replace(array.metadata, fill_value=mark), array.store_path))


def _read(name: str, array: Any, marked: Any, plain: PlainChunks | None, index: Any) -> NDArray[Any]:
    try:
        if plain and (values := plain.read(*index[0].indices(array.shape[0])[:2])) is not None:
            return values
        values = np.asarray(patiently(lambda: marked[index]))
    except ServerFault:
        raise
    except Exception as error:  # each codec has its own errors
        rows = next((f", rows {at.start + 1:,} to {at.stop:,}" for at in index if getattr(at, "stop", 0)), "")
        raise Fault(f"'{name}'{rows}: a chunk is damaged ({error}). Restore it from a copy.") from error
    if values.dtype.kind in "iu" and values.size and values.max() == np.iinfo(values.dtype).max:
        return mask(values, values != patiently(lambda: array[index]))
    return values
