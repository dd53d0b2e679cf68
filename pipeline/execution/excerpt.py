"""The record around one moment, traced to its files: samples where they are there, else turning points."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.analysis.channel_job import ChannelJob, make_jobs
from pipeline.arrays import NS, Ints, Samples
from pipeline.columns import Table, concatenate_unlike, length, take
from pipeline.conditioning.instants import moment_of, nanoseconds
from pipeline.conditioning.quality import FLAG_NAMES, Flag, examine
from pipeline.conditioning.stress import condition
from pipeline.config import Project
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.execution.progress import Listener
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.waveforms import points_in
from pipeline.execution.what_if import open_without_files
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.records.merging.span import read_span
from pipeline.results.stored import StoredResults, read_results
from pipeline.results.summary import Result, urgency
from pipeline.settings import load_key
from pipeline.spans import inside
from pipeline.store.block_files import BlockFiles
from pipeline.store.ledger import Ledger
from pipeline.store.manifest import read_manifest
from pipeline.timestamps import show_time

_MOST_BLOCKS = 16


@dataclass(frozen=True)
class Excerpt:
    channel: str
    at: int
    span: tuple[int, int]
    calendar: bool
    rows: pd.DataFrame
    """`time` (ns), `stress` (MPa), each raw column, `flag`, `kind` (sample or turning point) and `file`."""
    load_unit: str | None = None
    """That of `stress`, if it is a load; empty if that has none."""

    def table(self) -> pd.DataFrame:
        """The rows with dates in UTC, or with seconds."""
        time = self.rows["time"]
        return self.rows.rename(columns={} if self.load_unit is None else {"stress": "load"}).assign(
            time=pd.to_datetime(time, unit="ns", utc=True) if self.calendar else time / NS
        )


def excerpt(
    project: Project,
    store: Path,
    channel: str | None,
    at: str | None,
    seconds: float,
    file: str | None = None,
) -> Excerpt:
    """`seconds` of a channel around `at`. By default that is the worst cycle, and the governing channel.

    The times of load cases are on the clock of one `file`.
    """
    ledger = Ledger.of(store, read_manifest(store)) if store.exists() else Ledger()
    with open_scheduler() as scheduler:
        scan = InputScan(project, ledger.index, scheduler, Listener().progress)
        index, config = scan.file_index(), scan.config
        channel = load_key(channel) if channel in config.loads and channel not in config.channels else channel
        if channel is not None and channel not in config.channels:
            raise FatigueError(
                f"--channel: {project.name} has no channel '{channel}'. {suggest(channel, config.channels)}"
            )
        name, time = channel or next(iter(config.channels)), 0
        if at is None or (channel is None and len(config.channels) > 1):
            name, time = read_results(
                store, lambda results: _worst_cycle(results, channel, list(config.channels))
            )
        project = Project(
            config.model_copy(update={"channels": {name: config.channels[name]}}), *project[1:3]
        )
        job, calendar = make_jobs(project, index, scan.skipped)[name], index.calendar and not config.cases
        if at is not None:
            with faults_in("--at"):
                time = nanoseconds(moment_of(at), calendar, config.input.timezone) + _shift(
                    index, file, bool(config.cases)
                )
        start, end = time - round(seconds * NS / 2), time + round(seconds * NS / 2) + 1
        if len(blocks := range(start // job.block_ns, (end - 1) // job.block_ns + 1)) > _MOST_BLOCKS:
            raise FatigueError(
                f"--span: at most {_MOST_BLOCKS - 1} blocks are shown. `fatigue convert` copies a "
                "whole record."
            )
        found = [_samples(scan, index, job, block) for block in blocks]
    if ledger.published and not config.cases:
        (stored,) = open_without_files(project, replace(ledger, index=index), BlockFiles(store)).channels
        if points := points_in(stored, blocks):
            read = index.spans(index.holding(job.recipe.gauge_columns) & (index.file_table["gone"] == 0))
            flags = np.where(points.pop("excluded"), Flag.EXCLUDED, points.pop("suspect") * Flag.SPIKE)
            found.append(
                take(
                    points | {"flag": flags, "kind": np.full(len(flags), "turning point")},
                    ~inside(read, points["time"]),
                )
            )
    rows = concatenate_unlike(found)
    if not length(rows := rows and take(rows, (rows["time"] >= start) & (rows["time"] < end))):
        spans = index.spans(index.holding(job.recipe.gauge_columns))
        ends = " to ".join(show_time(own, calendar) for own in (spans[0, 0], spans[-1, 1] - 1))
        raise FatigueError(
            f"channel {name} has neither samples nor turning points within {seconds / 2:g} s of "
            f"{show_time(time, calendar)}. Its record runs from {ends}; give another --at or a longer --span."
        )
    rows = take(rows, np.argsort(rows["time"], kind="stable"))
    rows |= {
        "flag": np.array(FLAG_NAMES)[rows.pop("flag")],
        "kind": rows.pop("kind"),
        "file": _files(index, job, rows["time"]),
    }
    shift = int(index.own_times(np.array([time]))[1][0]) if config.cases else 0
    return Excerpt(
        name,
        time - shift,
        (start - shift, end - shift),
        calendar,
        pd.DataFrame(rows | {"time": rows["time"] - shift}),
        (job.load.unit or "") if job.load else None,
    )


def _worst_cycle(results: StoredResults, channel: str | None, known: list[str]) -> tuple[str, int]:
    found = [
        own
        for own in results.summary.results
        if isinstance(own, Result) and own.of_record and own.channel in known
    ]
    for result in sorted((own for own in found if channel in (None, own.channel)), key=urgency):
        if length(
            worst := results.channel(result.channel, "worst").rows("worst", result.method, result.check)
        ):
            return result.channel, int(worst["end"][0])
    raise FatigueError(f"{results.store}: it has no damaging cycle to show. Give --channel and --at.")


def _shift(index: FileIndex, file: str | None, has_cases: bool) -> int:
    shifts = {item.name: item.shift for item in index.files}
    if has_cases and file not in shifts:
        raise FatigueError(
            f"each load case has its own clock, so name its --file. {suggest(file or '', shifts)}"
        )
    return shifts[file] if has_cases and file else 0


def _samples(scan: InputScan, index: FileIndex, job: ChannelJob, block: int) -> Table:
    """A whole block is read, so that its flags are those of a run."""
    recipe, start, end = job.recipe, block * job.block_ns, (block + 1) * job.block_ns
    first, last = start - recipe.margin, end + recipe.margin
    files = [
        item
        for item in index.files
        if item.pieces and not item.gone and item.start < last and item.end >= first
    ]
    scan.open(item.name for item in files)
    sources = [scan.source(item).within(first, last) for item in files if item.name not in scan.skipped]
    raw = read_span(sources, recipe.columns, first, last, scan.settings, index.units(recipe.columns)).samples
    stress, gauges = condition(raw, recipe, start, end), [gauge.column for gauge in recipe.gauges]
    raw |= {gauge.column: gauge.samples(raw) for gauge in recipe.gauges}
    ends = start - recipe.gauge_margin, end + recipe.gauge_margin
    cuts = {column: slice(*raw[column].time.searchsorted(ends)) for column in gauges}
    own = {column: Samples(raw[column].time[cut], raw[column].values[cut]) for column, cut in cuts.items()}
    time = np.unique(np.concatenate([own[column].time for column in gauges]))
    table: Table = {"time": time, "stress": np.full(len(time), np.nan), "flag": np.zeros(len(time), np.uint8)}
    table["stress"][time.searchsorted(stress.time)] = stress.stress
    for gauge in recipe.gauges:
        samples, faults = own[gauge.column], examine(own[gauge.column], gauge.limits).faults
        values, flags = np.full(len(time), np.nan), np.full(len(time), Flag.MISSING, np.uint8)
        rows = time.searchsorted(samples.time)
        values[rows], flags[rows] = samples.values, Flag.NONE if faults is None else faults
        table |= {f"raw {gauge.column}": values, "flag": np.maximum(table["flag"], flags)}
    return take(table | {"kind": np.full(len(time), "sample")}, (time >= start) & (time < end))


def _files(index: FileIndex, job: ChannelJob, time: Ints) -> np.ndarray:
    """A file that is there wins over one that has gone."""
    names, pieces = np.full(len(time), "", object), index.pieces(job.recipe.gauge_columns)
    pieces = take(pieces, (pieces["start"] <= time[-1]) & (pieces["end"] >= time[0]))
    for row in np.argsort(pieces["gone"] == 0, kind="stable"):
        names[slice(*time.searchsorted((pieces["start"][row], pieces["end"][row] + 1)))] = index.files[
            pieces["file"][row]
        ].name
    return names
