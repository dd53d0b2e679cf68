"""The Miner sum of counted cycles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import as_curve
from pipeline.damage.check import Check
from pipeline.damage.findings import cycle_findings, floor_findings
from pipeline.damage.frequency_floor import MIN_FREQUENCY, floored
from pipeline.damage.given_cycles import take_cycles
from pipeline.damage.load_spectrum import SpectrumSettings
from pipeline.errors import faults_in
from pipeline.findings import warn_of
from pipeline.units import quantity

if TYPE_CHECKING:
    from pandas import DataFrame


def miner_sum(
    cycles: "Cycles | DataFrame",
    curve: object,
    *,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    load_factors: str | Mapping[str, float] = "none",
    frequency_correction: bool | Literal["full"] | None = None,
    min_frequency: float | str = MIN_FREQUENCY,
    unit: str | None = None,
    modulus: float | str | None = None,
) -> float:
    """The Miner sum of `cycles` on `curve`: the sum of count / N.

    Args:
        cycles: `Cycles`, tension positive; or a table as a DataFrame, a dict or a path, with the columns
            `count` and either `min` and `max`, or `range` and `mean`, and optionally `frequency` (Hz). The
            means may be left out if the curve ignores them. Stresses are MPa, unless they carry a unit.
        curve: One made by `curve()`, or any object with `log_n`.
        permanent, static: Stresses that are added to every cycle, in MPa or with a unit.
        load_factors: The name of a set, or the factors on permanent, static and fluctuating stress.
        frequency_correction: True to correct cycles below 1 Hz, "full" to correct faster ones too, or False.
            By default only the curve `tno` is corrected, and concrete curves with a `test_frequency`, which
            then takes the place of 1 Hz.
        min_frequency: No cycle is corrected as slower than this, in Hz.
        unit: The unit of the cycles, in place of the one that they carry.
        modulus: Young's modulus, in MPa or with its unit, for cycles of strain.

    Returns:
        The damage. A `FatigueWarning` tells of a converted unit, of what was assumed, of cycles that reach
        the static strength or lie outside the curve, and of what the curve does not hold for.
    """
    keys = {"load_factors": load_factors, "frequency_correction": frequency_correction}
    check = Check.parse({"curve": as_curve(curve), **keys})
    with faults_in("min_frequency"):
        floor = quantity(min_frequency, "Hz")
    given = SpectrumSettings.parse(
        {"permanent": permanent, "static": static, "unit": unit, "modulus": modulus}
    )
    taken, findings, *_ = take_cycles(cycles, check, given, given.permanent + given.static)
    frequency = floored(taken.frequency, floor)
    harm = check.assess(taken.min, taken.max, taken.count, frequency, given.permanent, given.static)
    warn_of([*findings, *cycle_findings(check, taken, harm)])
    warn_of(floor_findings(taken.frequency, floor, check.correction.exponent))
    return float(harm.damage.sum())
