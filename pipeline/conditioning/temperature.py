"""The part of a gauge's reading that temperature causes."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Mask, Samples
from pipeline.conditioning.quality import Flag, Limits, examine
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only


class Compensation(NamedTuple):
    """The effect is coefficient x (temperature - reference), in the thermometer's own unit."""

    column: str
    coefficient: float
    reference: float
    max_gap: int
    limits: Limits


class Effect(NamedTuple):
    """The apparent reading at each of a gauge's times."""

    values: Floats
    known: Mask
    interpolated: Mask
    rejected: Ints
    """The times of the temperatures that failed their tests."""


def temperature_effect(time: Ints, thermometer: Samples, compensation: Compensation) -> Effect:
    """Interpolate between sound temperatures at most `max_gap` apart; nothing is extrapolated."""
    faults, (stamps, degrees), *_ = examine(thermometer, compensation.limits)
    rejected = stamps[:0]
    if faults is not None:
        rejected = thermometer.time[(faults >= Flag.REMOVED) & ~np.isnan(thermometer.values)]
    effect = np.empty(len(time))
    known, interpolated = np.zeros(len(time), np.bool_), np.zeros(len(time), np.bool_)
    apparent = compensation.coefficient * (degrees - compensation.reference)
    times = read_only(time, np.int64), read_only(stamps, np.int64)
    _interpolate(*times, apparent, compensation.max_gap, effect, known, interpolated)
    return Effect(effect, known, interpolated, rejected)


@kernel
def _interpolate(
    time: Ints, stamps: Ints, values: Floats, max_gap: int, out: Floats, known: Mask, interpolated: Mask
) -> None:
    after = 0
    for i in range(len(time)):
        while after < len(stamps) and stamps[after] < time[i]:
            after += 1
        out[i] = 0.0
        if after == len(stamps):
            continue
        ahead = stamps[after] - time[i]
        if ahead == 0:
            out[i], known[i] = values[after], True
        elif after > 0 and stamps[after] - stamps[after - 1] <= max_gap:
            width = stamps[after] - stamps[after - 1]
            out[i] = values[after] - (values[after] - values[after - 1]) * (ahead / width)
            known[i] = interpolated[i] = True
