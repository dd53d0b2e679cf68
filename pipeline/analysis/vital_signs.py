"""What a block tells of the health of its gauge: one row, made from its windows. `health/` judges the
rows."""

from itertools import pairwise

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import NS, Floats, Ints, run_edges
from pipeline.columns import Table, concatenate
from pipeline.conditioning.noise import window_noise
from pipeline.conditioning.stress import Conditioner
from pipeline.health.history import MOMENTS
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only
from pipeline.segmentation.periods import Windows, find_windows

_MOMENTS = len(MOMENTS)
_BESIDE = 5
"""The windows on either side of a step of the mean."""
_NAMES = ("observed", "samples", "mean", "level", "noise", "asymmetry", "head", "tail", "step", "step_after")


def vital_signs(stress: Floats, windows: Windows, noise: Floats, job: ChannelJob) -> Table:
    """For each `block`, `start` and `end` in ns, the `observed` seconds and their `samples`, and in MPa:

    - the `mean`, and the same of the first and last few windows as `head` and `tail`;
    - the deviation within windows as `level`, and the part of it that is `noise`;
    - the largest `step` of the mean, and the seconds from the start as `step_after`.

    `asymmetry` is 1 if pulses rise from a baseline, and -1 if they fall. The `MOMENTS` are the stress less
    its window's mean at the start of some windows, at the same times in every gauge.
    """
    block, offset = np.divmod(windows.start, job.block_ns)
    edges, cell = run_edges(block), offset // round(job.segmentation.window * NS)
    given = read_only(stress), windows.edges, windows.start, windows.samples, windows.statistics, noise, cell
    real = np.array([_measure(*given, first, stop) for first, stop in pairwise(edges.tolist())]).T.copy()
    table = {"start": windows.start[edges[:-1]], "end": windows.end[edges[1:] - 1]}
    table |= dict(zip(_NAMES, real, strict=False))
    table |= dict(zip(MOMENTS, real[len(_NAMES) :].astype(np.float32), strict=True))
    return table | {"block": block[edges[:-1]]}


@kernel
def _middle(values: Floats, ordered: Floats) -> float:
    """The median, by sorting into `ordered`."""
    for i in range(len(values)):
        place = i
        while place and ordered[place - 1] > values[i]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = values[i]
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


@kernel
def _measure(
    x: Floats,
    edges: Ints,
    start: Ints,
    samples: Ints,
    statistics: Floats,
    noise: Floats,
    cell: Ints,
    first: int,
    stop: int,
) -> Floats:
    size, real = stop - first, np.zeros(len(_NAMES) + _MOMENTS)
    real[len(_NAMES) :] = np.nan
    means, noises, whole, room = np.empty(size), np.empty(size), np.empty(size, np.int64), np.empty(size)
    count, used, lopsided, ranges = 0, 0, 0.0, 1e-300
    for w in range(first, stop):
        real[0] += statistics[0, w]
        real[1] += samples[w]
        # A scrap of a window, beside a gap, has the mean of a crest or a trough.
        if not np.isnan(noise[w]) and (size < 3 or 2 * samples[w] >= samples[first + size // 2]):
            mean, low, high = statistics[1, w], statistics[3, w], statistics[4, w]
            means[count], noises[count], whole[count] = mean, noise[w], w
            count, used = count + 1, used + samples[w]
            real[2] += samples[w] * mean
            real[3] += samples[w] * statistics[2, w]
            lopsided, ranges = lopsided + (high + low - 2 * mean) * (high - low), ranges + (high - low) ** 2
            if cell[w] < _MOMENTS and edges[w + 1] > edges[w]:
                real[len(_NAMES) + cell[w]] = x[edges[w]] - mean
    if not count:
        return real
    real[2], real[3], real[5] = real[2] / used, np.sqrt(real[3] / used), lopsided / ranges
    # A truck or a burst is no noise.
    limit = 9 * _middle(noises[: count : count // 64 + 1].copy(), room) or np.inf
    for k in range(count):
        real[4] += min(noises[k], limit) / count
    real[4] = np.sqrt(real[4])
    real[6], real[7] = (
        _middle(means[: min(3, count)], room),
        _middle(means[max(count - 3, 0) : count], room),
    )
    best = 0.0
    for k in range(2, count - 2):
        before = _middle(means[max(k - _BESIDE, 0) : k], room)
        step = _middle(means[k + 1 : min(k + 1 + _BESIDE, count)], room) - before
        # Medians find much the same step at several windows. The means beside the right one differ most.
        score = abs(step) + abs(means[k + 1] - means[k - 1])
        if score > best and start[whole[k + 1]] - start[whole[k - 1]] < 1800e9:
            share = min(max((means[k] - before) / step, 0.0), 1.0) if step else 0.0
            best, real[8] = score, step
            real[9] = (start[whole[k]] - start[first]) / 1e9 + (1 - share) * statistics[0, whole[k]]
    return real


def gauge_signs(number: int, conditioner: Conditioner, job: ChannelJob) -> Table:
    """The vital signs of each `gauge` of a blend in one block, with its `misfit` and that one's mean as
    `offset`."""
    assert job.recipe.blend
    rows, origin, settings = [], number * job.block_ns, job.segmentation
    for place, (recipe, misfit) in enumerate(
        zip(job.recipe.blend.recipes, conditioner.field(job.recipe.blend).misfit, strict=True)
    ):
        time, stress, *_ = conditioner.gauge(recipe)
        if len(time):
            windows = find_windows(time, stress, settings.max_gap, settings.window, origin)
            signs = vital_signs(stress, windows, window_noise(stress, windows.edges), job)
            rows.append(signs | {"gauge": np.array([place]), "offset": misfit[:1], "misfit": misfit[1:]})
    return concatenate(rows)


def signs_of_periods(periods: Table) -> Table:
    """Rougher rows, for blocks that have only their periods.

    The shares of the samples that are crossings and peaks give the variance of second differences (Kedem's
    cosine formula), and so the noise.
    """
    own = PeriodTable(periods)
    one, two = (
        1 - np.cos(2 * np.pi * np.minimum(count / own.samples, 0.5)) for count in (own.crossings, own.peaks)
    )
    table = {
        "start": own.start,
        "end": own.end,
        "observed": own.observed,
        "samples": own.samples.astype(np.float64),
    }
    table |= {
        "mean": own.mean,
        "level": own.std,
        "noise": own.std * np.sqrt(one * two * 4 / 6),
        "block": own.block,
    }
    table |= dict.fromkeys(
        ("head", "tail", "step", "step_after", "asymmetry"), np.full(len(own.start), np.nan)
    )
    return table | dict.fromkeys(MOMENTS, np.full(len(own.start), np.nan, np.float32))
