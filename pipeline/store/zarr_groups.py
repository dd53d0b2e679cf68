"""Zarr arrays and groups that are written once and checked when read.

Zarr reads a lost chunk as fill values, hence the checksums. The files are written and read here, because
zarr takes 3 ms for each array, and a commit has several for every channel.
"""

import json
import os
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8
from numpy.typing import NDArray

from pipeline.columns import Tables
from pipeline.errors import FatigueError
from pipeline.json_form import Json

METADATA = "zarr.json"
_GROWING_BYTES = 1 << 18
"""The size of a chunk of a table that grows from night to night."""
_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)


class DamagedStore(FatigueError):
    """A part of the store is missing or is not what was written."""

    def __init__(self, path: Path, cause: object = "its checksum does not match") -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return (
            f"{self.path}: this part of the store is damaged ({self.cause}). `fatigue verify STORE` tells "
            "what it affects, and `fatigue run` mends what it can."
        )


def _seal(document: Json) -> int:
    return zlib.crc32(json.dumps(document, sort_keys=True).encode())


def metadata(node_type: str, attrs: Json, **keys: Any) -> Json:
    """The document of a group or an array, with the checksum of its own content."""
    document = {"zarr_format": 3, "node_type": node_type, **keys, "attributes": attrs}
    return document | {"attributes": attrs | {"metadata_crc32": _seal(document)}}


def write_metadata(path: Path, document: Json) -> None:
    path.write_text(json.dumps(document, allow_nan=False), encoding="utf-8")


def read_metadata(path: Path) -> Json:
    """The document of a group or an array, without its checksum. Format 1 had none."""
    try:
        document: Json = json.loads((path / METADATA).read_bytes())
        seal = document["attributes"].pop("metadata_crc32", None)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise DamagedStore(path, error) from error
    if seal not in (None, _seal(document)):
        raise DamagedStore(path)
    return document


def write_once(path: Path, data: bytes, like: Path | None) -> None:
    """If the earlier file `like` holds the same bytes, it gets a second name and nothing is written."""
    with suppress(OSError):
        if like and like.stat().st_size == len(data) and like.read_bytes() == data:
            os.link(like, path)
            return
    path.write_bytes(data)


def _chunks(shape: Sequence[int], chunk: Sequence[int]) -> Iterable[tuple[str, tuple[slice, ...]]]:
    for place in product(*(range(-(-size // step)) for size, step in zip(shape, chunk, strict=True))):
        cell = tuple(slice(n * step, (n + 1) * step) for n, step in zip(place, chunk, strict=True))
        yield ".".join(map(str, ("c", *place))), cell


def write_array(
    path: Path, values: NDArray[Any], dimensions: Sequence[str], attrs: Json, like: Path | None = None
) -> None:
    """Write one array that xarray can open. With `like`, its earlier self, it may grow along its
    last axis.
    """
    path.mkdir(parents=True)
    chunk, crc = [size or 1 for size in values.shape], 0
    if values.dtype.kind == "U":
        first = np.flatnonzero(np.r_[True, values[1:] != values[:-1]][: values.size])  # They come in runs.
        words = [own.encode(errors="backslashreplace").decode() for own in values[first].tolist()]
        form: Json = {
            "data_type": "string",
            "fill_value": "",
            "codecs": [{"name": "vlen-utf8", "configuration": {}}],
        }
        if values.size:
            each = np.repeat(np.array(words, object), np.diff(first, append=values.size))
            (path / "c.0").write_bytes(data := VLenUTF8().encode(each))
            crc = zlib.crc32(data)
    else:
        values = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
        if like:
            chunk[-1] = min(chunk[-1], _GROWING_BYTES * chunk[-1] // max(values.nbytes, 1) or 1)
        for key, cell in _chunks(values.shape, chunk):
            if (own := np.ascontiguousarray(values[cell])).shape != tuple(chunk):
                own = np.zeros(chunk, values.dtype)
                own[..., : values[cell].shape[-1]] = values[cell]
            write_once(path / key, data := _BLOSC.encode(own), like and like / key)
            crc = zlib.crc32(data, crc)
        blosc = {
            "cname": "lz4",
            "clevel": 5,
            "shuffle": "shuffle",
            "typesize": values.itemsize,
            "blocksize": 0,
        }
        form = {
            "data_type": values.dtype.name,
            "fill_value": "NaN" if values.dtype.kind == "f" else int(np.iinfo(values.dtype).min),
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": blosc},
            ],
        }
    document = metadata(
        "array",
        {**attrs, "chunks_crc32": crc},
        shape=values.shape,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": chunk}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "."}},
        dimension_names=dimensions,
        **form,
    )
    write_metadata(path / METADATA, document)


def read_array(path: Path, document: Json | None = None) -> tuple[NDArray[Any], tuple[str, ...], Json]:
    """An array's values, dimensions and attributes. `document` is its metadata, if they are at hand."""
    document, crc = document or read_metadata(path), 0
    try:
        shape, chunk = document["shape"], document["chunk_grid"]["configuration"]["chunk_shape"]
        words, attrs = document["data_type"] == "string", document["attributes"]
        values = np.empty(shape, object if words else document["data_type"])
        prefix = "c." * (document["chunk_key_encoding"]["name"] == "v2")
        for key, cell in _chunks(shape, chunk):
            data = (path / key.removeprefix(prefix)).read_bytes()
            crc = zlib.crc32(data, crc)
            own = VLenUTF8().decode(data) if words else np.frombuffer(_BLOSC.decode(data), values.dtype)
            values[cell] = own.reshape(chunk)[tuple(map(slice, values[cell].shape))]
        values, dimensions = values.astype(str) if words else values, tuple(document["dimension_names"])
    except (OSError, ValueError, RuntimeError, KeyError, TypeError, MemoryError, SystemError) as error:
        raise DamagedStore(path, error) from error
    # Format 1 has the checksum of the values instead.
    if attrs.pop("chunks_crc32", None) != crc and (
        words or attrs.pop("crc32", None) != zlib.crc32(values.data)
    ):
        raise DamagedStore(path)
    return values, dimensions, attrs


def copy_node(source: Path, path: Path) -> None:
    """Copy a group's metadata or an array, if it is sound. Chunks get a second name where they can."""
    document, crc = read_metadata(source), 0
    path.mkdir(parents=True, exist_ok=True)
    if document.get("node_type") == "array":
        for key, _ in _chunks(document["shape"], document["chunk_grid"]["configuration"]["chunk_shape"]):
            try:
                crc = zlib.crc32(data := (source / key).read_bytes(), crc)
            except OSError as error:
                raise DamagedStore(source, error) from error
            try:
                os.link(source / key, path / key)
            except OSError:
                (path / key).write_bytes(data)
        if crc != document["attributes"].get("chunks_crc32"):
            raise DamagedStore(source)
    (path / METADATA).write_bytes((source / METADATA).read_bytes())


def write_group(
    path: Path, tables: Tables, attrs: Json, like: Path | None = None, labelled: Sequence[str] = ()
) -> None:
    """Write `tables` as a new group, each as one array (field, row) for each of its data types.

    Masks are stored as 0 and 1, and words as places in a list. The tables that are `labelled` also get the
    names of their fields as a coordinate. `like` is the same group of an earlier commit.
    """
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
            values, axis = np.array([table[field] for field in names], dtype=dtype), f"{array}_field"
            write_array(
                path / array, values, (axis, f"{name}_row"), {"fields": names}, (like or path) / array
            )
            if name in labelled:
                write_array(path / axis, np.array(names), (axis,), {})
    path.mkdir(parents=True, exist_ok=True)
    listed = {**attrs, "tables": arrays} | ({"words": words} if words else {})
    write_metadata(path / METADATA, metadata("group", listed))


def read_group(path: Path, names: Iterable[str] | None = None) -> tuple[Tables, Json]:
    """The named tables of a group, or all of them, and its attributes."""
    attrs = read_metadata(path)["attributes"]
    if (arrays := attrs.pop("tables", None)) is None:
        raise DamagedStore(path, "it lists no tables")
    tables: Tables = {}
    for name in arrays if names is None else names:
        tables[name] = {}
        for array in arrays.get(name, ()):
            values, _, described = read_array(path / array)
            tables[name].update(zip(described["fields"], values, strict=True))
        for field, levels in attrs.get("words", {}).get(name, {}).items():
            tables[name][field] = np.array(levels, str)[tables[name][field]]
    return tables, attrs
