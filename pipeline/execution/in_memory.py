"""The analysis of a series or a table of channels, with no files and no store."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import compute
from dask.delayed import delayed

from pipeline.analysis.block import join_batches, rows_of_blocks
from pipeline.analysis.channel_job import ChannelJob, make_job
from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import NS, Ints, Samples
from pipeline.columns import Table, Tables, concatenate, table_of, take
from pipeline.conditioning.quality import Faults, qartod_flags
from pipeline.conditioning.recipe import make_recipe
from pipeline.conditioning.settings import Conditioning, QualitySettings
from pipeline.config import Config
from pipeline.errors import FatigueError, require_type
from pipeline.execution.dispatch import TASK_VALUES
from pipeline.execution.outcomes import Analysed
from pipeline.execution.plan import BLOCKS_WITH_ENVELOPE
from pipeline.execution.tasks import WorkOrder, analyse_blocks
from pipeline.execution.waveforms import waveforms_at, worst_times
from pipeline.findings import gravest_first, warn_of
from pipeline.intake.counts import NO_SAMPLES
from pipeline.intake.given_channels import ONE_SERIES, GivenChannel, take_channels
from pipeline.intake.signal import Signal, assumed_rate, floats
from pipeline.inventory.condition_log import ConditionLog
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.site import Site
from pipeline.json_form import Json
from pipeline.records.clock.axes import Regular, count_time, exact_step
from pipeline.records.faults import Fault
from pipeline.results.assembly import Assembly
from pipeline.results.dataset import labelled, period_arrays, result_arrays
from pipeline.results.display import show_results_in_notebook
from pipeline.results.held import hold, with_intervals
from pipeline.results.link import linked
from pipeline.results.summary import Inputs
from pipeline.segmentation import SegmentationSettings
from pipeline.spans import inside
from pipeline.store import frames

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

_WAVEFORM_ROWS = 4096
"""A waveform is drawn from at least this many samples on either side of its moment."""


class _Axis(NamedTuple):
    """Stamps, or a rate, so that a lazy array needs no array of times."""

    at: Callable[[int], int]
    times: Callable[[int, int], Callable[[], Ints]]
    """What a task calls for the times of rows first to stop."""
    calendar: bool


def _axis(signal: Signal) -> _Axis:
    rate, ticks, calendar, _ = signal.clock
    try:
        if ticks is None:
            regular = Regular(exact_step(1 / rate))
            return _Axis(regular.at, lambda first, stop: partial(regular.times, first, stop - first), False)
        time = count_time(ticks, round(NS / rate))
    except Fault as fault:
        raise FatigueError(f"the time of the stress: {fault}") from None
    return _Axis(lambda row: int(time[row]), lambda first, stop: time[first:stop].copy, calendar)


def _analyse(
    job: ChannelJob,
    orders: Sequence[WorkOrder],
    times: Callable[[], Ints],
    codes: tuple[float, ...],
    values: Any,
) -> Analysed:
    (column,) = job.recipe.columns
    return analyse_blocks({column: Samples(times(), floats(values, codes))}, [job], orders)


def _blocks(axis: _Axis, length: int, rows: int) -> Iterator[tuple[int, int, int]]:
    """Each block that has rows, with its first row and the one after its last."""
    stop = 0
    while stop < rows:
        block, first = axis.at(stop) // length, stop
        stop = bisect_left(range(rows), (block + 1) * length, first, key=axis.at)
        yield block, first, stop


class _SignalTasks:
    """One signal's tasks for dask."""

    def __init__(self, job: ChannelJob, axis: _Axis, signal: Signal) -> None:
        self._axis, self._signal = axis, signal
        self._blocks = list(_blocks(axis, job.block_ns, len(signal.values)))
        self.job = replace(job, envelope=len(self._blocks) <= BLOCKS_WITH_ENVELOPE)

    def _task(self, job: ChannelJob, orders: Sequence[WorkOrder], first: int, stop: int) -> Any:
        work = partial(_analyse, job, orders, self._axis.times(first, stop), self._signal.codes)
        return delayed(work, pure=False)(self._signal.values[first:stop])

    def block_tasks(self) -> Iterator[Any]:
        for _, run in groupby(self._blocks, lambda own: own[1] // TASK_VALUES):
            blocks, firsts, stops = zip(*run, strict=True)
            yield self._task(self.job, [WorkOrder(block, 0) for block in blocks], firsts[0], stops[-1])

    def waveform_tasks(self, times: Sequence[int]) -> Iterator[Any]:
        """They find the turning points near these times, as a store would keep them."""
        spans = set()
        for time in times:
            block, first, stop = self._blocks[bisect_left(self._blocks, (time // self.job.block_ns,))]
            cell = bisect_left(range(stop), time, first, key=self._axis.at) // _WAVEFORM_ROWS
            spans.add(
                (block, max(first, (cell - 1) * _WAVEFORM_ROWS), min(stop, (cell + 2) * _WAVEFORM_ROWS))
            )
        job = replace(self.job, detail=False, envelope=False)
        for block, first, stop in spans:
            yield self._task(job, [WorkOrder(block, 0, marks={"stamp": 0})], first, stop)

    def waveforms(self, times: list[int], done: Sequence[Analysed]) -> Table:
        kept = (frames.decode(own.frame).tables for own in Analysed.joined(done).outcomes if own.frame)
        if not (points := concatenate([TurningPoints.unpacked(tables).points for tables in kept])):
            return {}
        points = take(points, np.unique(points["time"], return_index=True)[1])
        return waveforms_at(
            self.job, points | {"excluded": inside(self.job.recipe.excluded, points["time"])}, times
        )


def _computed(tasks: Mapping[str, Iterator[Any]]) -> dict[str, list[Analysed]]:
    """All channels at once, so that dask reads the chunks that they share only once."""
    return dict(zip(tasks, compute(*map(list, tasks.values())), strict=True))


def _assemble(config: Config, given: Mapping[str, GivenChannel]) -> tuple[Assembly, dict[str, Tables]]:
    """Count and assess the channels. Also gives the tables of each one's whole record."""
    clocks = {id(own.signal.clock): own.signal for own in given.values()}
    axes = {key: _axis(signal) for key, signal in clocks.items()}
    calendar, *others = {axis.calendar for axis in axes.values()}
    if others:
        raise FatigueError("some channels have dates and others have none. Analyse the two kinds apart.")
    channels = {
        name: _SignalTasks(make_job(config, name, {name: unit}, calendar), axes[id(signal.clock)], signal)
        for name, (signal, unit, _) in given.items()
    }
    assembly = Assembly(config, calendar, Site.load(config, Path.cwd(), ConditionLog(), calendar))
    done, tables = _computed({name: own.block_tasks() for name, own in channels.items()}), {}
    counted = {}
    for name in channels:
        outcomes, batches = Analysed.joined(done.pop(name))
        counted[name] = join_batches([batch for _, batch in batches])
        counted[name]["blocks"] = table_of([outcome.row for outcome in outcomes])
    assembly.examine_gauges({name: (own.job, counted[name]) for name, own in channels.items()})
    for name, own in channels.items():
        blocks = counted.pop(name)
        joined = assembly.add_channel(name, own.job, blocks, partial(rows_of_blocks, blocks))
        joined = joined and joined | {"envelope": blocks["envelope"]}
        tables[name] = with_intervals(joined, blocks, own.job.interval_ns)
    times = {name: worst_times(channels[name].job, own["worst"]) for name, own in tables.items() if own}
    done = _computed({name: channels[name].waveform_tasks(own) for name, own in times.items()})
    for name, own_times in times.items():
        tables[name]["waveforms"] = channels[name].waveforms(own_times, done[name])
    return assembly, tables


def quality_flags(
    samples: "ArrayLike", *, sample_rate: float | str | None = None, **quality: Any
) -> "Faults":
    """The QARTOD flag that a run with the default blocks gives each sample of one raw gauge.

    Args:
        samples: One channel in any unit, as `count_rainflow` takes it. For all columns of a DataFrame,
            write `frame.apply(quality_flags)`.
        sample_rate: In Hz, or with its unit. By default it follows from the signal's times or attributes.
        quality: The keys of [quality]. A bare number is in the samples' own unit.

    Returns:
        An array in which 1 is pass, 2 excluded, 3 suspect but kept, 4 failed and dropped, and 9 missing.
    """
    signal, settings = Signal.of(samples, sample_rate), QualitySettings.parse(quality)
    values, axis = signal.values, _axis(signal)
    gauge = Conditioning(unit=signal.unit or "MPa", gain=1.0)
    recipe = make_recipe(ONE_SERIES, gauge, settings, {}, axis.calendar)
    timed = bool(settings.exclude)
    flags = np.empty(len(values), np.uint8)
    for _, first, stop in _blocks(axis, round(SegmentationSettings().block * NS), len(values)):
        own = floats(values[first:stop], signal.codes)
        block = Samples(axis.times(first, stop)(), own)
        timed |= settings.flat_lines != "ignore" and ((own[2:] == own[1:-1]) & (own[2:] == own[:-2])).any()
        flags[first:stop] = qartod_flags(block, recipe.gauges[0].limits)
    warn_of(signal.findings)
    warn_of([assumed_rate("Flat lines and exclusions rest")] if timed and signal.clock.assumed else [])
    warn_of([NO_SAMPLES] if not len(values) else [])
    return flags


def analyse(
    stress: "ArrayLike | DataFrame | xr.Dataset",
    curve: Any,
    *,
    sample_rate: float | str | None = None,
    unit: "str | dict | None" = None,  # type: ignore[type-arg]
    modulus: "float | str | dict | None" = None,  # type: ignore[type-arg]
    permanent: "float | str | dict" = 0.0,  # type: ignore[type-arg]
    static: "float | str | dict" = 0.0,  # type: ignore[type-arg]
    check: "Json | None" = None,
    segmentation: "Json | None" = None,
    counting: "Json | None" = None,
    quality: "Json | None" = None,
    life: "Json | None" = None,
    conditions: "Json | None" = None,
) -> "xr.Dataset":
    """Damage and life of a stress record by both counting methods, exactly as a run would give them.

    Args:
        stress: One channel as an array, Series or DataArray; or a column for each as a DataFrame, Dataset,
            dict or array of two dimensions. Numpy, dask or pint may hold the values, and dask's current
            scheduler does the work. Tension is positive, and the unit is MPa unless it carries another.
        curve: The result of `pipeline.curve`, or any object with `log_n`.
        sample_rate: In Hz, or with its unit. By default the times are those of the index, a coordinate or a
            column of time, or of a `sample_rate` attribute. With none of them it is 1 Hz, with a warning.
        unit: The unit of `stress`, in place of the one in its `units` attribute or its name. For a table,
            this and the next three may be dicts by the name of the column.
        modulus: Young's modulus, in MPa or with its unit, for a record of strain.
        permanent: Stress from dead load and prestress that the record does not hold, in MPa or with a unit.
        static: Slowly varying stress that it does not hold, such as that of temperature.
        check: A dict of the other keys of a [checks.NAME] table, such as `{"load_factors": "tno"}`.
        segmentation, counting, quality, life, conditions: Dicts of the keys of the config's tables.

    Returns:
        The Dataset of `open_results` for one check, with the statistics and damage of each period as
        `period_*`. Only that of a table has the dimension `channel`. `figures`, `write_report`, `compare`
        and `open_table` take it in place of a store. Findings are raised as `FatigueWarning`.
    """
    channels, doubts, is_table = take_channels(
        stress, sample_rate, unit, modulus, permanent=permanent, static=static
    )
    require_type("check", check, Mapping | None, 'a dict of keys, such as {"load_factors": "tno"}')
    settings = {"segmentation": segmentation, "counting": counting, "quality": quality, "life": life}
    settings["conditions"] = conditions
    config = Config.parse(
        {
            "channels": {name: own.settings for name, own in channels.items()},
            "checks": {"check": {**(check or {}), "curve": curve}},
            **{name: table for name, table in settings.items() if table is not None},
        }
    )
    assembly, tables = _assemble(config, channels)
    summary = assembly.summary(ONE_SERIES, Inputs())
    summary = replace(summary, findings=gravest_first([*doubts, *summary.findings]))
    warn_of(summary.findings)

    periods = period_arrays([own.get("periods", {}) for own in tables.values()], "check", summary.calendar)
    dataset = labelled(result_arrays(summary, assembly.assessments), summary).assign(periods)
    dataset = dataset.squeeze("check" if is_table else ("channel", "check"), drop=True)
    units = {name: own.unit for name, own in channels.items()}
    show_results_in_notebook()
    return linked(dataset, hold(tables, assembly.site, units, FileIndex()))
