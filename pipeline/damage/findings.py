"""The doubts that any Miner sum can raise, whether its cycles were counted from a record or given."""

from pipeline.curves.base import Curve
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
