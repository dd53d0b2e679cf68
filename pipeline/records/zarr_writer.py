"""Writing a record as a Zarr store."""

import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import FatigueError
from pipeline.json_form import Json
from pipeline.output_file import replace_patiently
from pipeline.records.batch import Batch, Units

CHUNK_ROWS = 1 << 18
_MARK = "concrete_fatigue_record"


def refuse_existing(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise FatigueError(f"{path} exists already. Choose another name, or add --overwrite.")


def write_zarr(
    path: str | Path, batches: Iterable[Batch], units: Units, attrs: Json | None = None, calendar: bool = True
) -> int:
    """Stream `batches` to a store at `path` that xarray opens, and return the number of rows.

    `units` and `attrs` describe the columns and the store. Times are dates if `calendar`, or else durations.
    The store appears whole or not at all, and replaces nothing but a store that this function wrote.
    """
    target = Path(path).resolve()
    if target.exists() and not _is_replaceable(target):
        raise FatigueError(f"{path} exists and is not a record that this program wrote. Choose another path.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft, old = (target.with_name(f".{target.name}.{os.getpid()}.{end}") for end in ("new", "old"))
    try:
        rows = _write(draft, batches, units, {**(attrs or {}), _MARK: 1}, calendar)
        if target.exists():
            replace_patiently(target, old)
        replace_patiently(draft, target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
    return rows


def _is_replaceable(path: Path) -> bool:
    metadata = path / "zarr.json"
    if metadata.is_file():
        return f'"{_MARK}"'.encode() in metadata.read_bytes()
    return path.is_dir() and not any(path.iterdir())


def _whole_chunks(batches: Iterable[Batch]) -> Iterator[dict[str | None, NDArray[Any]]]:
    """Cut the batches at the edges of chunks, so that each is written once. Time has the key None."""
    held: list[dict[str | None, NDArray[Any]]] = []
    rows = 0
    for time, values in batches:
        held.append({None: time, **{name: np.asarray(column) for name, column in values.items()}})
        rows += len(time)
        if rows >= CHUNK_ROWS:
            joined = {name: np.concatenate([batch[name] for batch in held]) for name in held[0]}
            whole = rows - rows % CHUNK_ROWS
            yield {name: column[:whole] for name, column in joined.items()}
            held, rows = [{name: column[whole:] for name, column in joined.items()}], rows - whole
    if rows:
        yield {name: np.concatenate([batch[name] for batch in held]) for name in held[0]}


def _write(path: Path, batches: Iterable[Batch], units: Units, attrs: Json, calendar: bool) -> int:
    import zarr

    group = zarr.open_group(path, mode="w", attributes=attrs)
    arrays: dict[str | None, Any] = {}
    rows, taken = 0, {"zarr.json"}
    for batch in _whole_chunks(batches):
        for name, column in batch.items():
            if name not in arrays:
                key = _key(name, taken)
                taken.add(key.casefold())
                arrays[name] = _create(group, key, column, _describe(name, key, units, calendar))
            arrays[name].append(column)
        rows += len(batch[None])
    if not rows:
        raise FatigueError("there are no samples to write.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that consolidated metadata is not yet in the specification
        zarr.consolidate_metadata(str(path))
    return rows


def _key(name: str | None, taken: set[str]) -> str:
    """Return a name that can be a folder on any system, and is none of the case-folded names `taken`."""
    key = re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", name or "time")[:100]
    key = "x" + key if key.startswith((".", "__")) else key
    while key.casefold() in taken:
        key += "_"
    return key


def _describe(name: str | None, key: str, units: Units, calendar: bool) -> Json:
    if name is not None:
        renamed = {} if name == key else {"column_name": name}
        return renamed | ({"units": unit} if (unit := units.get(name)) else {})
    if calendar:
        return {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    return {"units": "nanoseconds", "dtype": "timedelta64[ns]"}


def _create(group: Any, key: str, first: NDArray[Any], attributes: Json) -> Any:
    from zarr.codecs import BloscCodec

    return group.create_array(
        key,
        shape=(0,),
        dtype=first.dtype,
        chunks=(CHUNK_ROWS,),
        fill_value=np.nan if first.dtype.kind == "f" else np.iinfo(first.dtype).min,
        compressors=BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"),
        dimension_names=("time",),
        attributes=attributes,
        config={"write_empty_chunks": True},
    )
