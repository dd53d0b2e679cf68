"""The analysis of one array, with no files and no store."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import compute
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
from pipeline.counting.methods import METHODS
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import TASK_VALUES
from pipeline.execution.outcomes import Analysed
from pipeline.execution.tasks import WorkOrder, analyse_blocks
from pipeline.findings import gravest_first, warn_of
from pipeline.intake.counts import NO_SAMPLES
from pipeline.intake.signal import Signal, assumed_rate, floats
from pipeline.intake.stress_unit import UnitSettings, to_mpa
from pipeline.inventory.condition_log import ConditionLog
from pipeline.inventory.site import Site
from pipeline.json_form import Json
from pipeline.records.clock.axes import Regular, count_time, exact_step
from pipeline.records.faults import Fault
from pipeline.results.assembly import Assembly
from pipeline.results.dataset import labelled, result_arrays
from pipeline.results.summary import Inputs
from pipeline.segmentation import SegmentationSettings

_NAME = "stress"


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
    job: ChannelJob, blocks: Sequence[int], times: Callable[[], Ints], codes: tuple[float, ...], values: Any
) -> Analysed:
    samples = Samples(times(), floats(values, codes))
    return analyse_blocks({_NAME: samples}, [job], [WorkOrder(block, 0) for block in blocks])


def _blocks(axis: _Axis, length: int, rows: int) -> Iterator[tuple[int, int, int]]:
    """Each block that has rows, with its first row and the one after its last."""
    stop = 0
    while stop < rows:
        block, first = axis.at(stop) // length, stop
        stop = bisect_left(range(rows), (block + 1) * length, first, key=axis.at)
        yield block, first, stop


def _tasks(job: ChannelJob, axis: _Axis, signal: Signal) -> Iterator[Any]:
    values = signal.values
    for _, run in groupby(_blocks(axis, job.block_ns, len(values)), lambda own: own[1] // TASK_VALUES):
        blocks, firsts, stops = zip(*run, strict=True)
        work = partial(_analyse, job, blocks, axis.times(firsts[0], stops[-1]), signal.codes)
        yield delayed(work, pure=False)(values[firsts[0] : stops[-1]])


def quality_flags(
    samples: "ArrayLike", *, sample_rate: float | str | None = None, **quality: Any
) -> "Faults":
    """The QARTOD flag that a run with the default blocks gives each sample of one raw gauge.

    Args:
        samples: One channel in any unit, as `count_rainflow` takes it.
        sample_rate: In Hz, or with its unit. By default it follows from the signal's times or attributes.
        quality: The keys of [quality]. A bare number is in the samples' own unit.

    Returns:
        An array in which 1 is pass, 2 excluded, 3 suspect but kept, 4 failed and dropped, and 9 missing.
    """
    signal, settings = Signal.of(samples, sample_rate), QualitySettings.parse(quality)
    values, axis = signal.values, _axis(signal)
    gauge = Conditioning(unit=signal.unit or "MPa", gain=1.0)
    recipe = make_recipe(_NAME, gauge, settings, {}, axis.calendar)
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
    stress: "ArrayLike",
    curve: Any,
    *,
    sample_rate: float | str | None = None,
    unit: str | None = None,
    modulus: float | str | None = None,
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
        stress: One channel as an array, Series or DataArray, backed by numpy, dask or pint. Tension is
            positive, and the unit is MPa unless it carries another. Dask's current scheduler does the work.
        curve: The result of `pipeline.curve`, or any object with `log_n`.
        sample_rate: In Hz, or with its unit. By default the times are those of the index or coordinate, or
            of a `sample_rate` attribute. With none of them it is 1 Hz, with a warning.
        unit: The unit of `stress`, in place of the one in its `units` attribute or its name.
        modulus: Young's modulus, in MPa or with its unit, for a record of strain.
        permanent: Stress from dead load and prestress that the record does not hold.
        static: Slowly varying stress that it does not hold, such as that of temperature.
        check: The other keys of a [checks.NAME] table, such as `{"load_factors": "tno"}`.
        segmentation, counting, quality, life, conditions: The keys of the config's tables of those names.

    Returns:
        The Dataset of `open_results` for one channel and check, with the statistics and damage of each
        period as `period_*`. Findings are raised as `FatigueWarning`.
    """
    signal, given = (
        Signal.of(stress, sample_rate, unit),
        UnitSettings.parse({"unit": unit, "modulus": modulus}),
    )
    conversion = to_mpa(signal.unit, given, signal.unit_source == "hint")
    doubts = [*signal.findings, *conversion.findings]
    doubts += [assumed_rate("The periods, the frequencies and the life rest")] * signal.clock.assumed
    tables = {"segmentation": segmentation, "counting": counting, "quality": quality, "life": life}
    tables["conditions"] = conditions
    config = Config.parse(
        {
            "channels": {_NAME: {"permanent": permanent, "static": static, "modulus": given.modulus}},
            "checks": {"check": {**(check or {}), "curve": curve}},
            **{name: table for name, table in tables.items() if table is not None},
        }
    )
    axis = _axis(signal)
    job = make_job(config, _NAME, {_NAME: conversion.unit}, axis.calendar)
    site = Site.load(config, Path.cwd(), ConditionLog(), axis.calendar)
    outcomes, batches = Analysed.joined(compute(*_tasks(job, axis, signal)))
    blocks = join_batches([tables for _, tables in batches])
    blocks["blocks"] = table_of([outcome.row for outcome in outcomes])
    assembly = Assembly(config, axis.calendar, site)
    joined = assembly.add_channel(
        _NAME, job, blocks, lambda some: take(blocks["shape"], np.isin(blocks["shape"]["block"], some))
    )
    summary, periods = assembly.summary(_NAME, Inputs()), PeriodTable(joined["periods"])
    summary = replace(summary, findings=gravest_first([*doubts, *summary.findings]))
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
