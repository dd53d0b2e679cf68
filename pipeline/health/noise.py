"""Noise or hum that a gauge did not have at first."""

import numpy as np

from pipeline.arrays import Mask
from pipeline.health.history import CellGrid, GaugeHistory, SensorFault

_FLOOR_DAYS = 7


def added_noise(gauge: GaugeHistory, grid: CellGrid) -> list[SensorFault]:
    """Days on which the noise is far above what the first weeks showed at such a response."""
    cells = np.flatnonzero(gauge.known & ~np.isnan(gauge.noise))
    if len(cells) < 4 * grid.per_day:
        return []
    noise, response = gauge.noise[cells], gauge.response[cells]
    early = slice(max(min(len(cells) // 4, 28 * grid.per_day), 2 * grid.per_day))
    # Waves that are short against the step between samples pass for some noise.
    active = response[early] >= np.median(response[early])
    leak, quiet = np.quantile((noise / response)[early][active], 0.9), np.median(noise[early])
    usual, audible = np.maximum(quiet, leak * response), noise > 0.05 * np.median(response)
    loud = _throughout(audible & (noise > (2 + 8 * leak) * usual), grid.per_day, 0.75)
    # Less noise shows as a floor: for a week it never falls with the load, and in calms it exceeds any leak.
    week = _FLOOR_DAYS * grid.per_day
    if (raised := _throughout(audible & (noise > 1.5 * quiet), week, 1)).any():
        beyond = noise > 1.3 * np.quantile((noise / response)[early], 0.95) * response
        on_floor = noise < 1.2 * np.quantile(noise[raised], 0.1)
        loud |= _throughout(raised & beyond & on_floor, week, 0.25)
    if not loud.any():
        return []
    first, last = np.flatnonzero(loud)[[0, -1]]
    if raised[last]:
        last += int(np.append(raised[last:], False).argmin()) - 1
    # A storm can hide its beginning, but before that the noise was at times below its floor.
    floor = np.quantile(noise[loud][:week], 0.1)
    calmer = np.flatnonzero(noise[:first] < np.minimum(0.85 * floor, 1.3 * usual[:first]))
    start = calmer[-1] + 1 if len(calmer) else first
    size, level = (
        float(np.sqrt(np.mean(noise[loud] ** 2))),
        float(np.quantile(response[first : last + 1], 0.9)),
    )
    return [
        SensorFault("noise", int(gauge.first[cells[start]]), int(gauge.last[cells[last]]), size, level=level)
    ]


def _throughout(chosen: Mask, size: int, share: float) -> Mask:
    """The chosen ones that lie among `size` in a row of which that `share` is chosen."""
    if len(chosen) < size:
        return np.zeros(len(chosen), np.bool_)
    enough = np.convolve(chosen, np.ones(size), "valid") >= share * size
    return chosen & (np.convolve(enough, np.ones(size)) > 0)
