"""Where the report shows each finding: in a box under the verdict, or in the list below."""

from collections import Counter
from collections.abc import Sequence

from pipeline.findings import Code, Finding
from pipeline.results.ranking import FindingGroup, grouped

_TITLES: dict[str, str] = {
    Code.STATIC_STRENGTH: "Static strength reached",
    Code.LIFE_SPENT: "Fatigue life spent",
    Code.DESIGN_LIFE_NOT_MET: "Design life not met",
    Code.RELIABILITY_BELOW_TARGET: "Reliability below target",
    Code.LIFE_NOT_DETERMINED: "Life not determined",
    Code.RUN_INCOMPLETE: "Incomplete run",
    Code.FILE_SKIPPED: "Input skipped",
    Code.INPUT_NOT_COUNTED: "Input not counted",
    Code.STRAY_TIME: "Wrong clock",
    Code.STORE_DAMAGED: "Stored damage lost",
    Code.NO_DATA: "No data",
    Code.DEAD_GAUGE: "Dead gauge",
    Code.SHORT_RECORD: "Short record",
    Code.CLIMATE_MISMATCH: "Conditions unlike the climate",
    Code.WEAK_RESPONSE: "Weak response",
    Code.EXTRAPOLATED: "Mostly extrapolated",
    Code.METHODS_DISAGREE: "Counting methods disagree",
    Code.UNCOVERED_CYCLES: "Cycles outside the curve",
    Code.UNVERIFIED_CURVE: "Unverified curve",
}
"""The findings that a reader must know before trusting the verdict, in the order of their weight."""


def arrange_findings(
    findings: Sequence[Finding], channels: Sequence[str] = ()
) -> tuple[list[tuple[str, FindingGroup, int]], list[FindingGroup]]:
    """The boxes, each a title, the first finding of its code and how many more there are; and the list.

    The list has one of each code first, so that fifty of one kind push no other out of sight. Of many
    `channels`, which come most urgent first, one finding stands for all of its kind.
    """
    groups = grouped(findings, channels)
    seen, listed = Counter[str](), []
    for group in groups:
        if (repeat := seen[group.first.code]) or group.first.code not in _TITLES:
            listed.append((repeat, group))
        seen[group.first.code] += 1
    first = {group.first.code: group for group in reversed(groups)}
    boxes = [(title, first[code], seen[code] - 1) for code, title in _TITLES.items() if code in first]
    return boxes, [group for _, group in sorted(listed, key=lambda own: own[0])]
