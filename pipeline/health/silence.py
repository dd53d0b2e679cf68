"""Dead gauges: noise or a rail in place of the structure's response."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault, spread_of
from pipeline.health.witnesses import CONDITIONS, Conditions, explained_by

_WHITE = 0.8
"""The share of the level that noise must make up."""
_LOW = 0.25
"""The share of the usual response that may be left."""


class Silence(NamedTuple):
    """The cells in which a gauge shows no response, and its usual level."""

    cells: Mask
    white: Mask
    usual: float


def silence_of(gauge: GaugeHistory, grid: CellGrid) -> Silence:
    white = gauge.noise > _WHITE * gauge.level
    live = gauge.level[gauge.known & ~white]
    usual = float(np.quantile(live, 0.75) if len(live) >= 2 else np.nanquantile(gauge.level, 0.95))
    low = _steady(gauge, gauge.level < 0.1 * usual, grid.per_day) | white & (gauge.level < _LOW * usual)
    # Noise that is as large as the response was shows itself only by being white and even, for longer than a
    # calm.
    drowned = (np.abs(gauge.noise / gauge.level - 1) < 0.07) & (len(live) >= 2)
    return Silence(low | _steady(gauge, drowned, 4 * grid.per_day), white, usual)


def _steady(gauge: GaugeHistory, chosen: Mask, size: int) -> Mask:
    """The chosen cells that lie among `size` in a row whose level does not change, as with hum or noise."""
    cells, size, steady = np.flatnonzero(chosen), max(size, 3), np.zeros(len(chosen), np.bool_)
    if len(cells) >= size:
        runs = np.lib.stride_tricks.sliding_window_view(cells, size)
        unbroken = np.ptp(gauge.known.cumsum()[runs[:, [0, -1]]], axis=1) < size
        steady[runs[unbroken & (np.log(gauge.level[runs]).std(axis=1) < 0.03)].ravel()] = True
    return steady


def _runs(silent: Mask, known: Mask) -> list[np.ndarray]:
    """The cells of each stretch of silence. One cell that is not silent does not end a long one."""
    cells = np.flatnonzero(known)
    own = np.pad(silent[cells], 3)
    own[3:-3] |= own[:-6] & own[1:-5] & own[2:-4] & own[4:-2] & own[5:-1] & own[6:]
    edges = np.flatnonzero(np.diff(own)) - 2
    return [cells[first:stop] for first, stop in edges.reshape(-1, 2)]


def _at_rest(run: np.ndarray, live: Mask, conditions: Conditions) -> bool:
    """Whether some condition is, throughout, unlike those under which the gauge responds."""
    for values in conditions.values():
        if values.dtype.kind == "U":
            levels, counts = np.unique(values[live], return_counts=True)
            unlike = ~np.isin(values[run], ["", *levels[counts > 0.05 * counts.sum()]])
        elif len(seen := values[live & ~np.isnan(values)]):
            low, high = np.quantile(seen, (0.08, 0.92))
            unlike = (values[run] < low) | (values[run] > high)
        else:
            continue
        if unlike.mean() >= 0.8:
            return True
    return False


def dead_stretches(
    gauge: GaugeHistory,
    silence: Silence,
    others: Mapping[str, tuple[GaugeHistory, Silence]],
    peers: Sequence[str],
    conditions: Conditions,
    grid: CellGrid,
    filtered: bool,
) -> list[SensorFault]:
    """Silences of most of a day that neither witnesses nor the structure's habits explain.

    Noise that has been `filtered` is not white.
    """
    runs, faults = _runs(silence.cells, gauge.known), []
    live, last = gauge.known & ~silence.cells, np.flatnonzero(gauge.known)[-1]
    for run in (own for own in runs if len(own) >= 0.75 * grid.per_day):
        if not live.any() or _at_rest(run, live, conditions):
            continue
        known = [name for name, (other, _) in others.items() if other.known[run].mean() > 0.5]
        alive = [name for name in known if _responds(*others[name], run)]
        witnesses = [name for name in alive if name in peers]
        if 2 * len(witnesses) < len([name for name in known if name in peers]) or not witnesses:
            rests = (own for own in runs if own is not run and own[-1] != last and _alike(gauge, own, run))
            if any(3 * len(own) >= len(run) for own in rests):
                continue
            driven = (
                explained_by(np.log(np.where(live, gauge.level, np.nan)), conditions, grid, True) is not None
            )
            # If all fall silent together, the structure is likelier to rest than the logger to fail.
            lasting = run[-1] == last and len(run) > 14 * grid.per_day
            heard = filtered or silence.white[run].mean() > 0.5
            if (
                not heard
                or (_breathes(gauge, run) and not lasting)
                or (known and not alive and not (driven or lasting))
            ):
                continue
            witnesses = [*alive[:3], *[CONDITIONS] * driven]
        faults.append(_with_edges(gauge, run, silence, tuple(witnesses)))
    return faults


def _responds(gauge: GaugeHistory, silence: Silence, run: np.ndarray) -> bool:
    return bool(
        (silence.cells | silence.white)[run].mean() < 0.5
        and np.nanquantile(gauge.level[run], 0.75) > 0.15 * silence.usual
    )


def _breathes(gauge: GaugeHistory, run: np.ndarray) -> bool:
    """Whether the mean still follows the day's warmth or the tide, as that of a gauge on a resting
    structure."""
    return bool(len(run) > 2 and spread_of(np.diff(gauge.mean[run], 2)) > 0.15 * np.median(gauge.level[run]))


def _alike(gauge: GaugeHistory, one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two silences have the same noise, and means no further apart than the mean wanders."""
    ratio, apart = (np.median(own[one]) - np.median(own[other]) for own in (np.log(gauge.level), gauge.mean))
    live = np.delete(gauge.mean, other)
    return bool(abs(ratio) < 0.7 and abs(apart) < 4 * spread_of(live) + np.nanmax(gauge.level))


def _with_edges(
    gauge: GaugeHistory, run: np.ndarray, silence: Silence, witnesses: tuple[str, ...]
) -> SensorFault:
    """The cells in which it died and came back hold some of the fault, such as the leap to a rail."""
    first, last = run[0], run[-1]
    first -= first > 0 and gauge.known[first - 1] and gauge.first[first] - gauge.last[first - 1] < 60e9
    last += (
        last + 1 < len(gauge.known)
        and gauge.known[last + 1]
        and gauge.first[last + 1] - gauge.last[last] < 60e9
    )
    share = float(np.median(gauge.level[run])) / silence.usual
    return SensorFault("dead_gauge", int(gauge.first[first]), int(gauge.last[last]), share, witnesses)
