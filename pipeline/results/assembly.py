"""The one way from the blocks of each channel to the summary, for a run and for `analyse` alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.residue_join import join_residues, with_all_between
from pipeline.arrays import NS, Ints
from pipeline.columns import Tables
from pipeline.conditioning.settings import Conditioning
from pipeline.config import Config, Load
from pipeline.counting.methods import METHODS
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding, gravest_first, merge_channels
from pipeline.inventory.file_names import without_password
from pipeline.inventory.load_cases import LoadCases
from pipeline.inventory.site import Site
from pipeline.json_form import Json
from pipeline.life.reliability import series_system
from pipeline.results.assessment import Assessment, Assessor
from pipeline.results.channel_climate import ChannelClimate
from pipeline.results.channel_findings import (
    NO_DATA,
    condition_findings,
    sample_findings,
    stress_findings,
    verdict_findings,
)
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.coverage import channel_record, quality_counts, record_span, without_dead
from pipeline.results.dataset import timelines
from pipeline.results.equivalent_loads import LoadAssessor, in_own_unit
from pipeline.results.gauge_health import GaugeHealth
from pipeline.results.health_findings import FaultReport, TableReader, burst_findings, doubt_of, with_doubt
from pipeline.results.history_findings import reassessed_time, reassessment_findings
from pipeline.results.input_findings import skipped_findings
from pipeline.results.method_findings import method_findings
from pipeline.results.sections import section_place, worst_angles
from pipeline.results.summary import (
    ChannelRecord,
    EquivalentLoad,
    Inputs,
    NoData,
    Result,
    ResultKey,
    Summary,
    urgency,
)
from pipeline.settings import load_key
from pipeline.spans import FAR, NEVER, touching
from pipeline.structure.case_weights import HOURS_PER_YEAR
from pipeline.structure.loads import STRESS_KEYS
from pipeline.timestamps import Timestamp
from pipeline.version import __version__


class AssessedChannel(NamedTuple):
    """What the summary needs of one channel."""

    name: str
    record: ChannelRecord
    assessments: list[Assessment]
    results: list[Result | NoData]
    loads: list[EquivalentLoad]
    findings: list[Finding]


@dataclass
class Assembly:
    """Takes channels one at a time, and keeps only what is small of each."""

    config: Config
    calendar: bool
    site: Site
    cases: LoadCases | None = None
    unread_seconds: float = 0.0
    """The time that skipped files would add before or after the record."""
    config_findings: list[Finding] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)
    _health: GaugeHealth = field(default_factory=GaugeHealth)
    _results: list[Result | NoData] = field(default_factory=list)
    _loads: list[EquivalentLoad] = field(default_factory=list)
    _channels: dict[str, ChannelRecord] = field(default_factory=dict)
    _findings: dict[str, list[Finding]] = field(default_factory=dict)

    @property
    def has_samples(self) -> bool:
        return any(own.samples for own in self._channels.values())

    def examine_gauges(self, channels: Mapping[str, tuple[ChannelJob, Tables]]) -> None:
        """Look for sensor faults in the channels' vital signs. Call it before adding the channels."""
        self.examine_in_turn(
            {name: job for name, (job, _) in channels.items()}, lambda name: channels[name][1]
        )

    def examine_in_turn(self, jobs: Mapping[str, ChannelJob], read: Callable[[str], Tables]) -> None:
        """The same, with the tables of only one channel in memory at a time."""
        if not self.cases:
            conditions = self.site.conditions_of(next(iter(jobs)))
            self._health = GaugeHealth.of(self.config, jobs, read, conditions, self.calendar)

    def dead_blocks(self, name: str, job: ChannelJob, block: Ints) -> Ints:
        """Those of these blocks that hold any time of a dead gauge."""
        return block[
            touching(self._health.dead.get(name, NEVER), block * job.block_ns, (block + 1) * job.block_ns)
        ]

    def add_channel(self, name: str, job: ChannelJob, blocks: Tables, read: TableReader) -> Tables:
        """Assess a channel and take it. Gives the tables of its record."""
        assessed, joined = self.assess_channel(name, job, blocks, read)
        self.take(assessed)
        return joined

    def take(self, channel: AssessedChannel) -> None:
        self._channels[channel.name], self._findings[channel.name] = channel.record, channel.findings
        self.assessments += channel.assessments
        self._results += channel.results
        self._loads += channel.loads

    def assess_channel(
        self,
        name: str,
        job: ChannelJob,
        blocks: Tables,
        read: TableReader,
        stale_blocks: int = 0,
        more: Callable[[Sequence[Result | NoData]], Iterable[Finding]] = lambda _: (),
        settled: Tables | None = None,
    ) -> tuple[AssessedChannel, Tables]:
        """Join and assess a channel's blocks. The tables are those of its record: none with no valid sample.

        A spectrum that does not tell its blocks apart must be without the `dead_blocks`, and so must what
        is `settled` of the earliest blocks; see `join_residues`.
        """
        if blocks["blocks"] and len(dead := self.dead_blocks(name, job, blocks["blocks"]["block"])):
            blocks = without_dead(blocks, dead)
        joined, quality = join_residues(blocks, job, self.cases, settled), quality_counts(blocks["blocks"])
        excluded = job.recipe.excluded
        retired = int(excluded[-1, 0]) if len(excluded) and excluded[-1, 1] == FAR else None
        calendar = None if self.cases else self.calendar
        results: list[Result | NoData]
        load = self._load_assessor(name, job)
        if joined:
            tables = ChannelTables(joined)
            span = record_span(blocks["blocks"], tables.periods)
            if retired is not None and self.config.channels[name].retired is not None:
                span = span[0], max(min(span[1], retired), int(tables.periods.end[-1]))
            climate = None
            if name in self.site.climates:
                life = self.config.life_of(name)
                whole = with_all_between(joined, settled or {})
                climate = ChannelClimate.of(
                    job, life, self.site.climates[name], blocks, whole, partial(read, "shape")
                )
            assessments = Assessor(
                self.config, name, tables, span, self.calendar, self.cases, climate
            ).assess_all()
            joined |= climate.figure_tables() if climate and not load else {}
            results, joined["timeline"] = [own.result for own in assessments], timelines(assessments)
            timed = None if self.cases else span
            record = channel_record(quality, tables.periods, timed, self.calendar, self.unread_seconds)
            record = replace(record, reassessed=reassessed_time(blocks["blocks"], tables.periods, job))
            last = int(blocks["blocks"]["last"].max())
            reports = (
                FaultReport(job, own, tables.periods, read, self.calendar, last)
                for own in self._health.gauges.get(name, ())
            )
            faults = [own for report in reports for own in report.describe()]
            record = replace(record, faults=[own for own, _ in faults])
            found = [*stress_findings(tables.periods, job.checks, assessments, calendar)]
            found += [finding for _, finding in faults]
            found += burst_findings(blocks["blocks"], joined["worst"], tables.periods, job, self.calendar)
            if self.config.conditions or name in self.site.climates:
                conditions = (
                    self.site.climates[name].conditions
                    if name in self.site.climates
                    else self.site.conditions
                )
                found += condition_findings(
                    tables.periods, conditions, name in self.site.climates, self.calendar
                )
            described = {own: check.description for own, check in job.checks.items()}
            found += method_findings(results, described, tables.periods)
            loads, doubts = load.assess(tables.periods, bool(self.cases), climate) if load else ([], [])
            found += doubts
        else:
            assessments, loads = [], load.unknown() if load else []
            checks, record, found = (
                self.config.checks_of(name).items(),
                ChannelRecord(quality=quality),
                [NO_DATA],
            )
            results = [
                NoData(name, own, m, m == check.method_of_record) for own, check in checks for m in METHODS
            ]
        since = None if retired is None else Timestamp(retired, self.calendar)
        record = replace(
            record,
            stale_blocks=stale_blocks,
            retired=since,
            section=section_place(self.config.channels[name].blend),
        )
        found = [
            *with_doubt([*found, *verdict_findings(results)], doubt_of(results, record)),
            *sample_findings(blocks["blocks"], calendar),
            *reassessment_findings(blocks["blocks"], record, self.calendar),
            *more(results),
        ]
        if job.load:
            found = [in_own_unit(own, job.load.unit) for own in found]
        return AssessedChannel(name, record, assessments, results, loads, found), joined

    def _load_assessor(self, name: str, job: ChannelJob) -> LoadAssessor | None:
        if not (job.load and isinstance(settings := self.config.channels[name], Load)):
            return None
        return LoadAssessor(name.removeprefix(load_key("")), settings, job.load, self.config.life_of(name))

    def summary(
        self, place: str, inputs: Inputs, more: Iterable[Finding] = (), complete: bool = True
    ) -> Summary:
        """The summary of the channels so far. If none has a valid sample, an error that names `place`."""
        findings = merge_channels(
            {name: own + self._ends_early(name) for name, own in self._findings.items()}
        )
        if not self.has_samples:
            causes = " ".join([finding.text for finding in findings if finding.code != Code.NO_DATA][:3])
            raise FatigueError(
                f"{place}: the record is empty: no channel has a valid sample. "
                f"{causes or 'Check the columns and the [quality] settings.'}"
            )
        hours = sum(case.hours for case in self.config.cases.values())
        if self.cases and hours < 0.99 * HOURS_PER_YEAR:
            text = f"the load cases cover {hours:,.4g} hours a year; the rest is taken to do no damage"
            findings.append(
                Finding.of(Code.CASES_UNDER_A_YEAR, text, "Add a case for it, unless it is calm.")
            )
        if not complete:
            text = "a run is under way or was interrupted, so not all of the input is counted yet"
            findings.append(Finding.of(Code.RUN_INCOMPLETE, text, "Let it finish, or run again."))
        of_record = [result for result in self._results if result.of_record]
        governing = min(of_record, key=urgency, default=None)
        loads = {name: self._channels[load_key(name)] for name in self.config.loads}
        return Summary(
            findings=gravest_first(
                [
                    *findings,
                    *self._health.findings,
                    *self.config_findings,
                    *self.site.findings,
                    *skipped_findings(inputs.skipped),
                    *more,
                ]
            ),
            version=__version__,
            rings=worst_angles(self._results, self._channels, "rings"),
            rosettes=worst_angles(self._results, self._channels, "rosettes"),
            calendar=self.calendar,
            governing=governing and ResultKey(governing.channel, governing.check, governing.method),
            results=self._results,
            channels={
                name: own
                for name, own in self._channels.items()
                if not isinstance(self.config.channels[name], Load)
            },
            loads=self._loads,
            load_records=loads,
            system=series_system(
                own.reliability.beta if isinstance(own, Result) else None for own in of_record
            ),
            checks={own.check: self.config.checks[own.check].description for own in of_record},
            settings=_settings_in_force(self.config),
            complete=complete,
            inputs=inputs,
        )

    def _ends_early(self, name: str) -> list[Finding]:
        end, ends = self._channels[name].end, [own.end for own in self._channels.values() if own.end]
        if (
            not end
            or self._channels[name].retired
            or max(ends).ns - end.ns <= self.config.segmentation.block * NS
        ):
            return []
        text = f"its files end at {end}, before those of other channels, and its results stand as of then"
        finding = Finding.of(Code.ENDS_EARLY, text, "Check that its logger still delivers.")
        return [finding.during(end.ns, max(ends).ns, self.calendar)]


def _settings_in_force(config: Config) -> Json:
    """Every setting, with each channel's own quality and life keys resolved."""
    settings = config.model_dump(mode="json", exclude={"store", "checks"})
    for name, channel in settings["channels"].items():
        if blend := config.channels[name].blend:  # What its gauges share stands as its own.
            gauges = {
                key: own.model_dump(mode="json", exclude_defaults=True) for key, own in blend.gauges.items()
            }
            first = next(iter(gauges.values()))
            channel |= {
                key: own
                for key, own in first.items()
                if key in Conditioning.model_fields
                and all(other.get(key) == own for other in gauges.values())
            }
            if not blend.design:
                channel["combine"] = {
                    key: {"weight": weight} | gauges[key]
                    for key, weight in zip(gauges, blend.weights, strict=True)
                }
        channel["checks"] = list(config.checks_of(name))
        channel["quality"] = config.quality_of(name).model_dump(mode="json")
        channel["life"] = config.life_of(name).model_dump(mode="json")
    climates = [table["life"]["climate"] for table in (settings, *settings["channels"].values())]
    for name, load in config.loads.items():
        keys = settings["loads"][name] | settings["channels"].pop(load_key(name))
        kept = {key: own for key, own in keys.items() if key not in STRESS_KEYS}
        settings["loads"][name] = kept | {"checks": load.line_names}
    for table in filter(
        None, (settings["input"], settings["conditions"], *settings["cases"].values(), *climates)
    ):
        table["files"] = [without_password(pattern) for pattern in table["files"]]
    return settings
