"""Damage by bins of the conditions: a bin's rate is its damage over its observed time.

Each combination of categories has its own bins. Within a bin of the first numeric condition the rate follows
a log-log trend through the bins, so that it does not matter where in the bin the climate lies. Beyond the
observed range it follows a line through the last few bins. No state gets zero because it was not observed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit

from pipeline.arrays import Floats, Ints, Mask
from pipeline.climate.conditions import is_category
from pipeline.climate.observations import Observations
from pipeline.columns import Table, length

_BINS, _SECOND_BINS = 24, 6
_LEAST_DUE = 0.5
"""A cell counts in full if its expected damage is this share of that of one usual interval of its bin."""
_SLOPE_DOUBT = 0.25
"""The relative deviation of a line's slope beyond the data, for the interval: a curve's knee or
drag bends it.
"""


def bin_rates(seen: Observations, damage: Floats, states: Table) -> tuple[Floats, Mask]:
    """Damage per second by resample and state, and whether each state lies outside what was observed.

    A category that was never observed takes the worst of those that were.
    """
    words = [name for name, values in states.items() if is_category(values)]
    numbers = [name for name in states if name not in words]
    seen_label, label = _labels([seen.conditions[name] for name in words], [states[name] for name in words])
    seen_label, label = np.broadcast_to(seen_label, len(damage)), np.broadcast_to(label, length(states))
    rates, outside = np.zeros((len(seen.weights), length(states))), ~np.isin(label, seen_label)
    unseen = outside.copy()
    for own in np.unique(seen_label):
        rows, wanted = np.flatnonzero(seen_label == own), (label == own) | unseen
        if not numbers:
            cell = np.zeros(len(rows), np.int64)
            found = seen.resampled_sums(rows, cell, damage[rows]) / seen.resampled_sums(
                rows, cell, seen.seconds[rows]
            )
        else:
            known, asked = (
                [table[name][at] for name in numbers]
                for table, at in ((seen.conditions, rows), (states, wanted))
            )
            found = _along_numbers(seen, rows, damage[rows], known, asked)
            outside[wanted] |= (asked[0] > known[0].max()) | (asked[0] < known[0].min())
        rates[:, wanted] = np.maximum(rates[:, wanted], found)
    return rates, outside


def _labels(known: Sequence[Floats | Ints], asked: Sequence[Floats | Ints]) -> tuple[Ints, Ints]:
    """One number for each combination of values, the same in both lists of columns."""
    one = other = np.zeros(1, np.int64)
    for left, right in zip(known, asked, strict=True):
        levels, level = np.unique(np.concatenate([left, right]), return_inverse=True)
        one, other = one * len(levels) + level[: len(left)], other * len(levels) + level[len(left) :]
    return one, other


def _edges(values: Floats, bins: int) -> Floats:
    """Between equal bins, joined from the top down until each is well filled; or between a few set values."""
    levels = np.unique(values)
    if len(levels) <= 1.5 * bins:
        return (levels[1:] + levels[:-1]) / 2
    least, ordered, edges = np.clip(len(values) // 50, 3, 30), np.sort(values), []
    above = len(values)
    for edge in np.linspace(levels[0], levels[-1], bins + 1)[-2:0:-1]:
        below = int(ordered.searchsorted(edge, "right"))
        if above - below >= least <= below:
            edges.append(edge)
            above = below
    return np.array(edges[::-1])


def _along_numbers(
    seen: Observations, rows: Ints, damage: Floats, known: list[Floats], asked: list[Floats]
) -> Floats:
    if not damage.any():
        return np.zeros((len(seen.weights), len(asked[0])))
    edges, seconds = _edges(known[0], _BINS), seen.seconds[rows]
    row_bin, state_bin = edges.searchsorted(known[0]), edges.searchsorted(asked[0])
    x, at = known[0], asked[0]
    if x.min() >= 0 and x.max() > 0:
        x, at = (np.log(np.maximum(values, 0.005 * known[0].max())) for values in (x, at))
    knots = np.bincount(row_bin, seconds * x) / np.bincount(row_bin, seconds)
    sums = seen.resampled_sums(rows, row_bin, damage)
    harmful = sums[0] > 0

    # The trend passes through each harmful bin at such a height that it gives the bin's own damage.
    heights = np.zeros(harmful.sum())
    for _ in range(3):
        trend = np.exp(_polyline(x, knots[harmful], heights))
        exposure = seen.resampled_sums(rows, row_bin, trend * seconds)
        resampled = heights + np.log(sums[:, harmful] / exposure[:, harmful])
        heights, level = resampled[0], sums / exposure
        along = np.exp(_polyline(at, knots[harmful], heights - np.log(level[0, harmful])))
    rates = along * level[:, state_bin]

    members = np.bincount(row_bin)[harmful]
    doubt = np.append(0.0, np.random.default_rng(seen.seed).normal(0, _SLOPE_DOUBT, len(rates) - 1))
    for side, end in ((1, x.max()), (-1, x.min())):
        if (beyond := side * (at - end) > 0).any() and harmful[-1 if side > 0 else 0]:
            height, slope = _end_line(knots[harmful][::-side] - end, resampled[:, ::-side], members[::-side])
            rates[:, beyond] = np.exp(
                np.minimum(height[:, None] + np.outer(slope * (1 + doubt), at[beyond] - end), 0)
            )
    if len(known) > 1:
        expected = trend * seconds * level[0, row_bin]
        rates *= _second_factors(seen, rows, damage, expected, [row_bin, *known[1:]], [state_bin, *asked[1:]])
    return np.asarray(rates)


def _polyline(at: Floats, knots: Floats, heights: Floats) -> Floats:
    """Straight between the knots, and on along its first and last pieces."""
    if len(knots) < 2:
        return np.full(len(at), heights[0])
    piece = (knots.searchsorted(at) - 1).clip(0, len(knots) - 2)
    along = heights[piece] + (at - knots[piece]) * (np.diff(heights) / np.diff(knots))[piece]
    return np.asarray(along.clip(heights.min() - 30, heights.max() + 30))


def _end_line(x: Floats, heights: Floats, members: Ints) -> tuple[Floats, Floats]:
    """The height at x = 0, and the slope, of a line through the bins nearest to it. It never falls with x.

    Where the rate bends upwards, as with drag, the line is the tangent of a parabola through the bins.
    """
    near = slice(max(3, int((abs(x) < 1).sum())))
    x, heights, weight = x[near], heights[:, near], members[near] ** 0.25
    if len(x) < 2:
        return heights[:, 0], np.zeros(len(heights))
    fit = polyfit(x, heights.T, 1, w=weight)
    if len(x) > 4 and x[0] > x[-1]:
        parabola = polyfit(x, heights.T, 2, w=weight)
        fit = np.where(parabola[2] > 0, parabola[:2], fit)
    return np.where(fit[1] > 0, fit[0], heights[:, 0]), np.maximum(fit[1], 0)


def _second_factors(
    seen: Observations,
    rows: Ints,
    damage: Floats,
    expected: Floats,
    known: list[Floats | Ints],
    asked: list[Floats | Ints],
) -> Floats:
    """How the further conditions change the rate: by the state's own cell, or else by its like in
    other bins.
    """
    for place in range(1, len(known)):
        edges = _edges(np.asarray(known[place], np.float64), _SECOND_BINS)
        known[place], asked[place] = edges.searchsorted(known[place]), edges.searchsorted(asked[place])
    factors = np.ones((len(seen.weights), len(asked[0])))
    row_bin = np.asarray(known[0], np.int64)
    usual = (np.bincount(row_bin, expected) / np.bincount(row_bin))[row_bin]
    for first in (1, 0):
        row_label, label = _labels(known[first:], asked[first:])
        cells, cell = np.unique(row_label, return_inverse=True)
        # Across bins each counts by its time; within one, the cells must add up to the bin's damage.
        weight = np.divide(1, usual, out=np.zeros(len(rows)), where=usual > 0) if first else 1.0
        found, due = (seen.resampled_sums(rows, cell, weight * values) for values in (damage, expected))
        # A cell that holds only the calm end of a steep bin shows little, and is drawn towards 1.
        least = _LEAST_DUE * np.bincount(cell, weight * usual) / np.bincount(cell)
        lacking = np.maximum(least - np.bincount(cell, weight * expected), 0)
        found, due = found + lacking, due + lacking
        ratio = np.divide(
            found, due, out=np.ones_like(found), where=(due > 0) & (found > 0 if first else True)
        )
        filled = np.isin(label, cells)
        own = ratio[:, cells.searchsorted(label[filled])]
        if not first:  # The bin's own uncertainty is in its rate already.
            whole = seen.resampled_sums(rows, row_bin, damage) / np.maximum(
                seen.resampled_sums(rows, row_bin, expected), 1e-300
            )
            own = own / np.where(whole > 0, whole, 1.0)[:, np.asarray(asked[0], np.int64)[filled]]
        factors[:, filled] = own
    return factors
