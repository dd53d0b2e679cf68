"""A simulated record as a lazy xarray Dataset."""

from collections.abc import Mapping
from functools import partial
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

from pipeline.arrays import Floats
from pipeline.errors import FatigueError, require_type
from pipeline.simulation.loading import load_scenario
from pipeline.simulation.record import provenance, span
from pipeline.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray

_CHUNK = 1 << 21
"""About how many samples make a chunk."""


def simulate(
    scenario: "str | PathLike[str] | Mapping[str, Any] | None" = None,
    *,
    chunk: int | None = None,
    **overrides: Any,
) -> "xarray.Dataset":
    """Simulate a record, whose samples are computed only when they are asked for.

    Args:
        scenario: The path of a scenario file, or a mapping with its keys; by default, the stress in a
            resonant structure at sea.
        chunk: The number of samples in a dask chunk. It changes no value.
        overrides: Top-level keys in place of the scenario's, such as `duration="1 year"` or `seed=1`.

    Returns:
        A Dataset with a variable for each channel, with its `units`. Its time coordinate is lazy too, so it
        has no index: select with `isel`.
    """
    import dask.array
    import xarray
    from dask.base import tokenize

    wanted = "the path of a TOML file, or a dict of its keys"
    require_type("scenario", scenario, str | PathLike | Mapping | None, wanted)
    if chunk is not None and not (isinstance(chunk, Integral) and chunk > 0):
        raise FatigueError(f"chunk is a number of samples, so make it a whole number above 0, not {chunk!r}")
    settings = load_scenario(scenario, **overrides)
    grid = settings.grid
    size = chunk or grid.first_sample(max(grid.frame_of(_CHUNK), 1))
    chunks = dask.array.core.normalize_chunks(size, (settings.samples,))
    series = settings.sea and settings.sea.dated
    token = tokenize(settings.model_dump_json(), size, vars(series) if series else None)

    def lazy(name: str | None, dtype: str) -> Any:
        compute = partial(_block, settings, name)
        return dask.array.map_blocks(compute, chunks=chunks, dtype=dtype, name=f"{name or 'time'}-{token}")

    time = xarray.Coordinates({"time": ("time", lazy(None, "datetime64[ns]"))}, indexes={})
    channels = {
        name: ("time", lazy(name, "float64"), {"units": channel.unit})
        for name, channel in settings.channels.items()
    }
    return xarray.Dataset(channels, time, provenance(settings))


def _block(scenario: Scenario, name: str | None, block_info: dict[Any, Any]) -> Floats:
    """Return one chunk of a channel, or of the times if there is no name."""
    first, stop = block_info[None]["array-location"][0]
    return span(scenario, name, first, stop) if name else scenario.grid.times(first, stop).view("M8[ns]")
