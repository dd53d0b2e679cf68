"""The tables of loads: their equivalent loads in total, by the clock and by file."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from pipeline.analysis.period_table import PeriodTable
from pipeline.analysis.residue_join import count_stretches
from pipeline.arrays import NS, Floats
from pipeline.columns import Table, concatenate, take
from pipeline.counting.rainflow import RainflowSettings
from pipeline.curves.load_line import goodman_range
from pipeline.damage.measures import equivalent_range_of_sum
from pipeline.errors import FatigueError
from pipeline.json_form import json_form
from pipeline.results.equivalent_loads import harm_of, size_of
from pipeline.results.results_reader import ResultsReader
from pipeline.results.stored import StoredResults
from pipeline.results.summary import EquivalentLoad
from pipeline.results.table_times import shown_times, span_columns
from pipeline.settings import load_key


def _measured(results: ResultsReader) -> Iterator[tuple[str, list[EquivalentLoad]]]:
    """The key of each load that has valid samples, and its entries."""
    summary = results.summary
    for name in (name for name, record in summary.load_records.items() if record.samples):
        yield load_key(name), [own for own in summary.loads if own.name == name]


def _rows(
    results: ResultsReader, load: EquivalentLoad, shared: Table, harm: Floats, plain: Floats
) -> pd.DataFrame:
    stated = results.summary.settings["loads"][load.name]["reference_cycles"]
    cycles = stated or np.where(shared["observed"] > 0, shared["observed"], np.nan)
    figures = {
        "equivalent_load": size_of(harm, load, cycles),
        "equivalent_load_uncorrected": equivalent_range_of_sum(plain, load.slope, cycles),
        "reference_cycles": cycles,
    }
    return pd.DataFrame({"name": load.name, "unit": load.unit, "slope": load.slope} | shared | figures)


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames or [pd.DataFrame()], ignore_index=True)


def load_totals(results: ResultsReader) -> pd.DataFrame:
    return pd.DataFrame(json_form(results.summary.loads))


def load_intervals(results: ResultsReader) -> pd.DataFrame:
    """One row for each load, slope and interval that has a valid sample."""
    frames, conditions = [], results.conditions()
    for key, loads in _measured(results):
        own = results.intervals(key)
        start = own.first if results.summary.has_cases else own.start
        shared = span_columns(results, start, own.start + results.interval_ns)
        shared |= {name: own.columns[name] for name in ("observed", "mean", "std", "min", "max")}
        shared |= {"cycles": own.cycles("rainflow"), "estimated": own.estimated > 0}
        held = {name: values.during(*own.span) for name, values in conditions.get(key, {}).items()}
        for load in loads:
            frame = _rows(results, load, shared, harm_of(own, load), own.range_powers("rainflow", load.slope))
            frames.append(frame.assign(**{f"condition_{n}" if n in frame else n: v for n, v in held.items()}))
    return (table := _joined(frames)).mask(table.isin([""]))


def load_files(results: ResultsReader) -> pd.DataFrame:
    """One row for each load, slope and file, which is counted on its own."""
    if not isinstance(results, StoredResults):
        raise FatigueError("the table 'load_files' needs what a store keeps of each file. Give its path.")
    by_file = _of_cases if results.summary.has_cases else _of_record
    return _joined(
        [
            frame
            for key, loads in _measured(results)
            for frame in by_file(results, key, loads, results.channel(key, "periods").periods)
        ]
    )


def _of_cases(
    results: StoredResults, key: str, loads: list[EquivalentLoad], periods: PeriodTable
) -> Iterator[pd.DataFrame]:
    files = results.index.files
    file = np.searchsorted([item.start for item in files], periods.start, "right") - 1
    first = np.flatnonzero(np.diff(file, prepend=-1))

    def summed(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, first))

    shared: Table = {"file": np.array([files[own].name for own in file[first]], object)}
    shared |= {"weight": periods.columns["weight"][first], "observed": summed(periods.observed)}
    shared |= {"cycles": summed(periods.cycles("rainflow").cycles)}
    for load in loads:
        plain = periods.range_powers("rainflow", load.slope)
        yield _rows(results, load, shared, summed(harm_of(periods, load)), summed(plain))


def _of_record(
    results: StoredResults, key: str, loads: list[EquivalentLoad], periods: PeriodTable
) -> Iterator[pd.DataFrame]:
    """A record's sums know nothing of its files, so their turning points are counted."""
    index, (columns, step, read) = results.index, results.turning_points(key)
    files = [
        item for item, holds in zip(index.files, index.holding(columns), strict=True) if holds and item.pieces
    ]
    files.sort(key=lambda item: item.start)
    start, end = np.array([(item.start, item.end + item.step // 1000) for item in files]).T
    knots = np.column_stack([periods.start, periods.end]).ravel() - start[0]
    so_far = np.r_[0, periods.observed.cumsum().repeat(2)[:-1]]
    observed = np.interp(end - start[0], knots, so_far) - np.interp(start - start[0], knots, so_far)
    settings = RainflowSettings.parse(results.summary.settings["counting"]["rainflow"])
    blocks, cached = np.unique(periods.block), lru_cache(4)(read)
    sums = np.array(
        [
            _sums(
                loads,
                settings,
                cached,
                blocks[(blocks >= a // step) & (blocks <= (b - 1) // step)].tolist(),
                a,
                b,
            )
            for a, b in zip(start.tolist(), end.tolist(), strict=True)
        ]
    )
    kept = observed > 0
    shared: Table = {"file": np.array([item.name for item in files], object)[kept]}
    shared |= {"start": shown_times(results, start[kept]), "end": shown_times(results, end[kept])}
    shared |= {"observed": np.minimum(observed, (end - start) / NS)[kept]}
    for number, load in enumerate(loads):
        yield _rows(results, load, shared, *sums[kept, number].T)


def _sums(
    loads: list[EquivalentLoad],
    settings: RainflowSettings,
    read: Callable[[int], Table | None],
    blocks: list[int],
    start: int,
    end: int,
) -> list[tuple[float, float]]:
    """The harm and the sum of count x range^slope of one file. NaN if it lacks turning points."""
    parts = [own for block in blocks if (own := read(block)) is not None]
    if not parts or len(parts) < len(blocks):
        return [(np.nan, np.nan)] * len(loads)
    points = concatenate(parts)
    values = take(points, (points["time"] >= start) & (points["time"] < end))["stress"]
    if len(values) < 2:
        return [(np.nan, np.nan)] * len(loads)
    one, other, count = count_stretches(values, [0, len(values)], settings)
    low, high = np.minimum(values[one], values[other]), np.maximum(values[one], values[other])
    sums = []
    for load in loads:
        harm = plain = float(count @ (high - low) ** load.slope)
        if load.ultimate and not load.reaches_ultimate:
            harm = float(
                count @ (goodman_range(low, high, load.ultimate) / (2 * load.ultimate)) ** load.slope
            )
        sums.append((harm, plain))
    return sums
