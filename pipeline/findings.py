"""Findings: what a reader must know before trusting a number.

A finding is made once, beside the calculation that it concerns. The terminal, JSON, the log, the report and
Python's warnings only show it. Logic goes by its code and severity, never by its text.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import Literal, Self

from pipeline.timestamps import Timestamp

Severity = Literal["note", "warning", "alarm"]
SEVERITIES: tuple[Severity, ...] = ("note", "warning", "alarm")
_NAMED_CHANNELS = 4


class Code(StrEnum):
    """The kinds of finding, explained in docs/findings.md. Users' scripts rely on these names."""

    STATIC_STRENGTH = auto()
    LIFE_SPENT = auto()
    DESIGN_LIFE_NOT_MET = auto()
    RELIABILITY_BELOW_TARGET = auto()
    NO_DATA = auto()
    FILE_SKIPPED = auto()
    INPUT_NOT_COUNTED = auto()
    # The curve and the damage.
    UNCOVERED_CYCLES = auto()
    UNVERIFIED_CURVE = auto()
    OUTSIDE_VALIDITY = auto()
    FAVOURABLE_ASSUMPTION = auto()
    TEST_FREQUENCY_UNKNOWN = auto()
    EARLIER_DEFAULT = auto()
    METHODS_DISAGREE = auto()
    SPIKE_DAMAGE = auto()
    NO_DAMAGE = auto()
    # The life.
    LIFE_NOT_DETERMINED = auto()
    SHORT_RECORD = auto()
    UNEVEN_SEASONS = auto()
    CONCENTRATED_DAMAGE = auto()
    LOW_COVERAGE = auto()
    SERVICE_ASSUMED = auto()
    CASES_UNDER_A_YEAR = auto()
    # The conditions and the climate.
    CONDITIONS_MISSING = auto()
    CONDITIONS_DROPPED = auto()
    CLIMATE_MISMATCH = auto()
    SHORT_CLIMATE = auto()
    WEAK_RESPONSE = auto()
    EXTRAPOLATED = auto()
    # The samples.
    MISSING_SAMPLES = auto()
    UNDECLARED_CODE = auto()
    OUT_OF_RANGE = auto()
    FLAT_LINE = auto()
    CONSTANT_STRESS = auto()
    SPIKES = auto()
    SPIKES_REMOVED = auto()
    CLIPPING = auto()
    MISSING_TEMPERATURE = auto()
    FILTER_EDGES = auto()
    UNEVEN_SAMPLING = auto()
    COARSE_SAMPLING = auto()
    IMPLAUSIBLE_STRESS = auto()
    # Signals and cycles that are handed over in memory.
    RATE_ASSUMED = auto()
    UNIT_CONVERTED = auto()
    UNIT_ASSUMED = auto()
    STACKED_CHANNELS = auto()
    COUNTED_APART = auto()
    # The gauges.
    DEAD_GAUGE = auto()
    ZERO_JUMP = auto()
    DRIFT = auto()
    GAIN_CHANGE = auto()
    NOISE = auto()
    BURST = auto()
    GAUGE_MISSING = auto()
    RING_MISFIT = auto()
    # The files.
    READING = auto()
    RUN_INCOMPLETE = auto()
    ENDS_EARLY = auto()
    GONE_BEFORE_COUNTING = auto()
    FILE_SHRUNK = auto()
    COLUMN_RENAMED = auto()
    UNUSED_INPUT = auto()
    STRAY_TIME = auto()
    RESTAMPED = auto()
    # The store.
    REASSESSED = auto()
    ESTIMATED = auto()
    EARLIER_SETTINGS = auto()
    COARSE_GATE = auto()
    DAMAGE_DROPPED = auto()
    STORE_MENDED = auto()
    TURNING_POINTS_LOST = auto()
    STORE_DAMAGED = auto()
    # Spectra and fitted tests.
    DOUBTFUL_SIGN = auto()
    FREQUENCY_FLOOR = auto()
    SETTING_IGNORED = auto()
    VALUE_ASSUMED = auto()
    WEAK_FIT = auto()

    @property
    def severity(self) -> Severity:
        return "alarm" if self in _ALARMS else "note" if self in _NOTES else "warning"


_ALARMS = {
    Code.STRAY_TIME,
    *(Code.STATIC_STRENGTH, Code.LIFE_SPENT, Code.DESIGN_LIFE_NOT_MET, Code.RELIABILITY_BELOW_TARGET),
    *(Code.NO_DATA, Code.FILE_SKIPPED, Code.INPUT_NOT_COUNTED, Code.STORE_DAMAGED, Code.DEAD_GAUGE),
}
_NOTES = {
    Code.REASSESSED,
    Code.SPIKES_REMOVED,
    Code.FILTER_EDGES,
    Code.FREQUENCY_FLOOR,
    Code.SETTING_IGNORED,
    Code.UNIT_CONVERTED,
}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One reason for doubt or for action. `text` is the whole message, and ends with the `remedy`."""

    code: str
    severity: Severity
    channel: str | None = None
    """The channel, if the finding is about exactly one."""
    channels: tuple[str, ...] = ()
    start: Timestamp | None = None
    end: Timestamp | None = None
    text: str
    remedy: str

    @classmethod
    def of(cls, code: Code, statement: str, remedy: str) -> Self:
        """A statement of fact, which names no channel, and a sentence on what to do about it."""
        text = f"{statement.removesuffix('.')}. {remedy}"
        return cls(code=code.value, severity=code.severity, text=text, remedy=remedy)

    def during(self, start: int, end: int, calendar: bool) -> Self:
        """The same finding with the span of time (ns) that it concerns."""
        return replace(self, start=Timestamp(int(start), calendar), end=Timestamp(int(end), calendar))


@dataclass(frozen=True, kw_only=True)
class WithFindings:
    """The base of results that carry findings. In JSON, `warnings` repeats their texts."""

    findings: list[Finding]
    warnings: list[str] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", [finding.text for finding in self.findings])


def merge_channels(by_channel: Mapping[str, Iterable[Finding]]) -> list[Finding]:
    """Each finding once, with the channels that have it, and with a span of time that covers them all."""
    alike: dict[tuple[str, str], dict[str, Finding]] = {}
    for name, findings in by_channel.items():
        for finding in findings:
            alike.setdefault((finding.code, finding.text), {})[name] = finding
    merged = []
    for same in alike.values():
        names, (first, *_) = tuple(same), same.values()
        more = f" and {len(names) - _NAMED_CHANNELS} more" if len(names) > _NAMED_CHANNELS else ""
        everyone = len(names) == len(by_channel) > 1
        who = "all channels" if everyone else ", ".join(names[:_NAMED_CHANNELS]) + more
        times = sorted(time for own in same.values() for time in (own.start, own.end) if time)
        first = replace(first, start=times[0], end=times[-1]) if times else first
        only = names[0] if len(names) == 1 else None
        merged.append(replace(first, channel=only, channels=names, text=f"{who}: {first.text}"))
    return merged


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Each finding once: alarms, then warnings, then notes."""
    return sorted(dict.fromkeys(findings), key=lambda finding: -SEVERITIES.index(finding.severity))


class FatigueWarning(UserWarning):
    """A finding as a Python warning, with its `code`, `severity`, `channel`, `start`, `end` and `remedy`."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.code, self.severity, self.remedy = finding.code, finding.severity, finding.remedy
        self.channel, self.channels, self.text = finding.channel, finding.channels, finding.text
        self.start, self.end = (time and str(time) for time in (finding.start, finding.end))

    def __str__(self) -> str:
        return self.text


def warn_of(findings: Iterable[Finding]) -> None:
    """Raise each finding as a warning, at the line that called the public function that calls this."""
    for finding in findings:
        warnings.warn(FatigueWarning(finding), stacklevel=3)
