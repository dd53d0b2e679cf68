"""The doubts that any Miner sum can raise, whether its cycles were counted from a record or given."""

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.curves.base import Curve
from pipeline.curves.doubts import SLOW, Use
from pipeline.damage.check import Check
from pipeline.damage.cycle_damage import CycleDamage
from pipeline.findings import Code, Finding


def damage_findings(
    curve: Curve,
    cycles: float,
    static: float,
    uncovered: float,
    check: str | None = None,
    use: Use | None = None,
) -> list[Finding]:
    """What the reader of a Miner sum on `curve` must know.

    Of `cycles` in all, `static` reach the static strength and `uncovered` lie outside the curve's validity.
    `check` is the name of the check, where a config has given it one. `use` is what is known of the cycles.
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
    return [*found, *curve.doubts(use or Use())]


def use_of(check: Check, cycles: Cycles, harm: CycleDamage) -> Use:
    """How `check` is used on `cycles`, which do `harm`."""
    slow = harm.damage[cycles.frequency < SLOW].sum()
    return Use(
        slow=bool(slow > 0 and slow >= 0.1 * harm.damage.sum()),
        largest_range=check.load_factors.fluctuating * float(cycles.range[cycles.count > 0].max(initial=0.0)),
        limit_stated=check.miner_limit is not None,
    )


def cycle_findings(check: Check, cycles: Cycles, harm: CycleDamage) -> list[Finding]:
    """`damage_findings` for cycles that are at hand, row by row."""
    count = cycles.count
    flagged = count[harm.static].sum(), count[harm.uncovered].sum()
    return damage_findings(check.curve, count.sum(), *flagged, use=use_of(check, cycles, harm))


def floor_findings(frequency: Floats, floor: float, exponent: float) -> list[Finding]:
    """A note of the rows that are slower than `floor`, unless the correction's `exponent` is 0."""
    if not (exponent and (slow := int((frequency < floor).sum()))):
        return []
    fact = f"{slow} rows below min_frequency are corrected as at {floor:.4g} Hz."
    return [Finding.of(Code.FREQUENCY_FLOOR, fact, "Lower min_frequency to correct them further.")]
