"""Runs from any number of files become one signal with strictly rising times."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from pipeline.arrays import Samples
from pipeline.records.merging.coarse_stamps import spread
from pipeline.records.merging.segments import Referee, Run, differ

_MOST_JUMPS = 100
"""Rows whose time goes back more often than this, or than every fifth row, are shuffled and not set back."""


def join(runs: list[Run], referee: Referee) -> Samples:
    """Sort, drop what is repeated, settle what disagrees and spread coarse stamps."""
    tick = max(run.tick for run in runs)
    runs = [rising for run in _by_file(runs) for rising in _rising(run, referee)]
    if tick:
        # A file of a row or two cannot show that its stamps are coarse.
        coarse = [bool(run.tick) or not (run.time % tick).any() for run in runs]
        joined = spread([run for run, yes in zip(runs, coarse, strict=True) if yes], tick, referee)
        runs = [joined, *(run for run, yes in zip(runs, coarse, strict=True) if not yes)]
    runs.sort(key=lambda run: run.rank)
    kept: list[Run] = []
    firsts, lasts = np.empty((2, len(runs)), np.int64)
    for run in runs[:: -1 if referee.overlap == "last" else 1]:
        run = _without_repeats(run, referee)
        first, last, count = run.time[0], run.time[-1], len(kept)
        for index in np.flatnonzero((firsts[:count] <= last) & (lasts[:count] >= first)):
            kept[index], run = _give_way(kept[index], run, referee)
        if run.time.size:
            firsts[count], lasts[count] = run.time[0], run.time[-1]
            kept.append(run)
    time = np.concatenate([run.time for run in kept])
    order = np.argsort(time, kind="stable")
    return Samples(time[order], np.concatenate([run.values for run in kept])[order])


def _by_file(runs: list[Run]) -> Iterator[Run]:
    """The pieces of each file as one run, so that where they were cut does not matter."""
    for _, group in groupby(runs, key=lambda run: run.rank):
        own = list(group)
        yield own[0]._replace(
            time=np.concatenate([run.time for run in own]),
            values=np.concatenate([run.values for run in own], dtype=np.float64),
            extent=(min(run.extent[0] for run in own), max(run.extent[1] for run in own)),
        )


def _rising(run: Run, referee: Referee) -> list[Run]:
    """The run as stretches in which time never goes back."""
    jumps = np.flatnonzero(run.time[1:] < run.time[:-1]) + 1
    referee.note(run, run.time[jumps], "rows were out of order and were sorted")
    if jumps.size and (run.time[1:] <= run.time[:-1]).all() and run.time[0] > run.time[-1]:
        return [run.take(slice(None, None, -1))]
    if jumps.size > min(_MOST_JUMPS, max(2, len(run.time) // 5)):
        return [run.take(np.argsort(run.time, kind="stable"))]
    return [run.take(slice(*rows)) for rows in pairwise([0, *jumps.tolist(), len(run.time)])]


def _without_repeats(run: Run, referee: Referee) -> Run:
    """One row for each stamp: the first, or the last, that has a value."""
    if not (run.time[1:] == run.time[:-1]).any():
        return run
    place = np.arange(len(run.time)) * (-1 if referee.overlap == "last" else 1)
    run = run.take(np.lexsort((place, np.isnan(run.values), run.time)))
    leads = np.append(True, run.time[1:] != run.time[:-1])
    wrong = differ(run.values, run.values[leads][np.cumsum(leads) - 1])
    referee.overruled(run, run, run.time[wrong])
    referee.repeated(run, run.time[~leads & ~wrong])
    return run.take(leads)


def _give_way(winner: Run, loser: Run, referee: Referee) -> tuple[Run, Run]:
    """Take out of `loser` the rows at times that `winner` covers; it keeps those that fill gaps."""
    after = np.searchsorted(winner.time, loser.time).clip(max=len(winner.time) - 1)
    before = (after - 1).clip(min=0)
    ahead, behind = winner.time[after] - loser.time, loser.time - winner.time[before]
    nearest = np.where(np.abs(ahead) <= np.abs(behind), after, before)
    # Weaving two records into each other would make up cycles that neither holds.
    between = (ahead > 0) & (behind > 0) & (ahead + behind < 1.5 * (winner.step or loser.step))
    covered = (ahead == 0) | between
    wrong = covered & differ(winner.values[nearest], loser.values)
    referee.overruled(loser, winner, loser.time[wrong])
    referee.repeated(loser, loser.time[covered & ~wrong])
    fills = (ahead == 0) & np.isnan(winner.values[nearest])
    winner.values[nearest[fills]] = loser.values[fills]
    return winner, loser.take(~covered)
