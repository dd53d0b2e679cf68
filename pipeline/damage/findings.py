"""The doubts that any Miner sum can raise, whether its cycles were counted from a record or given."""

from pipeline.arrays import Floats
from pipeline.curves.base import Curve
from pipeline.damage.cycle_damage import CycleDamage
from pipeline.findings import Code, Finding


def damage_findings(
    curve: Curve, cycles: float, static: float, uncovered: float, check: str | None = None
) -> list[Finding]:
    """What the reader of a Miner sum on `curve` must know.

    Of `cycles` in all, `static` reach the static strength and `uncovered` lie outside the curve's validity.
    `check` is the name of the check, where a config has given it one.
    """
    found, of_check = [], f" of check {check}" if check else ""
    if static:
        fact = (
            f"STATIC STRENGTH REACHED in {static:,.10g} cycle(s){of_check}, which count with N = 1 on curve "
            f"{curve.name}. The member fails without fatigue, or an input is wrong."
        )
        remedy = "Check the unit, gain, sign (tension is positive), permanent stress and strength."
        found.append(Finding.of(Code.STATIC_STRENGTH, fact, remedy))
    if uncovered:
        fact = (
            f"{uncovered:,.10g} of {cycles:,.10g} cycles lie outside what curve {curve.name} covers "
            f"({curve.validity.removesuffix('.')}), so the damage{of_check} may be too low."
        )
        remedy = "Check the sign (tension is positive) and the permanent stress, or use a curve that fits."
        found.append(Finding.of(Code.UNCOVERED_CYCLES, fact, remedy))
    if not curve.verified:
        fact = f"curve {curve.name} is not verified: it could not be checked against its source. "
        remedy = "Compare its formula with your own copy of the source before you rely on it."
        found.append(Finding.of(Code.UNVERIFIED_CURVE, fact + curve.evidence, remedy))
    return found


def cycle_findings(curve: Curve, harm: CycleDamage, count: Floats) -> list[Finding]:
    """`damage_findings` for cycles that are at hand, row by row."""
    return damage_findings(curve, count.sum(), count[harm.static].sum(), count[harm.uncovered].sum())


def floor_findings(frequency: Floats, floor: float, exponent: float) -> list[Finding]:
    """A note of the rows that are slower than `floor`, unless the correction's `exponent` is 0."""
    if not (exponent and (slow := int((frequency < floor).sum()))):
        return []
    fact = f"{slow} rows below min_frequency are corrected as at {floor:.4g} Hz."
    return [Finding.of(Code.FREQUENCY_FLOOR, fact, "Lower min_frequency to correct them further.")]
