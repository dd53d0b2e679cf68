"""Traces from any number of files become one signal with strictly rising times."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from pipeline.arrays import Samples
from pipeline.records.clock.resolution import differ
from pipeline.records.merging.coarse_stamps import spread
from pipeline.records.merging.traces import MAX_STEP_BACK, OverlapRule, Trace, in_time_order

_MOST_JUMPS = 100
"""Rows whose time goes back more often than this, or than every fifth row, are shuffled and not set back."""
_ROWS_PER_STEP = 50
"""Small steps back may be any number, if there are this many rows for each."""


def join(traces: list[Trace], rule: OverlapRule) -> Samples:
    """Sort, drop what is repeated, settle what disagrees and spread coarse stamps."""
    tick = max(trace.tick for trace in traces)
    traces = [rising for trace in _by_file(traces) for rising in _rising(trace, rule)]
    if tick:
        # A file of a row or two cannot show that its stamps are coarse.
        coarse = [bool(trace.tick) or not (trace.time % tick).any() for trace in traces]
        joined = spread([trace for trace, yes in zip(traces, coarse, strict=True) if yes], tick, rule)
        traces = [joined, *(trace for trace, yes in zip(traces, coarse, strict=True) if not yes)]
    traces.sort(key=lambda trace: trace.rank)
    kept: list[Trace] = []
    firsts, lasts = np.empty((2, len(traces)), np.int64)
    for trace in traces[:: -1 if rule.overlap == "last" else 1]:
        trace = _without_repeats(trace, rule)
        first, last, count = trace.time[0], trace.time[-1], len(kept)
        for index in np.flatnonzero((firsts[:count] <= last) & (lasts[:count] >= first)):
            if kept[index].time.size and trace.time.size:
                kept[index], trace = _give_way(kept[index], trace, rule)
        if trace.time.size:
            firsts[count], lasts[count] = trace.time[0], trace.time[-1]
            kept.append(trace)
    return in_time_order(kept)


def _by_file(traces: list[Trace]) -> Iterator[Trace]:
    """Join the pieces of each file into one trace, so that where they were cut does not matter."""
    for _, group in groupby(traces, key=lambda trace: trace.rank):
        own = list(group)
        yield own[0]._replace(
            time=np.concatenate([trace.time for trace in own]),
            values=np.concatenate([trace.values for trace in own], dtype=np.float64),
            extent=(min(trace.extent[0] for trace in own), max(trace.extent[1] for trace in own)),
        )


def _rising(trace: Trace, rule: OverlapRule) -> list[Trace]:
    """Cut the trace into stretches in which time never goes back."""
    jumps = np.flatnonzero(trace.time[1:] < trace.time[:-1]) + 1
    rule.note(trace, trace.time[jumps], "rows were out of order and were sorted")
    if jumps.size and (trace.time[1:] <= trace.time[:-1]).all() and trace.time[0] > trace.time[-1]:
        return [trace.take(slice(None, None, -1))]
    small = (trace.time[jumps - 1] - trace.time[jumps] <= MAX_STEP_BACK).all()
    steps = small and jumps.size * _ROWS_PER_STEP <= len(trace.time)
    if not steps and jumps.size > min(_MOST_JUMPS, max(2, len(trace.time) // 5)):
        return [trace.take(np.argsort(trace.time, kind="stable"))]
    return [trace.take(slice(*rows)) for rows in pairwise([0, *jumps.tolist(), len(trace.time)])]


def _without_repeats(trace: Trace, rule: OverlapRule) -> Trace:
    """Keep one row for each stamp: the first, or the last, that has a value."""
    if not (trace.time[1:] == trace.time[:-1]).any():
        return trace
    place = np.arange(len(trace.time)) * (-1 if rule.overlap == "last" else 1)
    trace = trace.take(np.lexsort((place, np.isnan(trace.values), trace.time)))
    leads = np.append(True, trace.time[1:] != trace.time[:-1])
    wrong = differ(trace.values, trace.values[leads][np.cumsum(leads) - 1])
    doubled = np.zeros(len(wrong), np.bool_)
    if rule.overlap == "error":  # A pair among single stamps is a slip of the clock, not a second record.
        single = np.pad(leads, 2, constant_values=True)
        doubled = wrong & single[:-4] & single[1:-3] & single[3:-1] & single[4:] & (len(leads) > 3)
        rule.note(trace, trace.time[doubled], "rows with the stamp of the row before were left out")
        rule.note_extremes(trace, doubled)
    rule.overruled(trace, trace, trace.time[wrong & ~doubled])
    rule.repeated(trace, trace.time[~leads & ~wrong])
    return trace.take(leads)


def _give_way(winner: Trace, loser: Trace, rule: OverlapRule) -> tuple[Trace, Trace]:
    """Take out of `loser` the rows at times that `winner` covers; it keeps those that fill gaps."""
    after = np.searchsorted(winner.time, loser.time).clip(max=len(winner.time) - 1)
    before = (after - 1).clip(min=0)
    ahead, behind = winner.time[after] - loser.time, loser.time - winner.time[before]
    nearest = np.where(np.abs(ahead) <= np.abs(behind), after, before)
    # Weaving two records into each other would make up cycles that neither holds.
    between = (ahead > 0) & (behind > 0) & (ahead + behind < 1.5 * (winner.step or loser.step))
    covered = (ahead == 0) | between
    wrong = covered & differ(winner.values[nearest], loser.values)
    if wrong.any() and rule.steps_back(winner, loser):
        return winner, rule.without_stamped_twice(loser, int(winner.time[-1]))
    if wrong.any() and winner.rank != loser.rank and rule.steps_back(loser, winner):
        return rule.without_stamped_twice(winner, int(loser.time[-1])), loser
    rule.overruled(loser, winner, loser.time[wrong])
    rule.repeated(loser, loser.time[covered & ~wrong])
    fills = (ahead == 0) & np.isnan(winner.values[nearest])
    winner.values[nearest[fills]] = loser.values[fills]
    return winner, loser.take(~covered)
