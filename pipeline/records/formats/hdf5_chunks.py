"""What h5py does not tell of an array: which chunks were never written, and filters that it lacks."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.records.faults import Fault
from pipeline.records.formats.zarr_chunks import decode_chunk

_SHUFFLE = 2
_CODECS = {32001: "blosc", 32015: "zstd"}
"""The registered numbers of the filters that numcodecs can undo."""

_Index = tuple[int | slice, ...]


def array_reader(array: Any) -> Callable[[_Index], NDArray[Any]]:
    """Return a function that reads a part of `array`, and masks what was never written."""
    read: Callable[[_Index], NDArray[Any]] = array.__getitem__
    if not (array.size and array.ndim) or array.is_virtual:
        return read
    if array.chunks is None:
        return read if array.id.get_storage_size() else partial(_masked, array, read, set())
    expected = math.prod(-(-size // chunk) for size, chunk in zip(array.shape, array.chunks, strict=True))
    filters, whole = _foreign_filters(array), array.id.get_num_chunks() == expected
    if whole and not filters:
        return read
    written: set[tuple[int, ...]] = set()
    array.id.chunk_iter(lambda chunk: written.add(chunk.chunk_offset))
    return partial(_masked, array, partial(_decoded, array, filters, written) if filters else read, written)


def _foreign_filters(array: Any) -> list[int]:
    """Return the array's filters if they must be undone here, and none if HDF5 undoes them."""
    from h5py import h5z

    options = array.id.get_create_plist()
    filters = [options.get_filter(number)[0] for number in range(options.get_nfilters())]
    if all(map(h5z.filter_avail, filters)):
        return []
    if _is_decodable(array, filters):
        return filters
    with suppress(ImportError):
        import_module("hdf5plugin")
    return [] if all(map(h5z.filter_avail, filters)) else filters


def _is_decodable(array: Any, filters: list[int]) -> bool:
    return filters[-1] in _CODECS and filters[:-1] in ([], [_SHUFFLE]) and not array.dtype.hasobject


def _tiles(array: Any, index: _Index) -> Iterator[tuple[tuple[int, ...], _Index, _Index]]:
    """Yield each chunk that `index` touches: its corner, the part of it, and where that goes in the
    result.
    """
    along = []
    for at, size, chunk in zip(index, array.shape, array.chunks or array.shape, strict=True):
        begin, stop = at.indices(size)[:2] if isinstance(at, slice) else (at, at + 1)
        corners = range(begin // chunk * chunk, stop, chunk)
        edges = [(corner, max(corner, begin), min(corner + chunk, stop)) for corner in corners]
        along.append([(c, slice(a - c, b - c), slice(a - begin, b - begin)) for c, a, b in edges])
    for tile in product(*along):
        corner, source, target = zip(*tile, strict=True)
        yield corner, source, target


def _blank(array: Any, index: _Index, value: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return an array for the result of `index`, and a view of it that keeps every dimension."""
    sizes = [
        len(range(n)[at]) if isinstance(at, slice) else None for at, n in zip(index, array.shape, strict=True)
    ]
    result = np.full([size for size in sizes if size is not None], value)
    return result, result.reshape([1 if size is None else size for size in sizes])


def _masked(
    array: Any, read: Callable[[_Index], NDArray[Any]], written: set[tuple[int, ...]], index: _Index
) -> NDArray[Any]:
    values = np.asarray(read(index))
    missing, whole = _blank(array, index, False)
    for corner, _, target in _tiles(array, index):
        whole[target] = corner not in written
    return np.ma.masked_array(values, missing) if missing.any() else values


def _decoded(array: Any, filters: list[int], written: set[tuple[int, ...]], index: _Index) -> NDArray[Any]:
    import numcodecs

    if not _is_decodable(array, filters):
        raise Fault(
            f"'{array.name.lstrip('/')}' is compressed by the HDF5 filters {filters}, which are not all "
            "installed. Run `pip install hdf5plugin`, or save it with gzip or zstd."
        )
    codec = numcodecs.get_codec({"id": _CODECS[filters[-1]]})
    values, whole = _blank(array, index, np.zeros((), array.dtype))
    for corner, source, target in _tiles(array, index):
        if corner not in written:
            continue
        skipped, stored = array.id.read_direct_chunk(corner)  # a bit for each filter that did not help
        chunk = np.empty(math.prod(array.chunks) * array.dtype.itemsize, np.uint8)
        decode_chunk(None if skipped >> (len(filters) - 1) & 1 else codec, stored, chunk)
        if filters[0] == _SHUFFLE and not skipped & 1:
            chunk = chunk.reshape(array.dtype.itemsize, -1).T.flatten()
        whole[target] = chunk.view(array.dtype).reshape(array.chunks)[source]
    return values
