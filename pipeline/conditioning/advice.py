"""Findings about a channel's samples, each with the setting that mends it. None names the channel."""

import math
from collections.abc import Iterator

from pipeline.arrays import Floats, Ints
from pipeline.conditioning.counts import QualityCounts
from pipeline.findings import Code, Finding

_BY_COUNT = {
    "undeclared": (
        Code.UNDECLARED_CODE,
        "equal a well-known code for a missing value, such as -9999, 7999 or 9.97e36, and those that pass "
        "the other tests count as stress",
        "Declare the code, as in [quality] missing = [-9999].",
    ),
    "missing": (Code.MISSING_SAMPLES, "are missing and count as gaps", "If they are many, check the logger."),
    "out_of_range": (
        Code.OUT_OF_RANGE,
        "are infinite or outside [quality] valid_range, and count as gaps",
        "If they are real peaks, widen the range.",
    ),
    "stuck": (
        Code.FLAT_LINE,
        "lie on flat lines, as from a stuck sensor, and count as gaps",
        'If the structure was at rest, raise [quality] flat_duration or set flat_lines = "ignore".',
    ),
    "constant": (
        Code.CONSTANT_STRESS,
        "are in blocks whose stress never changes, so they add no damage",
        "If the sensor was dead, list that time in [quality] exclude.",
    ),
    "spikes": (
        Code.SPIKES,
        "are suspected spikes, and were kept",
        'If they are false, set [quality] spikes = "remove".',
    ),
    "removed": (
        Code.SPIKES_REMOVED,
        "were removed as suspected spikes",
        'If they are real, set spikes = "keep".',
    ),
    "clipped": (
        Code.CLIPPING,
        "sit at a level where the sensor seems to clip. The true peaks were higher, so the damage is too low",
        "Widen the sensor's range, or list that time in [quality] exclude.",
    ),
    "no_temperature": (
        Code.MISSING_TEMPERATURE,
        "have no temperature to compensate with, and count as gaps",
        "If the thermometer logs seldom, raise temperature.max_gap.",
    ),
    "unsettled": (
        Code.FILTER_EDGES,
        "are too near a gap or an end of the record for the transfer table, and count as gaps",
        "A smoother table needs less.",
    ),
    "uneven": (
        Code.UNEVEN_SAMPLING,
        "are unevenly spaced in time, but the filter took them as even",
        "Check the time stamps, or do without low_pass and transfer.",
    ),
}

COARSE = 10
"""Samples per cycle below which the peaks are missed by enough to matter."""
EVENTS = 12
"""Standard deviations in the range of a period, beyond which it holds isolated events and not waves."""
PLAUSIBLE = {"concrete": (0.05, 150.0), "steel": (0.3, 2000.0)}
"""In MPa: the least range of a whole record, and the greatest stress, that are believable."""


def quality_findings(counts: QualityCounts) -> dict[str, Finding]:
    """One finding for each kind of fault in a record's summed counts, by the name of its count."""
    found = {
        name: Finding.of(code, f"{number:,} of {counts.rows:,} samples {fact}", remedy)
        for name, (code, fact, remedy) in _BY_COUNT.items()
        if (number := getattr(counts, name))
    }
    if number := counts.bad_temperatures:
        fact = f"{number:,} temperatures were dropped as missing codes, spikes or values outside "
        fact += "temperature.valid_range"
        found["bad_temperatures"] = Finding.of(Code.MISSING_TEMPERATURE, fact, "Check the thermometer.")
    return found


def sampling_findings(samples: Ints, crossings: Ints, std: Floats, ranges: Floats) -> Iterator[Finding]:
    """Whether the liveliest periods have too few samples per mean up-crossing to catch their peaks.

    Each argument has one value per period; a range is max - min. Quiet periods, and those of isolated events,
    are left out: their crossings are noise. A sine sampled n times a cycle at a random phase loses
    1 - sin(pi / n) / (pi / n) of its range on average.
    """
    judged = (std >= std.max(initial=0.0) / 2) & (ranges <= EVENTS * std)
    cycles, total = int(crossings[judged].sum()), float(samples[judged].sum())
    if cycles < 10 or total >= COARSE * (cycles + judged.sum()):
        return
    per_cycle = total / cycles
    angle = math.pi / max(per_cycle, 2)
    yield Finding.of(
        Code.COARSE_SAMPLING,
        f"There are only {per_cycle:.1f} samples per cycle, so peaks are missed: ranges are about "
        f"{1 - math.sin(angle) / angle:.0%} too small on average, and the damage by much more",
        f"Sample at least {COARSE} times per cycle. If these cycles are only noise, set low_pass.",
    )


def plausibility_findings(lowest: float, highest: float, material: str) -> Iterator[Finding]:
    """Whether a whole record's extremes, in MPa, are not believable for the material."""
    least, greatest = PLAUSIBLE.get(material, (-math.inf, math.inf))
    if abs(peak := max(lowest, highest, key=abs)) > greatest:
        fact = f"The stress reaches {peak:.4g} MPa, more than {material} can bear"
        remedy = "Check unit, modulus or gain, and zero; declare any missing code in [quality] missing."
        yield Finding.of(Code.IMPLAUSIBLE_STRESS, fact, remedy)
    elif (size := highest - lowest) < least:
        fact = f"The stress varies by only {size:.2g} MPa over the whole record, very little for {material}"
        yield Finding.of(Code.IMPLAUSIBLE_STRESS, f"{fact} under load", "Check unit, and modulus or gain.")
