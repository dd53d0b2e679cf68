"""Where TNO counting and rainflow disagree by enough to matter, and why."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import DAY, NS
from pipeline.damage.check import CheckDescription
from pipeline.findings import Code, Finding
from pipeline.results.summary import NoData, Result

_USUAL_GAP = {"concrete": 25.0}
_OTHER_GAP = 2.0
"""The ratios of damage that waves alone stay under, on concrete and on steel; see docs/validation.md."""
_MATTERS = 10
"""A life matters if it is under this many reference periods."""
_TIDE = 12.42 * 3600
_NAMES = {"tno": "TNO counting", "rainflow": "rainflow counting"}


def method_findings(
    results: Sequence[Result | NoData], checks: Mapping[str, CheckDescription], periods: PeriodTable | None
) -> Iterator[Finding]:
    """The findings of one channel's `results`. Without its `periods`, the cause is not given."""
    known = [result for result in results if isinstance(result, Result)]
    others = {result.check: result for result in known if not result.of_record}
    for result in (result for result in known if result.of_record):
        other = others[result.check]
        if effect := _effect(result, other, checks[result.check]):
            cause = _cause(periods, result.check) if periods else ""
            fact = (
                f"by {_NAMES[other.method]}, which is not of record, check {result.check} {effect}. {cause}"
            )
            safe = (
                'set method = "rainflow" in the check'
                if result.method == "tno"
                else "keep rainflow of record"
            )
            remedy = f"Look at both with fatigue compare; unless TNO counting is prescribed, {safe}."
            yield Finding.of(Code.METHODS_DISAGREE, fact.strip(), remedy)


def _effect(result: Result, other: Result, check: CheckDescription) -> str | None:
    years = check.reference_period_years

    def verdicts(own: Result) -> dict[str, bool | None]:
        beta, life = own.reliability.beta, own.remaining_life_years
        return {
            "whether the life is spent": own.life_status == "spent",
            "the design life": own.design_life_met,
            "the target of reliability": None if beta is None else beta >= own.reliability.target_beta,
            f"a life of {years:g} years": None
            if life is None or own.design_life_met is not None
            else life >= years,
        }

    ours, theirs = verdicts(result), verdicts(other)
    for subject, verdict in ours.items():
        if None not in (verdict, theirs[subject]) and verdict != theirs[subject]:
            return f"gets another verdict on {subject}"
    met = {verdict.rule for verdict in result.screening if verdict.passed}
    if failed := [verdict.rule for verdict in other.screening if verdict.rule in met and not verdict.passed]:
        return f"does not meet the screening rule '{failed[0]}'"
    gap = _USUAL_GAP.get(check.curve.material, _OTHER_GAP)
    life = math.inf if other.remaining_life_years is None else other.remaining_life_years
    if life < _MATTERS * years and (other.annual_damage or 0.0) > gap * (result.annual_damage or 0.0):
        return f"takes over {gap:g} times the damage"
    return None


def _cause(periods: PeriodTable, check: str) -> str:
    """Spikes, or else the largest of the three factors of `fatigue compare`, in words."""
    tno, rainflow = (periods.damage(method, check) for method in ("tno", "rainflow"))
    if any(own.damage_of_spikes.sum() > 0.5 * own.damage.sum() for own in (tno, rainflow)):
        return "Suspected spikes cause most of the damage, and each method pairs them with other extremes."
    tno_corrected, tno_plain, corrected, plain, within = (
        periods.total(sums) + 1e-300
        for sums in (
            *tno[:2],
            rainflow.damage,
            rainflow.damage_uncorrected,
            rainflow.damage_uncorrected_within,
        )
    )
    counting, spanning = within / tno_plain, plain / within
    slow = np.average((periods.mean - periods.mean.mean()) ** 2) > np.average(periods.std**2)
    if spanning > 2 or (slow and plain > 2 * tno_plain):
        swing = "the tide" if _is_tidal(periods) else "drift, temperature or another slow change"
        return f"The mean stress swings with {swing}, which TNO counting does not see."
    if corrected / plain > counting * tno_corrected / tno_plain:
        return "Rainflow joins extremes that lie far apart, which the frequency correction takes as slow."
    return "The spectrum has two peaks, or the stress drifts within periods, so TNO counting misses ranges."


def _is_tidal(periods: PeriodTable) -> bool:
    """Whether the moon's tide accounts for much of the variance of the periods' means."""
    time = ((periods.start - periods.start[0]) + (periods.end - periods.start) / 2) / NS
    if time[-1] < DAY or len(time) < 6:
        return False
    phase = 2 * np.pi * time / _TIDE
    columns = np.column_stack([np.ones(len(time)), np.sin(phase), np.cos(phase)])
    fitted = columns @ np.linalg.lstsq(columns, periods.mean)[0]
    return bool(fitted.var() > 0.4 * periods.mean.var())
