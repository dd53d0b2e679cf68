"""The Miner sum of counted cycles."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pipeline.arrays import Floats
from pipeline.curves.base import Curve
from pipeline.curves.catalogue import as_curve
from pipeline.damage.check import Check
from pipeline.damage.cycle_damage import CycleDamage
from pipeline.damage.frequency_floor import MIN_FREQUENCY, floored
from pipeline.units import quantity

if TYPE_CHECKING:
    from pipeline.counting.cycles import Cycles


def miner_sum(
    cycles: "Cycles",
    curve: object,
    *,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    load_factors: str | Mapping[str, float] = "none",
    frequency_correction: bool | Literal["full"] | None = None,
    min_frequency: float | str = MIN_FREQUENCY,
) -> float:
    """The sum of count / N over `cycles` (MPa, tension positive) on a curve, or any object with `log_n`.

    `permanent` and `static` stresses are added to the cycles. By default the curve `tno` is corrected for
    each cycle's frequency below 1 Hz, taken as at least `min_frequency`, and other curves are not.
    Warns of cycles that reach the static strength or that the curve does not cover.
    """
    check = Check.parse(
        {"curve": as_curve(curve), "load_factors": load_factors, "frequency_correction": frequency_correction}
    )
    frequency = floored(cycles.frequency, quantity(min_frequency, "Hz"))
    result = check.assess(
        cycles.min, cycles.max, cycles.count, frequency, quantity(permanent, "MPa"), quantity(static, "MPa")
    )
    for text in damage_warnings(check.sn, result, cycles.count):
        warnings.warn(text, stacklevel=2)
    return float(result.damage.sum())


def damage_warnings(curve: Curve, result: CycleDamage, count: Floats) -> list[str]:
    """What a reader of the Miner sum must know about these cycles."""
    found = []
    if failing := count[result.static].sum():
        found.append(
            f"{failing:,.10g} cycles reach the static strength of curve '{curve.name}' and are counted with "
            "N = 1. Check the units, the sign (tension is positive) and the strength."
        )
    if outside := count[result.uncovered].sum():
        found.append(
            f"{outside:,.10g} of {count.sum():,.10g} cycles go outside what curve '{curve.name}' covers, so "
            f"the damage may be too low. Tension is positive. The curve's validity: {curve.validity}"
        )
    return found
