"""How much of a channel was observed, and every reason to doubt its results."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipeline.arrays import NS
from pipeline.columns import Table, length
from pipeline.conditioning.advice import plausibility_warning, quality_warnings, sampling_warning
from pipeline.conditioning.counts import QualityCounts
from pipeline.damage.check import Check
from pipeline.results.assessment import Course
from pipeline.timestamps import show_time

_NAMED_CHANNELS = 4


def quality_counts(blocks: Table) -> QualityCounts:
    return QualityCounts(
        **{name: int(blocks[name].sum()) for name in QualityCounts._fields if name in blocks}
    )


def channel_facts(
    blocks: Table, periods: Table, span: tuple[int, int] | None, calendar: bool, unread: float = 0.0
) -> dict[str, Any]:
    """Load cases have no `span`. `unread` is the time outside it, in s, that skipped files would add."""
    counts = quality_counts(blocks)
    facts: dict[str, Any] = {"samples": 0, "periods": 0, "coverage": 0.0, "observed_seconds": 0.0}
    facts |= dict.fromkeys(("start", "end", "last_sample", "min", "max")) | {"short_periods": 0, "gaps": 0}
    if length(periods):
        samples, observed = int(periods["samples"].sum()), float(periods["observed"].sum())
        coverage = observed / ((span[1] - span[0]) / NS + unread or 1) if span else samples / counts.rows
        holes = periods["start"][1:] - periods["end"][:-1] > NS * (periods["step"][:-1] / 2)
        facts |= {
            "samples": samples,
            "periods": length(periods),
            "coverage": 1.0 if coverage > 1 - 1e-12 else coverage,
            "observed_seconds": observed,
            "min": float(periods["min"].min()),
            "max": float(periods["max"].max()),
            "short_periods": int(periods["short"].sum()),
        }
        if span:
            facts["start"], facts["end"] = (show_time(time, calendar) for time in span)
            facts["last_sample"] = show_time(
                int(periods["end"][-1]) - round(periods["step"][-1] * NS), calendar
            )
            facts["gaps"] = int(
                holes.sum() + (span[0] < periods["start"][0]) + (span[1] > periods["end"][-1])
            )
    return facts | {"quality": counts._asdict()}


def _check_warnings(name: str, check: Check, courses: Sequence[Course]) -> list[str]:
    record = next(course for course in courses if course.result["of_record"])
    result, found = record.result, []
    if static := max(course.result["static_cycles"] for course in courses):
        found.append(
            f"STATIC STRENGTH REACHED in {static:,g} cycle(s) of check {name}. The member fails without "
            "fatigue, or the unit, gain, permanent stress or strength is wrong."
        )
    if uncovered := result["uncovered_cycles"]:
        found.append(
            f"{uncovered:,g} of {result['cycles']:,g} cycles lie outside what curve {check.sn.name} covers "
            f"({check.sn.validity}), so the damage of check {name} may be too low."
        )
    if result["damage_of_spikes"]:
        share = result["damage_of_spikes"] / result["damage"]
        found.append(f"suspected spikes cause {100 * share:.3g} % of the damage of check {name}.")
    if not check.sn.verified:
        found.append(f"curve {check.sn.name} could not be checked against its source: {check.sn.evidence}")
    unjudged = result["life_status"] == "not covered"
    return found + [text for text in record.forecast.warnings if not (unjudged and "no damage" in text)]


def channel_warnings(
    blocks: Table, periods: Table, checks: Mapping[str, Check], courses: Sequence[Course]
) -> list[str]:
    """None of them names the channel, so that equal ones can be merged."""
    quality = quality_warnings(quality_counts(blocks))
    if not length(periods):
        return ["there is no valid sample, so its damage is not known.", *quality]
    found: list[str | None] = []
    for name, check in checks.items():
        found += _check_warnings(
            name, check, [course for course in courses if course.result["check"] == name]
        )
        found.append(plausibility_warning(periods["min"].min(), periods["max"].max(), check.sn.material))
    ranges = periods["max"] - periods["min"]
    found += [*quality, sampling_warning(periods["samples"], periods["crossings"], periods["std"], ranges)]
    return [text for text in dict.fromkeys(found) if text]


def merged_warnings(by_channel: Mapping[str, Iterable[str]]) -> list[str]:
    """Each warning once, after the channels it is about; the loudest first."""
    channels: dict[str, list[str]] = {}
    for name, texts in by_channel.items():
        for text in texts:
            channels.setdefault(text, []).append(name)
    lines = []
    for text, names in sorted(channels.items(), key=lambda item: not item[0].startswith("STATIC")):
        more = f" and {len(names) - _NAMED_CHANNELS} more" if len(names) > _NAMED_CHANNELS else ""
        everyone = len(names) == len(by_channel) > 1
        lines.append(f"{'all channels' if everyone else ', '.join(names[:_NAMED_CHANNELS]) + more}: {text}")
    return lines
