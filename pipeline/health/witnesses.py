"""What the other gauges and the conditions say that a gauge should have read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints, Mask
from pipeline.health.history import CellGrid, GaugeHistory, spread_of

Conditions = Mapping[str, NDArray[Any]]
"""By name, the value in each cell: a number or NaN, or else a category or ""."""
CONDITIONS = "the conditions"

_MOST_PEERS = 3
_LEAST_CELLS, _LEAST_MOMENTS = 10, 8


def peers_of(
    histories: Mapping[str, GaugeHistory], grid: CellGrid, columns: Mapping[str, set[str]]
) -> dict[str, list[str]]:
    """For each gauge, the few whose level best rises and falls with its own, and that share no column."""
    names = list(histories)
    changes = grid.changes(np.log([own.level for own in histories.values()]))
    for own in changes:  # A fault is one huge change, which must not decide.
        limit = 3 * spread_of(own)
        own.clip(-limit, limit, out=own)
    known, changes = (~np.isnan(changes)).astype(np.float32), np.nan_to_num(changes).astype(np.float32)
    squares = (changes**2) @ known.T
    likeness = (
        (changes @ changes.T) / np.sqrt(squares * squares.T + 1e-30) * (known @ known.T >= _LEAST_CELLS)
    )
    peers = {}
    for name, row in zip(names, likeness, strict=True):
        alike = (names[other] for other in np.argsort(-row) if row[other] > 0.4)
        peers[name] = [other for other in alike if not columns[name] & columns[other]][:_MOST_PEERS]
    return peers


def _basis(values: NDArray[Any], used: Mask, logarithmic: bool) -> Floats:
    """Columns from which any broken line in one condition can be made."""
    if values.dtype.kind == "U":
        levels, counts = np.unique(values[used & (values != "")], return_counts=True)
        columns = values[:, None] == levels[np.argsort(-counts)[1:8]]
        return np.where(values[:, None] == "", np.nan, columns)
    seen = values[used & ~np.isnan(values)]
    if len(seen) < _LEAST_CELLS or not np.ptp(seen):
        return np.empty((len(values), 0))
    if logarithmic and seen.min() > 0:
        values, seen = np.log(values.clip(seen.min() / 2)), np.log(seen)
    knots = np.quantile(seen, (0.2, 0.5, 0.8)) if len(seen) > 30 * _LEAST_CELLS else ()
    return np.asarray(np.column_stack([values, *(np.maximum(values, knot) for knot in knots)]) / seen.std())


def explained_by(values: Floats, conditions: Conditions, grid: CellGrid, logarithmic: bool) -> Floats | None:
    """The course of the values that follows from the conditions, up to a constant; None if they explain
    little.

    The fit is to the changes over a day, so that a step or a slow drift does not enter it.
    """
    bases = [_basis(own, ~np.isnan(values), logarithmic) for own in conditions.values()]
    basis = np.hstack(
        [np.empty((len(values), 0)), *(own for own in bases if own.size and np.isnan(own).mean() < 0.5)]
    )
    x, y = grid.changes(basis.T, grid.per_day).T, grid.changes(values, grid.per_day)
    used = ~np.isnan(y) & ~np.isnan(x).any(axis=1)
    if not basis.size or used.sum() < max(3 * basis.shape[1], _LEAST_CELLS):
        return None
    x, y, rows = x[used], y[used], np.ones(used.sum(), np.bool_)
    for _ in range(3):
        factors = np.linalg.lstsq(x[rows], y[rows], rcond=1e-4)[0]
        rest = y - x @ factors
        rows = np.abs(rest) <= 3 * spread_of(rest) + 1e-12
    return basis @ factors if spread_of(rest) < 0.7 * spread_of(y) else None


def scaled_to(values: Floats, witness: Floats, grid: CellGrid) -> Floats:
    """A peer's logarithmic level as it bears on these: one gauge may follow the load squared, and one not."""
    own, other = grid.changes(np.array([values, witness]), grid.per_day)
    both = ~np.isnan(own + other)
    sizes = (
        (np.median(np.abs(own[both])), np.median(np.abs(other[both])))
        if both.sum() > 10 * _LEAST_CELLS
        else (1, 1)
    )
    slope = float(sizes[0] / (sizes[1] or 1))
    return min(
        (witness, witness * slope), key=lambda fitted: spread_of(grid.changes(values - fitted, grid.per_day))
    )


def _likeness(one: NDArray[Any], other: NDArray[Any]) -> tuple[Floats, Floats]:
    """For each cell, the factor from the `other` moments to the one, and their correlation."""
    known = ~np.isnan(one + other)
    one, other, enough = (
        np.where(known, one, 0),
        np.where(known, other, 0),
        np.where(known.sum(axis=1) >= _LEAST_MOMENTS, 1, np.nan),
    )
    both, first, second = (
        np.einsum("ij,ij->i", a, b) * enough for a, b in ((one, other), (one, one), (other, other))
    )
    return both / (second + 1e-30), both / np.sqrt(first * second + 1e-30)


def agreement(one: GaugeHistory, other: GaugeHistory) -> Floats:
    """From -1 to 1, how two gauges move together from moment to moment."""
    return _likeness(one.moments, other.moments)[1]


def against_field(
    gauge: GaugeHistory, others: Sequence[GaugeHistory], grid: CellGrid
) -> tuple[Floats, Floats] | None:
    """The gauge as a factor on what the others together say of its moments, and the share that this misses.

    Gauges on one section follow from each other whatever the load's direction. None if this one does not.
    """
    if len(others) < 2:
        return None
    shared = ~np.isnan(sum((own.moments for own in others), gauge.moments))
    known = np.all(
        [shared.sum(axis=1) >= _LEAST_MOMENTS, *(own.noise < 0.3 * own.level for own in (gauge, *others))],
        axis=0,
    )
    if len(early := np.flatnonzero(known)[: 7 * grid.per_day]) < grid.per_day:
        return None
    theirs = np.stack([own.moments for own in others], axis=-1)

    def fitted(cells: Ints) -> tuple[NDArray[Any], float]:
        scale = gauge.level[cells, None]
        x, y = (
            (theirs[cells] / scale[..., None])[shared[cells]],
            (gauge.moments[cells] / scale)[shared[cells]],
        )
        weights = np.linalg.lstsq(x, y)[0]
        return weights.astype(np.float32), float(np.mean((y - x @ weights) ** 2))

    # A fault within the first week spoils the fit to it.
    (weights, misfit), first_days = fitted(early), fitted(early[: 2 * grid.per_day])
    if misfit > 5 * first_days[1] + 0.002:
        weights, early = first_days[0], early[: 2 * grid.per_day]
    factor, alike = _likeness(gauge.moments, theirs @ weights)
    missed = np.where(known, (1 - alike**2).clip(0), np.nan)
    return (
        (np.where(known & (missed < 0.3), factor, np.nan), missed)
        if np.quantile(missed[early], 0.9) < 0.1
        else None
    )
