"""The findings of one channel. None names the channel, so that equal ones can be merged."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import Floats, Ints
from pipeline.climate.conditions import Condition, is_known
from pipeline.columns import Table
from pipeline.conditioning.advice import plausibility_findings, quality_findings, sampling_findings
from pipeline.counting.methods import METHODS
from pipeline.curves.doubts import Use
from pipeline.damage.check import Check
from pipeline.damage.findings import damage_findings
from pipeline.findings import Code, Finding
from pipeline.results.assessment import Assessment
from pipeline.results.coverage import quality_counts
from pipeline.results.summary import NoData, Result

NO_DATA = Finding.of(
    Code.NO_DATA,
    "there is no valid sample, so its damage is not known",
    "Check the column and the [quality] settings of a channel that has no valid sample.",
)


def verdict_findings(results: Sequence[Result | NoData]) -> Iterator[Finding]:
    """Where the structure falls short by the method of record."""
    known = [result for result in results if isinstance(result, Result)]
    remedy = "Check the data and the assumptions; if they hold, inspect the member and reassess it."
    for result in (result for result in known if result.of_record):
        check, beta, target = result.check, result.reliability.beta, result.reliability.target_beta
        if result.life_status == "spent":
            spent = "the fatigue life is spent" + " at the estimated rate" * (not result.life_determined)
            text = f"{spent}: the total damage has reached the Miner limit of check {check}"
            yield Finding.of(Code.LIFE_SPENT, text, remedy)
        if result.design_life_met is False:
            text = f"the Miner limit of check {check} is passed within the design life"
            yield Finding.of(Code.DESIGN_LIFE_NOT_MET, text, remedy)
        if beta is not None and beta < target:
            text = f"the reliability index of check {check} is already below its target of {target:g}"
            yield Finding.of(Code.RELIABILITY_BELOW_TARGET, text, remedy)


def _placed(
    finding: Finding, start: Ints, end: Ints, amount: Floats | None, calendar: bool | None
) -> Finding:
    """A finding from the first to the last row with any `amount`. Load cases have no `calendar`, nor time."""
    if calendar is None or amount is None or not amount.any():
        return finding
    return finding.during(start[amount > 0][0], end[amount > 0][-1], calendar)


def sample_findings(blocks: Table, calendar: bool | None) -> Iterator[Finding]:
    """What the quality tests found, with the time of the blocks in which they found it."""
    for count, finding in quality_findings(quality_counts(blocks)).items():
        yield _placed(
            finding, blocks["first"], blocks["last"], blocks[count] * (blocks["rows"] > 0), calendar
        )


def curve_findings(
    periods: PeriodTable, name: str, check: Check, calendar: bool | None, use: Use | None = None
) -> Iterator[Finding]:
    """What a check's curve leaves in doubt. The static strength counts if either method reaches it."""
    sums, cycles = periods.damage(check.method_of_record, name), periods.cycles(check.method_of_record).cycles
    static = max((periods.damage(method, name).static_cycles for method in METHODS), key=np.sum)
    found = damage_findings(check.sn, cycles.sum(), static.sum(), sums.uncovered_cycles.sum(), name, use)
    if spikes := sums.damage_of_spikes.sum():
        text = (
            f"suspected spikes cause {100 * spikes / sums.damage.sum():.3g} % of the damage of check {name}"
        )
        found.append(Finding.of(Code.SPIKE_DAMAGE, text, "Look up the worst cycles in the raw data."))
    amounts: dict[str, Floats] = {Code.STATIC_STRENGTH: static, Code.SPIKE_DAMAGE: sums.damage_of_spikes}
    amounts[Code.UNCOVERED_CYCLES] = sums.uncovered_cycles
    return (_placed(own, periods.start, periods.end, amounts.get(own.code), calendar) for own in found)


def stress_findings(
    periods: PeriodTable,
    checks: Mapping[str, Check],
    assessments: Sequence[Assessment],
    calendar: bool | None,
) -> Iterator[Finding]:
    """What the cycles, the curves and the forecasts leave in doubt."""
    for assessment in (assessment for assessment in assessments if assessment.result.of_record):
        result, check = assessment.result, checks[assessment.result.check]
        yield from curve_findings(periods, result.check, check, calendar, assessment.use)
        for finding in assessment.forecast.findings:
            if not (finding.code == Code.NO_DAMAGE and result.life_status == "not covered"):
                yield _placed(finding, periods.start, periods.end, periods.observed, calendar)
        yield from plausibility_findings(periods.min.min(), periods.max.max(), check.sn.material)
    yield from sampling_findings(periods.samples, periods.crossings, periods.std, periods.max - periods.min)


def condition_findings(
    periods: PeriodTable, conditions: Mapping[str, Condition], has_climate: bool, calendar: bool
) -> Iterator[Finding]:
    """Observed time whose conditions are not known, if it is more than a twentieth."""
    known = [
        is_known(own.during(periods.start, np.maximum(periods.end, periods.start + 1)))
        for own in conditions.values()
    ]
    missing = periods.observed * ~(np.all if has_climate else np.any)(known or [periods.observed < 0], axis=0)
    if missing.sum() > 0.05 * periods.observed.sum():
        share = missing.sum() / periods.observed.sum()
        fact = f"the conditions are not known for about {share:.0%} of the observed time"
        if share == 1:
            fact = "the conditions do not overlap the record" + ", so the climate is not used" * has_climate
        remedy = "Supply them in [conditions], or check their files, dates and time zone."
        yield _placed(
            Finding.of(Code.CONDITIONS_MISSING, fact, remedy), periods.start, periods.end, missing, calendar
        )
