"""A record as a lazy xarray Dataset."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from io import IOBase
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed

from pipeline.arrays import Floats
from pipeline.errors import FatigueError, type_name
from pipeline.findings import warn_of
from pipeline.records.batch import Units
from pipeline.records.formats.catalogue import TEXT_FORMATS
from pipeline.records.merging.record import Record, Window, on_one_axis
from pipeline.records.merging.span import Span
from pipeline.records.settings import ReadSettings


def open_record(files: "str | Path | Sequence[str | Path]", **reading: Any) -> "xr.Dataset":
    """Open files as one dataset, whose channels dask reads when they are needed.

    Args:
        files: A path, folder, glob or URL, or a list of them.
        reading: The reading keys of a config's [input] table, such as `sample_rate="20 Hz"` or
            `timezone="Europe/Oslo"`.

    Returns:
        A Dataset with a variable for each column of numbers, in the files' own unit (its `units` attribute),
        with NaN where a value is missing. Its `time` coordinate holds dates in UTC, or durations if the files
        have no dates. That coordinate is held in memory, at 8 bytes a row; a run has no such limit.

    Whatever had to be left out or mended in any channel, such as words among the numbers or repeated rows,
    is raised now as a `FatigueWarning`. These are the findings that `fatigue convert` prints.
    """
    paths = list(files) if isinstance(files, Iterable) and not isinstance(files, str | IOBase) else [files]
    if hasattr(files, "columns") or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise FatigueError(f"files: give a path, a glob or a list of them, not {type_name(files)}")
    record = Record([os.fspath(path) for path in paths], ReadSettings.parse(reading))
    times, blocks = [], []
    for window in record.windows():
        times.append(record.noted(_read_enough(window, record.units, record.settings))[0])
        task = delayed(partial(_read_all, window, record.units, record.settings), name="read", pure=False)()
        blocks.append(dask.array.from_delayed(task, (len(record.units), len(times[-1])), float))
    table: Any = dask.array.concatenate(blocks, axis=1)
    time = np.concatenate(times).view("datetime64[ns]" if record.sources[0].calendar else "timedelta64[ns]")
    channels = {
        name: ("time", table[index], {"units": unit} if unit else {}, {"source": record.name})
        for index, (name, unit) in enumerate(record.units.items())
    }
    warn_of(record.findings)
    return xr.Dataset(channels, {"time": time})


def _read_enough(window: Window, units: Units, settings: ReadSettings) -> Span:
    """Read as few columns as give all the times and all the notes of a window.

    Any cell of text may hold words. In a binary file, one column speaks for all that share its rows, unless
    rows are repeated, out of order or coarsely stamped.
    """
    if not any(source.format in TEXT_FORMATS or source.tick for source in window.sources):
        tables = [(s, {name: n for n, t in s.tracks.items() for name in t.columns}) for s in window.sources]
        some = {tuple(own.get(s.find(name) or "") for s, own in tables): name for name in units}
        if not (span := window.read({name: units[name] for name in some.values()}, settings)).notes:
            return span
    return window.read(units, settings)


def _read_all(window: Window, units: Units, settings: ReadSettings) -> Floats:
    return np.array(list(on_one_axis(window.read(units, settings).samples)[1].values()))
