"""The quality tests of one raw column, in order, and the flag that they give each sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints, Mask, Samples
from pipeline.conditioning.bursts import find_bursts
from pipeline.conditioning.plateaus import REST_WITHIN, find_clipped, find_stuck
from pipeline.conditioning.sample_statistics import Statistics, sample_statistics
from pipeline.conditioning.spikes import find_spikes

LARGEST = 1e30
"""No measurement is larger. Fill values, such as netCDF's 9.97e36, are."""
KNOWN_CODES = frozenset(
    sign * code
    for code in (999, 999.9, 999.99, 999.25, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768)
    for sign in (1, -1)
) | {65535, 2**31 - 1, -(2**31), 1 - 2**31, 1e20}
"""What loggers and archives commonly write for no value."""
_KNOWN = KNOWN_CODES | {float(np.float32(code)) for code in KNOWN_CODES}

Faults = NDArray[np.uint8]


class Flag:
    """What is wrong with a sample, the gravest last. From REMOVED on, the sample is dropped.

    These are plain ints because numpy widens an array of bytes to compare it with an enum.
    """

    NONE = 0
    CLIPPED = 1
    SPIKE = 2
    REMOVED = 3
    STUCK = 4
    OUT_OF_RANGE = 5
    MISSING = 6
    EXCLUDED = 7


FLAG_NAMES = (
    "",
    "clipped",
    "suspected spike",
    "removed spike",
    "stuck",
    "out of range",
    "missing",
    "excluded",
)


class Limits(NamedTuple):
    """The tests' settings, in the column's own unit and in ns. None turns a test off."""

    codes: tuple[float, ...]
    low: float
    high: float
    excluded: tuple[tuple[int, int], ...]
    spike_threshold: float | None
    remove_spikes: bool
    flat_duration: int | None

    @property
    def context(self) -> int:
        """Nanoseconds around a sample that decide whether it is stuck."""
        return (REST_WITHIN + 1) * (self.flat_duration or 0)


class Examined(NamedTuple):
    """What the quality tests found in one column."""

    faults: Faults | None
    """A Flag for each sample, or None if all are sound."""
    kept: Samples
    """The samples that are not dropped."""
    undeclared: Ints
    """The times of samples that look like a missing code which the config does not name."""
    bursts: Ints = np.empty(0, np.int64)
    """The times of the suspected spikes that are in bursts."""


def select(time: Ints, values: Floats, keep: Mask) -> Samples:
    """Keep the samples where `keep` is true. Nothing is copied if that is all of them."""
    return Samples(time, values) if keep.all() else Samples(time[keep], values[keep])


def examine(samples: Samples, limits: Limits) -> Examined:
    """Run the tests. Each sees only the samples that those before it left."""
    time, values = samples
    if not len(time):
        return Examined(None, samples, time)
    # The small excess keeps rounding, and so the unit, from deciding ties between whole counts.
    threshold = (limits.spike_threshold or np.inf) * 1.001
    found = sample_statistics(values, threshold)
    faults = _declared_faults(samples, found, limits)
    if faults is None:
        return _examine_valid(samples, found, limits, threshold)
    beyond = (faults == Flag.OUT_OF_RANGE).nonzero()[0]
    fills = time[beyond[(np.abs(values[beyond]) >= LARGEST) & np.isfinite(values[beyond])]]
    valid = faults == Flag.NONE
    rest = select(time, values, valid)
    if not len(rest.time):
        return Examined(faults, rest, fills)
    outcome = _examine_valid(rest, sample_statistics(rest.values, threshold), limits, threshold)
    if outcome.faults is not None:
        faults[valid] = outcome.faults
    return Examined(faults, outcome.kept, np.append(fills, outcome.undeclared), outcome.bursts)


def code_tolerance(code: float) -> float:
    """Wide enough for a code that went through float32, or a fill value written with three digits."""
    return abs(code) * (1e-3 if abs(code) >= LARGEST else 2.0**-23)


def _declared_faults(samples: Samples, found: Statistics, limits: Limits) -> Faults | None:
    """Flag the missing, out-of-range and excluded samples. Return None if there are none."""
    time, values = samples
    first, last = int(time[0]), int(time[-1])
    excluded = [(start, end) for start, end in limits.excluded if start <= last and end > first]
    codes = [
        c
        for c in limits.codes
        if not (c + code_tolerance(c) < found.low or c - code_tolerance(c) > found.high)
    ]
    if limits.low <= found.low and found.high <= limits.high and not excluded and not codes:
        return None
    faults = np.zeros(len(values), np.uint8)
    faults[(values < limits.low) | (values > limits.high)] = Flag.OUT_OF_RANGE
    faults[np.isnan(values)] = Flag.MISSING
    for code in limits.codes:
        faults[(values >= code - code_tolerance(code)) & (values <= code + code_tolerance(code))] = (
            Flag.MISSING
        )
    for interval in excluded:
        faults[slice(*time.searchsorted(interval))] = Flag.EXCLUDED
    return faults if faults.any() else None


def _examine_valid(samples: Samples, found: Statistics, limits: Limits, threshold: float) -> Examined:
    time, values = samples
    spikes = bursts = time[:0]
    if limits.spike_threshold:
        spikes, bursts = find_spikes(time, values, found, threshold), find_bursts(values, found, threshold)
        if len(bursts):  # One value that is held for a while is a spike.
            spikes, bursts = (
                np.union1d(spikes, bursts),
                bursts[: len(bursts) * (not np.isin(bursts, spikes).all())],
            )
    stuck = _stuck(samples, found, limits)
    if len(spikes) or len(stuck):
        faults = np.zeros(len(values), np.uint8)
        faults[spikes] = Flag.REMOVED if limits.remove_spikes else Flag.SPIKE
        faults[stuck] = Flag.STUCK
        if found.ties > 1 and len(live := (faults == Flag.NONE).nonzero()[0]):
            # A spike would hide the level of clipping, and pass for life in a stuck sensor.
            rest = Samples(time[live], values[live])
            narrowed = found._replace(low=rest.values.min(), high=rest.values.max())
            faults[live[_clipped(rest, narrowed)]] = Flag.CLIPPED
            faults[live[_stuck(rest, found, limits)]] = Flag.STUCK
    elif len(clipped := _clipped(samples, found)):
        faults = np.zeros(len(values), np.uint8)
        faults[clipped] = Flag.CLIPPED
    else:
        return Examined(None, samples, _undeclared(samples, found))
    return Examined(
        faults, select(time, values, faults < Flag.REMOVED), _undeclared(samples, found), time[bursts]
    )


def _stuck(samples: Samples, found: Statistics, limits: Limits) -> Ints:
    if not found.ties or limits.flat_duration is None:
        return samples.time[:0]
    return find_stuck(*samples, found.resolution, limits.flat_duration)


def _clipped(samples: Samples, found: Statistics) -> Ints:
    if found.ties < 2:
        return samples.time[:0]
    extremes = found.low, found.high
    return np.concatenate([find_clipped(*samples, level, found.resolution) for level in extremes])


def _undeclared(samples: Samples, found: Statistics) -> Ints:
    """Return the times at which an extreme is a well-known code and stands apart from the other values."""
    time, values = samples
    codes = undeclared_codes(values, found.low, found.high)
    return np.concatenate([time[:0], *(time[values == code] for code in codes)])


def undeclared_codes(values: Floats, low: float, high: float) -> list[float]:
    """Those of the extremes `low` and `high` that are well-known codes, and far from the other values."""
    known = {low, high} & _KNOWN
    return [code for code in known if _stands_apart(code, values[(values != low) & (values != high)])]


def _stands_apart(code: float, others: Floats) -> bool:
    if not len(others):
        return True
    low, high = others.min(), others.max()
    return bool(max(low - code, code - high) > (high - low) / 2)


_QARTOD = np.array([1, 3, 3, 4, 4, 4, 9, 2], np.uint8)


def qartod_flags(samples: Samples, limits: Limits) -> Faults:
    """Flag each sample: 1 pass, 2 not evaluated (excluded), 3 suspect (kept), 4 fail (dropped), 9 missing."""
    faults, _, undeclared, _ = examine(samples, limits)
    flags = np.ones(len(samples.time), np.uint8) if faults is None else _QARTOD[faults]
    coded = samples.time.searchsorted(undeclared)
    flags[coded] = np.maximum(flags[coded], 3)
    return flags
