"""The results of a run, as types. Their JSON is what `--json` prints; docs/results.md explains each name."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from pipeline.climate.extrapolation import ClimateBasis
from pipeline.conditioning.counts import QualityCounts
from pipeline.counting.methods import Method
from pipeline.damage.beam_growth import BeamGrowth
from pipeline.damage.check import CheckDescription
from pipeline.damage.screening.rules import Verdict
from pipeline.findings import Code, WithFindings
from pipeline.json_form import IF_ANY, Json
from pipeline.life.forecast import Life
from pipeline.life.reliability import ReliabilityResult, SeriesSystem
from pipeline.settings import load_key
from pipeline.timestamps import Timestamp


@dataclass(frozen=True)
class ResultKey:
    channel: str
    check: str
    method: Method


@dataclass(frozen=True)
class NoData(ResultKey):
    """The result of a channel that has no valid sample. Nothing in it reads as zero damage."""

    of_record: bool
    cycles: None = None
    damage: None = None
    damage_uncorrected: None = None
    remaining_life_years: None = None
    life_status: Literal["no data"] = "no data"
    life_determined: Literal[False] = False


@dataclass(frozen=True)
class _Observed(ResultKey):
    of_record: bool
    cycles: float
    damage: float
    damage_uncorrected: float
    damage_uncorrected_within: float
    damage_of_spikes: float
    static_cycles: float
    uncovered_cycles: float


@dataclass(frozen=True)
class CaseDamage:
    case: str
    hours_per_year: float
    observed_seconds: float
    damage: float
    annual_damage: float


@dataclass(frozen=True, kw_only=True)
class Result(Life, _Observed):
    """One check of one channel by one counting method: what was observed, and the life that follows."""

    gated_cycles: float
    largest_range: float
    equivalent_range: dict[str, float]
    """By slope."""
    stress_factor: float
    stress_factor_reference_period: float | None
    growth: BeamGrowth | None
    reliability: ReliabilityResult
    screening: list[Verdict]
    screening_years: float | None = field(default=None, metadata=IF_ANY)
    """The period of `screening` and `stress_factor_reference_period`. Version 0.1.0 did not store it."""
    climate: ClimateBasis | None = field(default=None, metadata=IF_ANY)
    cases: list[CaseDamage] = field(default_factory=list, metadata=IF_ANY)


def urgency(result: Result | NoData) -> tuple[float, float]:
    """Sorts results by remaining life, then by the share of life used; those with no life last."""
    if isinstance(result, NoData) or result.remaining_life_years is None:
        return math.inf, 1.0
    return result.remaining_life_years, -result.total_damage / result.miner_limit


@dataclass(frozen=True, kw_only=True)
class Reassessed:
    """The observed time whose damage comes from the store, because its files had gone when it was needed."""

    seconds: float
    estimated_seconds: float
    """Of that, the time without turning points."""
    dropped_cycles: int
    largest_gate: float
    dropped_damage_share: float
    """The rainflow cycles that the turning points lack, their largest range, and the most that they
    could add.
    """


@dataclass(frozen=True)
class GaugeFault:
    code: str
    start: Timestamp
    end: Timestamp
    size: float
    """A jump, drift or noise in MPa, a factor on the gain, or a dead gauge's share of its usual response."""
    damage_factor: float | None
    """The damage as it is counted, over that without the fault."""


@dataclass(frozen=True)
class SectionPlace:
    """Where a channel lies on a ring, or which plane of a rosette it is. Angles are degrees."""

    kind: Literal["rings", "rosettes"]
    name: str
    angle: float
    gauge_angles: list[float]


@dataclass(frozen=True)
class WorstAngle:
    check: str
    method: Method
    angle: float
    damage: float
    channel: str
    of_record: bool


@dataclass(frozen=True, kw_only=True)
class ChannelRecord:
    """How much of a channel was observed, and when. Load cases have no times."""

    samples: int = 0
    periods: int = 0
    coverage: float = 0.0
    observed_seconds: float = 0.0
    start: Timestamp | None = None
    end: Timestamp | None = None
    last_sample: Timestamp | None = None
    min: float | None = None
    max: float | None = None
    short_periods: int = 0
    gaps: int = 0
    quality: QualityCounts
    stale_blocks: int = 0
    """Blocks whose new input could not be counted, because their earlier input has gone."""
    section: SectionPlace | None = field(default=None, metadata=IF_ANY)
    faults: list[GaugeFault] = field(default_factory=list, metadata=IF_ANY)
    retired: Timestamp | None = field(default=None, metadata=IF_ANY)
    """The time from which all rows are excluded."""
    reassessed: Reassessed | None = field(default=None, metadata=IF_ANY)

    @property
    def span(self) -> tuple[int, int] | None:
        return (self.start.ns, self.end.ns) if self.start and self.end else None


@dataclass(frozen=True, kw_only=True)
class EquivalentLoad:
    """One load at one slope, by rainflow, as ranges in its own unit. What is not known is NaN or None."""

    name: str
    unit: str | None
    slope: float
    equivalent_load: float = math.nan
    reference_cycles: float = math.nan
    equivalent_load_uncorrected: float = math.nan
    cycles: float = math.nan
    largest_range: float = math.nan
    ultimate: float | None = None
    fixed_mean: float | None = None
    reaches_ultimate: bool = False
    life_basis: Literal["climate", "load cases"] | None = None
    life_determined: bool = False
    lifetime_equivalent_load: float | None = None
    lifetime_low: float | None = None
    lifetime_high: float | None = None
    lifetime_reference_cycles: float | None = None
    lifetime_years: float | None = None
    extrapolated_share: float | None = None


@dataclass(frozen=True)
class SkippedFile:
    file: str
    reason: str


@dataclass(frozen=True)
class FileNote:
    file: str
    note: str


@dataclass(frozen=True)
class Inputs:
    files: int = 0
    gone: int = 0
    examples: list[str] = field(default_factory=list)
    skipped: list[SkippedFile] = field(default_factory=list)
    notes: list[FileNote] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Summary(WithFindings):
    """Everything that is known of a record, except for its tables."""

    version: str
    calendar: bool
    governing: ResultKey | None
    """None if there are only loads."""
    results: list[Result | NoData]
    channels: dict[str, ChannelRecord]
    system: SeriesSystem
    checks: dict[str, CheckDescription]
    settings: Json
    """The config with every default filled in, as the release that made these results spelt it."""
    complete: bool
    inputs: Inputs
    rings: dict[str, list[WorstAngle]] = field(default_factory=dict)
    rosettes: dict[str, list[WorstAngle]] = field(default_factory=dict)
    loads: list[EquivalentLoad] = field(default_factory=list, metadata=IF_ANY)
    load_records: dict[str, ChannelRecord] = field(default_factory=dict, metadata=IF_ANY)

    @property
    def records(self) -> dict[str, ChannelRecord]:
        """Those of the channels and then of the loads, under the names that findings and the store use."""
        return self.channels | {load_key(name): own for name, own in self.load_records.items()}

    @property
    def has_cases(self) -> bool:
        return bool(self.settings["cases"])

    def checks_of(self, channel: str) -> list[str]:
        tables = self.settings["channels"]
        own = (
            tables[channel]
            if channel in tables
            else self.settings["loads"][channel.removeprefix(load_key(""))]
        )
        return list(own["checks"])

    def screening_basis(self, result: Result) -> tuple[float, float]:
        """The years and the Miner limit of a result's screening. In version 0.1.0 they were the check's."""
        if result.screening_years is not None:
            return result.screening_years, result.miner_limit
        return self.checks[result.check].reference_period_years, self.checks[result.check].miner_limit

    def result(self, key: ResultKey) -> Result | NoData:
        return next(own for own in self.results if ResultKey(own.channel, own.check, own.method) == key)


@dataclass(frozen=True, kw_only=True)
class RunCounts:
    """What one run did. A block counts once for each channel."""

    blocks_computed: int
    blocks_reused: int
    blocks_declined: int
    files_new: int
    files_skipped: int
    blocks_reassessed: int


@dataclass(frozen=True)
class RunResult:
    summary: Summary
    counts: RunCounts

    @property
    def missed_input(self) -> bool:
        """Whether there was input that this run could not count."""
        empty = any(not channel.samples for channel in self.summary.records.values())
        lost = any(own.code == Code.STORE_MENDED for own in self.summary.findings) and any(
            own.code == Code.STORE_DAMAGED for own in self.summary.findings
        )
        return bool(empty or lost or self.counts.files_skipped or self.counts.blocks_declined)

    def as_json(self) -> Any:
        return vars(self.summary) | vars(self.counts)
