"""A record as one table on one time axis: in batches, or as a lazy dataset."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.arrays import Floats, Ints, Samples
from pipeline.records.merging.archive import column_units, read_span, windows
from pipeline.records.merging.span import Units
from pipeline.records.probing.source import Source
from pipeline.records.settings import ReadSettings

if TYPE_CHECKING:
    import xarray as xr


def _shared_time(samples: Mapping[str, Samples]) -> Ints:
    times = list({id(time): time for time, _ in samples.values() if time.size}.values())
    return times[0] if len(times) == 1 else np.unique(np.concatenate([np.empty(0, np.int64), *times]))


def _on(time: Ints, samples: Samples) -> Floats:
    """A channel on an axis that holds all its times; NaN at the others."""
    if len(samples.time) == len(time):
        return samples.values
    values = np.full(len(time), np.nan)
    values[time.searchsorted(samples.time)] = samples.values
    return values


def batches(
    sources: Sequence[Source], units: Units, settings: ReadSettings, notes: dict[str, None]
) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """The columns of `units`, batch by batch. Warnings are added to the keys of `notes`."""
    notes.update({f"{source.path}: {note}": None for source in sources for note in source.notes})
    for near, start, end in windows(sources, len(units)):
        span = read_span(near, list(units), start, end, settings, units)
        notes.update({f"{path}: {note}": None for path, said in span.notes.items() for note in said})
        time = _shared_time(span.samples)
        if any(0 < len(samples.time) < len(time) for samples in span.samples.values()):
            notes["channels differ in their times; each is missing at the times that only others have"] = None
        yield time, {column: _on(time, samples) for column, samples in span.samples.items()}


def _read_window(window: tuple[list[Source], int, int], units: Units, settings: ReadSettings) -> Floats:
    sources, start, end = window
    samples = read_span(sources, list(units), start, end, settings, units).samples
    time = _shared_time(samples)
    return np.array([_on(time, channel) for channel in samples.values()])


def lazy_dataset(sources: Sequence[Source], settings: ReadSettings) -> "xr.Dataset":
    import dask.array
    import xarray as xr
    from dask.delayed import delayed

    units = column_units(sources)
    one_per_track = list({track.columns[0] for s in sources for track in s.tracks.values() if track.columns})
    times, blocks = [], []
    for window in windows(sources, len(units)):
        times.append(_shared_time(read_span(window[0], one_per_track, *window[1:], settings).samples))
        task = delayed(partial(_read_window, window, units, settings), name="read", pure=False)()
        blocks.append(dask.array.from_delayed(task, (len(units), len(times[-1])), float))
    table: Any = dask.array.concatenate(blocks, axis=1)
    time = np.concatenate(times).view("datetime64[ns]" if sources[0].calendar else "timedelta64[ns]")
    channels = {
        name: ("time", table[index], {"units": unit} if unit else {})
        for index, (name, unit) in enumerate(units.items())
    }
    return xr.Dataset(channels, {"time": time})
