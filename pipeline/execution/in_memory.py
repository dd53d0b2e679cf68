"""The analysis of one array, with no files and no store."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import compute, is_dask_collection
from dask.delayed import delayed
from numpy.typing import ArrayLike

from pipeline.analysis.block import join_batches
from pipeline.analysis.channel_job import ChannelJob, make_job
from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import NS, Ints, Samples
from pipeline.columns import table_of, take
from pipeline.conditioning.quality import Faults, qartod_flags
from pipeline.conditioning.recipe import make_recipe
from pipeline.conditioning.settings import Conditioning, QualitySettings
from pipeline.config import Config
from pipeline.counting.clock import read_clock
from pipeline.counting.methods import METHODS
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import TASK_VALUES
from pipeline.execution.tasks import Analysed, WorkOrder, analyse_blocks
from pipeline.findings import warn_of
from pipeline.inventory.condition_log import ConditionLog
from pipeline.inventory.site import Site
from pipeline.json_form import Json
from pipeline.records.clock.axes import Regular, count_time, exact_step
from pipeline.records.faults import Fault
from pipeline.results.assembly import Assembly
from pipeline.results.dataset import labelled, result_arrays
from pipeline.results.summary import Inputs
from pipeline.segmentation import SegmentationSettings
from pipeline.units import kind

_NAME = "stress"


class _Axis(NamedTuple):
    """Stamps, or a rate, so that a lazy array needs no array of times."""

    at: Callable[[int], int]
    times: Callable[[int, int], Callable[[], Ints]]
    """What a task calls for the times of rows first to stop."""
    calendar: bool


def _axis(stress: Any, sample_rate: float | str | None) -> _Axis:
    rate, ticks = read_clock(stress, sample_rate)
    try:
        if ticks is None:
            regular = Regular(exact_step(1 / rate))
            return _Axis(regular.at, lambda first, stop: partial(regular.times, first, stop - first), False)
        time = count_time(ticks, round(NS / rate))
    except Fault as fault:
        raise FatigueError(f"the time of the stress: {fault}") from None
    labels = stress.coords.values() if isinstance(stress, xr.DataArray) else [stress.index]
    calendar = any(label.ndim == 1 and label.dtype.kind == "M" for label in labels)
    return _Axis(lambda row: int(time[row]), lambda first, stop: time[first:stop].copy, calendar)


def _values(stress: Any) -> Any:
    if isinstance(stress, xr.Dataset):
        raise FatigueError(f"the stress must be one series, not a Dataset; select one of {list(stress)}")
    values = stress.data if isinstance(stress, xr.DataArray) else stress
    if not is_dask_collection(values):
        values = np.asanyarray(values)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise FatigueError(
            f"the stress must be one series of numbers, not {values.dtype} of shape {values.shape}; select "
            "one channel"
        )
    return values.compute_chunk_sizes() if np.isnan(values.shape[0]) else values


def _samples(times: Callable[[], Ints], values: Any) -> Samples:
    return Samples(times(), np.ascontiguousarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan)))


def _analyse(job: ChannelJob, blocks: Sequence[int], times: Callable[[], Ints], values: Any) -> Analysed:
    return analyse_blocks({_NAME: _samples(times, values)}, [job], [WorkOrder(block, 0) for block in blocks])


def _blocks(axis: _Axis, length: int, rows: int) -> Iterator[tuple[int, int, int]]:
    """Each block that has rows, with its first row and the one after its last."""
    stop = 0
    while stop < rows:
        block, first = axis.at(stop) // length, stop
        stop = bisect_left(range(rows), (block + 1) * length, first, key=axis.at)
        yield block, first, stop


def _tasks(job: ChannelJob, axis: _Axis, values: Any) -> Iterator[Any]:
    for _, run in groupby(_blocks(axis, job.block_ns, len(values)), lambda own: own[1] // TASK_VALUES):
        blocks, firsts, stops = zip(*run, strict=True)
        work = partial(_analyse, job, blocks, axis.times(firsts[0], stops[-1]))
        yield delayed(work, pure=False)(values[firsts[0] : stops[-1]])


def quality_flags(samples: ArrayLike, *, sample_rate: float | str | None = None, **quality: Any) -> Faults:
    """The QARTOD flag that a run with the default blocks gives each sample of one raw gauge.

    1 is pass, 2 excluded, 3 suspect but kept, 4 failed and dropped, 9 missing. `quality` takes the keys of
    [quality], with readings as bare numbers in the samples' own unit.
    """
    values, axis = _values(samples), _axis(samples, sample_rate)
    recipe = make_recipe(_NAME, Conditioning(unit="MPa"), QualitySettings.parse(quality), {}, axis.calendar)
    flags = np.empty(len(values), np.uint8)
    for _, first, stop in _blocks(axis, round(SegmentationSettings().block * NS), len(values)):
        block = _samples(axis.times(first, stop), np.asanyarray(values[first:stop]))
        flags[first:stop] = qartod_flags(block, recipe.gauges[0].limits)
    return flags


def analyse(
    stress: ArrayLike,
    curve: Any,
    *,
    sample_rate: float | str | None = None,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    check: Json | None = None,
    segmentation: Json | None = None,
    counting: Json | None = None,
    quality: Json | None = None,
    life: Json | None = None,
    conditions: Json | None = None,
) -> xr.Dataset:
    """Damage and life of one stress record by both counting methods, exactly as a run would give them.

    Args:
        stress: A DataArray, backed by numpy or dask, or a Series or array. Tension is positive, and the unit
            is MPa unless its `units` attribute says otherwise. Dask's current scheduler does the work.
        curve: The result of `pipeline.curve`, or any object with `log_n`.
        sample_rate: In Hz, or with its unit. By default it follows from the time coordinate, else it is 1 Hz.
        permanent: Stress from dead load and prestress that the record does not hold.
        static: Slowly varying stress that it does not hold, such as that of temperature.
        check: The other keys of a [checks.NAME] table, such as `{"load_factors": "tno"}`.
        segmentation, counting, quality, life, conditions: The keys of the config's tables of those names.

    Returns:
        The Dataset of `open_results` for one channel and check, with the statistics and damage of each
        period as `period_*`. Findings are raised as `FatigueWarning`.
    """
    unit = str(getattr(stress, "attrs", {}).get("units") or "MPa")
    if kind(unit) != "stress":
        raise FatigueError(
            f"the units attribute is '{unit}', which is not a stress; convert the record to MPa"
        )
    tables = {"segmentation": segmentation, "counting": counting, "quality": quality, "life": life}
    tables["conditions"] = conditions
    config = Config.parse(
        {
            "channels": {_NAME: {"permanent": permanent, "static": static}},
            "checks": {"check": {**(check or {}), "curve": curve}},
            **{name: table for name, table in tables.items() if table is not None},
        }
    )
    values, axis = _values(stress), _axis(stress, sample_rate)
    job = make_job(config, _NAME, {_NAME: unit}, axis.calendar)
    site = Site.load(config, Path.cwd(), ConditionLog(), axis.calendar)
    outcomes, batches = Analysed.joined(compute(*_tasks(job, axis, values)))
    blocks = join_batches([tables for _, tables in batches])
    blocks["blocks"] = table_of([{"block": outcome.block} | outcome.row for outcome in outcomes])
    assembly = Assembly(config, axis.calendar, site)
    joined = assembly.add_channel(
        _NAME, job, blocks, lambda some: take(blocks["shape"], np.isin(blocks["shape"]["block"], some))
    )
    summary, periods = assembly.summary(_NAME, Inputs()), PeriodTable(joined["periods"])
    warn_of(summary.findings)

    dataset = labelled(result_arrays(summary, assembly.assessments), summary).squeeze(
        ("channel", "check"), drop=True
    )
    for key in ("start", "end", "observed", "mean", "std", "min", "max"):
        column = periods.columns[key]
        dataset[f"period_{key}"] = (
            "period",
            column.view(dataset["time"].dtype) if key in ("start", "end") else column,
        )
    damage = [periods.damage(method, "check").damage for method in METHODS]
    return dataset.assign(period_damage=(("counting", "period"), damage))
