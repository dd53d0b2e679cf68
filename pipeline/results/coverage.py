"""How much of a channel was observed, and when."""

from dataclasses import replace

import numpy as np

from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import NS, Ints
from pipeline.columns import Table, Tables, length, take
from pipeline.conditioning.counts import QualityCounts
from pipeline.results.summary import ChannelRecord
from pipeline.timestamps import Timestamp


def quality_counts(blocks: Table) -> QualityCounts:
    return QualityCounts(**{key: int(blocks[key].sum()) for key in QualityCounts._fields if key in blocks})


def without_dead(tables: Tables, dead: Ints) -> Tables:
    """A channel's tables without these blocks. Their rows in `blocks` stay, with their samples counted as
    dead."""
    rows, periods = tables["blocks"], tables["periods"]
    lost = np.bincount(rows["block"].searchsorted(periods["block"]), periods["samples"], length(rows))
    is_dead = np.isin(rows["block"], dead)
    rows = rows | {name: rows[name] * ~is_dead for name in ("spikes", "bursts", "clipped", "constant")}
    left = {
        name: take(own, ~np.isin(own["block"], dead)) if "block" in own else own
        for name, own in tables.items()
    }
    return left | {"blocks": rows | {"dead": (lost * is_dead).astype(np.int64)}}


def record_span(blocks: Table, periods: PeriodTable) -> tuple[int, int]:
    """From the first row to one step past the last, whether or not those rows are valid."""
    start, end = int(periods.start[0]), int(periods.end[-1])
    last, step = int(blocks["last"].max()), round(periods.step[-1] * NS)
    return min(start, int(blocks["first"].min())), last + step if last > end - step // 2 else end


def channel_record(
    quality: QualityCounts, periods: PeriodTable, span: tuple[int, int] | None, calendar: bool, unread: float
) -> ChannelRecord:
    """Load cases have no `span`. `unread` is the time outside it, in s, that skipped files would add."""
    samples, observed = int(periods.samples.sum()), float(periods.observed.sum())
    coverage = observed / ((span[1] - span[0]) / NS + unread or 1) if span else samples / quality.rows
    record = ChannelRecord(
        samples=samples,
        periods=len(periods.start),
        coverage=1.0 if coverage > 1 - 1e-12 else coverage,
        observed_seconds=observed,
        min=float(periods.min.min()),
        max=float(periods.max.max()),
        short_periods=int(periods.short.sum()),
        quality=quality,
    )
    if not span:
        return record
    holes = periods.start[1:] - periods.end[:-1] > NS * (periods.step[:-1] / 2)
    gaps = int(holes.sum() + (span[0] < periods.start[0]) + (span[1] > periods.end[-1]))
    last_sample = int(periods.end[-1]) - round(periods.step[-1] * NS)
    start, end, last = (Timestamp(time, calendar) for time in (*span, last_sample))
    return replace(record, start=start, end=end, last_sample=last, gaps=gaps)
