"""Stress from several gauges that are each calibrated on their own: a sum of terms, or a field that is
fitted."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints, Mask, Samples
from pipeline.conditioning.noise import window_noise

Design = tuple[tuple[float, ...], ...]
"""For each gauge, what it reads of each part of the field: of a + b cos t + c sin t, a row 1, cos t, sin
t."""

WORST_CONDITION = 30.0
"""How many times a fit may magnify the errors of its gauges."""
_WINDOW = 60 * NS
_DWARFED = 5.0


class Field(NamedTuple):
    """The parts of the field, wherever enough gauges are sound. Of a sum, the parts are the gauges."""

    time: Ints
    parts: Floats
    misfit: Floats
    """For each gauge, the mean and the deviation of what it reads beyond the field; NaN if none is spare."""


@lru_cache(1024)
def solution(design: Design, sound: tuple[bool, ...]) -> Floats | None:
    """The weights of the sound gauges in each part, by least squares. None if they do not tell the field."""
    rows = np.array(design)[np.array(sound)]
    if len(rows) < rows.shape[1] or np.linalg.cond(rows) > WORST_CONDITION:
        return None
    return np.asarray(np.linalg.pinv(rows), np.float64)


def fit_field(gauges: Sequence[Samples], design: Design | None) -> Field:
    time = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), (own.time for own in gauges))
    values, sound = np.zeros((len(gauges), len(time))), np.zeros((len(gauges), len(time)), np.bool_)
    for row, own in enumerate(gauges):
        places = slice(None) if len(own.time) == len(time) else time.searchsorted(own.time)
        values[row, places], sound[row, places] = own.values, True
    misfit = np.full((len(gauges), 2), np.nan)
    if design is None:
        return Field(time[known := sound.all(axis=0)], values[:, known], misfit)
    matrix, parts, known = (
        np.array(design),
        np.zeros((len(design[0]), len(time))),
        np.zeros(len(time), np.bool_),
    )
    if len(gauges) > len(parts) and len(time):
        _drop_silent(time, values, sound, design)
    most = 0
    for pattern, samples in _patterns(sound):
        if (weights := solution(design, tuple(pattern.tolist()))) is not None:
            read = values[:, samples][pattern]
            parts[:, samples], known[samples] = (fitted := np.einsum("ij,jk->ik", weights, read)), True
            if len(read) > len(parts) and read.shape[1] > most:
                rest, most, misfit[:] = (
                    read - np.einsum("ij,jk->ik", matrix[pattern], fitted),
                    read.shape[1],
                    np.nan,
                )
                misfit[pattern] = np.column_stack([rest.mean(axis=1), rest.std(axis=1)])
    return Field(time, parts, misfit) if known.all() else Field(time[known], parts[:, known], misfit)


def _patterns(sound: Mask) -> list[tuple[Mask, slice | Mask]]:
    """Each choice of sound gauges that occurs, with its samples."""
    first = np.append(0, 1 + np.flatnonzero((sound[:, 1:] != sound[:, :-1]).any(axis=0)))
    if len(first) == 1:
        return [(sound[:, 0], slice(None))] if sound.size else []
    patterns, which = np.unique(sound[:, first], axis=1, return_inverse=True)
    which = which.repeat(np.diff(first, append=sound.shape[1]))
    return [(pattern, which == number) for number, pattern in enumerate(patterns.T)]


def _drop_silent(time: Ints, values: Floats, sound: Mask, design: Design) -> None:
    """Unmark the minutes in which a gauge reads only noise while the others say that it should move.

    The minutes on either side go too, since it died or came back in one of them.
    """
    edges = np.append(np.flatnonzero(np.diff(time // _WINDOW, prepend=-(2**62))), len(time))
    sizes, first = np.diff(edges), edges[:-1]

    def variance(rows: Floats) -> Floats:
        centred = rows - (np.add.reduceat(rows, first, axis=-1) / sizes).repeat(sizes, axis=-1)
        return np.asarray(np.add.reduceat(centred**2, first, axis=-1) / sizes)

    spread, whole = variance(values), np.logical_and.reduceat(sound, first, axis=1)
    white = np.array([window_noise(own, edges) for own in values]) > 0.25 * spread
    quiet = whole & white & (_DWARFED**2 * spread < (spread * whole).max(axis=0))
    for row in np.flatnonzero(quiet.any(axis=1)):
        witnesses, silent = whole & ~quiet, np.zeros(len(sizes), np.bool_)
        for pattern in np.unique(witnesses[:, quiet[row]], axis=1).T:
            if (weights := solution(design, tuple(pattern.tolist()))) is not None:
                expected = variance(np.einsum("j,jk->k", design[row] @ weights, values[pattern]))
                silent |= (
                    quiet[row] & (pattern == witnesses.T).all(axis=1) & (expected > _DWARFED**2 * spread[row])
                )
        # A dead gauge stays dead while the load happens to spare its place.
        runs = np.cumsum(~quiet[row])
        silent = quiet[row] & np.isin(runs, runs[silent])
        sound[row] &= ~(np.convolve(silent, [1, 1, 1])[1:-1] > 0).repeat(sizes)
