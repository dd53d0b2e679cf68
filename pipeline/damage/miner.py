"""The Miner sum of counted cycles."""

from collections.abc import Mapping
from typing import Literal

from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import as_curve
from pipeline.damage.check import Check
from pipeline.damage.findings import cycle_findings, floor_findings
from pipeline.damage.frequency_floor import MIN_FREQUENCY, floored
from pipeline.findings import warn_of
from pipeline.units import quantity


def miner_sum(
    cycles: Cycles,
    curve: object,
    *,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    load_factors: str | Mapping[str, float] = "none",
    frequency_correction: bool | Literal["full"] | None = None,
    min_frequency: float | str = MIN_FREQUENCY,
) -> float:
    """The sum of count / N over `cycles`, which are in MPa with tension positive.

    `curve` is one made by `curve()`, or any object with `log_n`. The stresses `permanent` and `static` are
    added to every cycle. `load_factors` names a set, or gives the factors on permanent, static and
    fluctuating stress. `frequency_correction` is True to correct cycles below 1 Hz, "full" to correct faster
    ones too, or False; by default only the curve `tno` is corrected, and concrete curves with a
    `test_frequency`, which then takes the place of 1 Hz. No cycle is corrected as slower than
    `min_frequency` (Hz).

    A `FatigueWarning` tells of cycles that reach the static strength, lie outside the curve or are slower
    than `min_frequency`, of a curve that could not be checked against its source, and of what the curve
    assumes or does not hold for.
    """
    keys = {"load_factors": load_factors, "frequency_correction": frequency_correction}
    check = Check.parse({"curve": as_curve(curve), **keys})
    floor, resting = quantity(min_frequency, "Hz"), (quantity(permanent, "MPa"), quantity(static, "MPa"))
    harm = check.assess(cycles.min, cycles.max, cycles.count, floored(cycles.frequency, floor), *resting)
    warn_of(cycle_findings(check, cycles, harm))
    warn_of(floor_findings(cycles.frequency, floor, check.correction.exponent))
    return float(harm.damage.sum())
