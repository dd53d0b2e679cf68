"""Tables as Zarr groups that are written once and checked when read.

A table is one two-dimensional array per data type, (field, row), so that a group is a few files
however many fields it has. Zarr reads a lost chunk as fill values, hence the checksums.

Arrays are read by zarr, but their two files are written here: zarr takes 3 ms for each, and a commit writes
dozens for every channel while the workers wait.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from numpy.typing import NDArray

from pipeline.columns import Tables
from pipeline.errors import FatigueError
from pipeline.json_form import Json

_CHUNK_VALUES = 1 << 22
_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)


class DamagedStore(FatigueError):
    """A part of the store is missing or is not what was written."""


def _checksum(values: NDArray[Any]) -> int:
    return zlib.crc32(np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<")).data)


def write_metadata(path: Path, node_type: str, attrs: Json, **keys: Any) -> None:
    document = {"zarr_format": 3, "node_type": node_type, **keys, "attributes": attrs}
    path.write_text(json.dumps(document, allow_nan=False), encoding="utf-8")


def write_array(path: Path, values: NDArray[Any], dimensions: Sequence[str], attrs: Json) -> None:
    """Write one array that xarray can open, as one chunk for each index of its first axis if it is large."""
    values = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
    split = values.ndim > 1 and values.size > _CHUNK_VALUES
    chunks = values.reshape(len(values), 1, *values.shape[1:]) if split else values[None]
    path.mkdir(parents=True)
    for number, chunk in enumerate(chunks if values.size else ()):
        (path / f"c.{number}{'.0' * (values.ndim - 1)}").write_bytes(_BLOSC.encode(chunk))
    blosc = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "typesize": values.itemsize, "blocksize": 0}
    write_metadata(
        path / "zarr.json",
        "array",
        {**attrs, "crc32": _checksum(values)},
        shape=values.shape,
        data_type=values.dtype.name,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": [n or 1 for n in chunks.shape[1:]]}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "."}},
        fill_value="NaN" if values.dtype.kind == "f" else int(np.iinfo(values.dtype).min),
        codecs=[
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": blosc},
        ],
        dimension_names=dimensions,
    )


def write_group(path: Path, tables: Tables, attrs: Json) -> None:
    """Write `tables` as a new group. Masks are stored as 0 and 1, and words as places in a list."""
    arrays: dict[str, list[str]] = {}
    words: dict[str, dict[str, list[str]]] = {}
    for name, given in tables.items():
        table = dict(given)
        for field in (field for field, column in given.items() if column.dtype.kind == "U"):
            levels, table[field] = np.unique(given[field], return_inverse=True)
            words.setdefault(name, {})[field] = levels.tolist()
        fields: dict[str, list[str]] = {}
        for field, column in table.items():
            fields.setdefault("int64" if column.dtype.kind == "b" else column.dtype.name, []).append(field)
        arrays[name] = [f"{name}_{dtype}" for dtype in fields]
        for array, (dtype, names) in zip(arrays[name], fields.items(), strict=True):
            values = np.array([table[field] for field in names], dtype=dtype)
            write_array(path / array, values, (f"{array}_field", f"{name}_row"), {"fields": names})
    path.mkdir(parents=True, exist_ok=True)
    write_metadata(
        path / "zarr.json", "group", {**attrs, "tables": arrays} | ({"words": words} if words else {})
    )


def _damaged(path: Path, cause: object) -> DamagedStore:
    return DamagedStore(
        f"{path}: this part of the store is damaged ({cause}). Restore the store from a backup, or "
        "compute it again from the input that is left with --rebuild --forget-missing."
    )


def read_array(path: Path) -> tuple[NDArray[Any], tuple[str, ...], Json]:
    """An array's values, dimensions and attributes."""
    try:
        array = zarr.open_array(path, mode="r", zarr_format=3)
        values = np.asarray(array[...])
    except (OSError, ValueError, RuntimeError) as error:
        raise _damaged(path, error) from error
    attrs: Json = dict(array.attrs)
    if attrs.pop("crc32", None) != _checksum(values):
        raise _damaged(path, "its checksum does not match")
    return values, tuple(getattr(array.metadata, "dimension_names", ())), attrs


def read_group(path: Path, names: Iterable[str] | None = None) -> tuple[Tables, Json]:
    """The named tables of a group, or all of them, and its attributes."""
    try:
        attrs: Json = dict(zarr.open_group(path, mode="r", zarr_format=3).attrs)
        arrays = attrs.pop("tables")
    except (OSError, ValueError, KeyError) as error:
        raise _damaged(path, error) from error
    tables: Tables = {}
    for name in arrays if names is None else names:
        tables[name] = {}
        for array in arrays.get(name, ()):
            values, _, described = read_array(path / array)
            tables[name].update(zip(described["fields"], values, strict=True))
        for field, levels in attrs.get("words", {}).get(name, {}).items():
            tables[name][field] = np.array(levels, str)[tables[name][field]]
    return tables, attrs
