"""The config file: its tables, and the checks between them. The keys are listed in docs/configuration.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from pipeline.climate.settings import ClimateSettings, ConditionSettings
from pipeline.conditioning.instants import Moment
from pipeline.conditioning.settings import Conditioning, QualitySettings
from pipeline.counting.rainflow import RainflowSettings
from pipeline.counting.tno import TnoSettings
from pipeline.damage.check import Check, with_curve_file
from pipeline.damage.frequency_floor import MIN_FREQUENCY
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.findings import Finding
from pipeline.health.settings import HealthSettings
from pipeline.json_form import Json
from pipeline.life.settings import LifeSettings
from pipeline.records.settings import ReadSettings
from pipeline.segmentation import SegmentationSettings
from pipeline.settings import (
    Duration,
    Frequency,
    Names,
    Settings,
    Stress,
    load_key,
    measured_in,
    table_name,
)
from pipeline.structure.blends import Blender
from pipeline.structure.case_weights import HOURS_PER_YEAR, Case, Wind, with_wind
from pipeline.structure.expansion import Columns, Expansion
from pipeline.structure.loads import STRESS_KEYS, LoadConditioning, Slopes
from pipeline.toml_file import read_toml
from pipeline.units import kind, quantity, split

S = TypeVar("S", bound=Settings)


class CountingSettings(Settings):
    """The [counting] table."""

    tno: TnoSettings = TnoSettings()
    rainflow: RainflowSettings = RainflowSettings()
    min_frequency: Frequency = MIN_FREQUENCY
    """The frequency correction takes no frequency below this, for either method."""
    slopes: Slopes = (3.0, 5.0)
    """The slopes for which the damage-equivalent range is given."""
    reference_cycles: float | None = Field(default=None, gt=0)
    """The number of cycles of the equivalent range. By default one per observed second."""
    interval: Annotated[Duration, Field(ge=10)] = 600.0
    """The length of a row of the table `intervals`."""


def _gate(given: object) -> float | str:
    """A share stays a number, and a stress becomes text in MPa."""
    unit = split(given)[1]
    is_stress = bool(unit) and kind(unit or "") == "stress"
    size = quantity(given, "MPa" if is_stress else "1")
    if size < 0 or (size > 0.1 and not is_stress):
        raise FatigueError('give a share of the range from 0 to 0.1, or a stress such as "0.05 MPa"')
    return f"{size!r} MPa" if is_stress else size


class TurningPointSettings(Settings):
    """The [turning_points] table."""

    keep: bool = True
    """Whether the store keeps them, so that time whose files have gone can be assessed anew."""
    gate: Annotated[float | str, BeforeValidator(_gate)] = 0.01
    """Smaller cycles are not kept: a share of each block's range, or a stress with its unit."""


class InputSettings(ReadSettings):
    """The [input] table: which files, and how to read them."""

    files: Names = ()
    """A path, glob or URL, or a list of them."""
    trust_times: Names = ()
    """Names or patterns of files that are never taken for strays, or for copies under other stamps."""
    shift_times: dict[str, Annotated[float, measured_in("s"), Field(gt=-4e9, lt=4e9)]] = Field(
        default_factory=dict
    )
    """The time to add to the stamps of files, by their name or pattern."""


class SiteLife(LifeSettings):
    """The [life] table, with the files that it names."""

    climate: ClimateSettings | None = None


class Channel(Conditioning):
    """One [channels.NAME] table."""

    permanent: Stress | None = None
    """Dead load and prestress, which a gauge zeroed in service does not see. Tension positive."""
    static: Stress = 0.0
    """Slowly varying stress that is not in the record, such as temperature. Tension positive."""
    checks: Names | None = None
    """Names of [checks.NAME] tables. May be left out if there is only one."""
    quality: QualitySettings = QualitySettings()
    """Keys of [quality] for this channel alone. Missing codes and exclusions add to the general ones."""
    life: SiteLife = SiteLife()
    """Keys of [life] for this channel alone."""
    health: HealthSettings = HealthSettings()
    """Faults to ignore in this channel, beside those of [health]."""
    retired: Moment | None = None
    """From then on the channel is not monitored, and its rows are ignored."""


class Load(Channel, LoadConditioning):
    """One [loads.NAME] table."""


class Config(Settings):
    """A whole config."""

    store: Annotated[str, Field(min_length=1)] | None = None
    input: InputSettings = InputSettings()
    conditions: ConditionSettings | None = None
    cases: dict[str, Case] = Field(default_factory=dict)
    wind: Wind | None = None
    checks: dict[str, Check] = Field(default_factory=dict)
    channel_defaults: Json = Field(default_factory=dict, exclude=True)
    channel_sheet: Any = Field(default=None, exclude=True)
    """These two are as written. Their keys are in `channels`; see `structure.expansion`."""
    gauges: Json = Field(default_factory=dict)
    rings: Json = Field(default_factory=dict)
    rosettes: Json = Field(default_factory=dict)
    """These three are as written too; see `structure.blends`."""
    channels: dict[str, Channel] = Field(default_factory=dict)
    """All that is counted. Once the config is checked it ends with the loads, each under its `load_key`."""
    loads: dict[str, Load] = Field(default_factory=dict)
    segmentation: SegmentationSettings = SegmentationSettings()
    counting: CountingSettings = CountingSettings()
    quality: QualitySettings = QualitySettings()
    health: HealthSettings = HealthSettings()
    turning_points: TurningPointSettings = TurningPointSettings()
    life: SiteLife = SiteLife()

    @model_validator(mode="before")
    @classmethod
    def _with_blends(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(tables := given.get("channels", {}), Mapping):
            return given
        blender = Blender(given)
        channels = {
            name: blender.channel(name, own, Channel, f"channels.{name}") for name, own in tables.items()
        }
        angles, loads = blender.sections(Channel, Load)
        channels |= angles
        if loads and isinstance(given.get("loads", {}), Mapping):
            given = {**given, "loads": {**given.get("loads", {}), **loads}}
        return {**given, "channels": channels} if channels else given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.channels and not self.checks:
            raise FatigueError(
                "checks: this key is required; add it. A force or a moment needs no curve as [loads.NAME]."
            )
        if not (self.channels or self.loads):
            raise FatigueError("channels: this key is required; add [channels.NAME] or [loads.NAME] tables.")
        self._count_loads()
        self.cases.update(with_wind(self.cases, self.wind))
        hours = sum(case.hours for case in self.cases.values())
        if hours > 1.01 * HOURS_PER_YEAR:
            raise FatigueError(
                f"cases: they add up to {hours:,.0f} hours, and a year has {HOURS_PER_YEAR:,.0f}; "
                "correct hours_per_year or probability"
            )
        if self.conditions and (self.cases or not self.conditions.files):
            raise FatigueError('conditions: give files = "PATH". They need a record, not load cases.')
        self._check_channels()
        return self

    def _count_loads(self) -> None:
        """Fill in what they take from their names and from [counting], and put them among the channels."""
        for name, load in self.loads.items():
            keys = {
                "column": None if load.combine else load.column or name,
                "slopes": tuple(dict.fromkeys(load.slopes or self.counting.slopes)),
                "reference_cycles": load.reference_cycles or self.counting.reference_cycles,
            }
            if not keys["slopes"]:
                place = load.blend.group if load.blend else f"loads.{name}"
                raise FatigueError(f"{place}.slopes: give those of its equivalent load, such as [4, 10].")
            if load_key(name) in self.channels:
                raise FatigueError(
                    f"loads.{name}: a channel is called '{load_key(name)}'. Rename one of them."
                )
            self.loads[name] = self.channels[load_key(name)] = load.model_copy(update=keys)

    def _check_channels(self) -> None:
        for name, channel in self.channels.items():
            place = channel.blend.group if channel.blend else table_name(name)
            if climate := self.life_of(name).climate:
                self._require_whole(climate)
            if self.cases and (channel.recalibrations or self.quality_of(name).exclude):
                raise FatigueError(
                    f"{place}: load cases share no clock, so recalibrations and quality.exclude "
                    "cannot be used. Leave out start-up time with the case's skip."
                )
            for check_name, check in self.checks_of(name).items():
                if channel.permanent is None and check.sn.needs_permanent:
                    raise FatigueError(
                        f"{place}: check '{check_name}' depends on the permanent stress (dead load "
                        'and prestress), which the record may not hold. State it: permanent = "-9 MPa", '
                        "or permanent = 0 if the record is the whole stress."
                    )

    def _require_whole(self, climate: ClimateSettings) -> None:
        if self.cases:
            raise FatigueError("life.climate: load cases have their own weights. Leave out one of the two.")
        if bool(climate.files) == bool(climate.table):
            raise FatigueError("life.climate: give a dated series as files, or a scatter diagram as table.")
        if not climate.by or len(set(climate.by)) < len(climate.by):
            raise FatigueError(
                'life.climate.by: name each condition once, the driving one first: ["hs", "tz"].'
            )
        if climate.table and not self.conditions:
            raise FatigueError(
                "life.climate: a table has no dates, so add [conditions] with those of the record."
            )

    def checks_of(self, channel: str) -> dict[str, Check]:
        if isinstance(self.channels[channel], Load):
            return {}
        names = self.channels[channel].checks
        if names is None and len(self.checks) == 1:
            return self.checks
        if not names:
            raise FatigueError(
                f"channels.{channel}.checks: name this channel's checks. Choose from: "
                f"{', '.join(self.checks)}."
            )
        for name in names:
            if name not in self.checks:
                raise FatigueError(
                    f"channels.{channel}.checks: there is no [checks.{name}]. {suggest(name, self.checks)}"
                )
        return {name: self.checks[name] for name in names}

    def quality_of(self, channel: str) -> QualitySettings:
        return self.quality.under(self.channels[channel].quality, self.channels[channel].retired)

    def life_of(self, channel: str) -> SiteLife:
        return _overridden(self.life, self.channels[channel].life, f"{table_name(channel)}.life")


class DraftConfig(Config):
    """A config whose channels are not yet known, as they depend on the columns of the input."""

    def _check_channels(self) -> None:
        pass


def _overridden(general: S, own: S, place: str) -> S:
    keys = general.model_dump(exclude_unset=True)
    for key, value in own.model_dump(exclude_unset=True).items():
        if key == "climate" and value and value.keys() & {"files", "table"}:  # One source replaces the other.
            value = {"files": (), "table": None} | value
        keys[key] = (keys.get(key) or {}) | value if isinstance(value, dict) else value
    return type(general).parse(keys, place)


class Project(NamedTuple):
    """A checked config, the folder that its paths are relative to, and what to call it in messages."""

    config: Config
    folder: Path
    name: str
    written: tuple[Json, Expansion] | None = None
    """The config's keys, if its channels are a draft until `with_columns` is called."""
    findings: tuple[Finding, ...] = ()

    def with_columns(self, columns: Columns) -> Self:
        """The project with all its channels, for an input that has these columns."""
        if not self.written:
            return self
        keys, expansion = self.written
        with faults_in(self.name):
            config = Config.parse(keys | {"channels": expansion.channels(columns)})
        return self._replace(config=config, findings=tuple(expansion.findings(columns)))


def _with_plain_channels_as_loads(keys: Json) -> Json:
    """A config that states slopes, but no check and nothing of stress, asks for equivalent loads."""
    tables, counting = keys.get("channels"), keys.get("counting")
    if keys.keys() & {"checks", "loads", "channel_defaults", "channel_sheet"} or not isinstance(
        tables, Mapping
    ):
        return keys
    plain = all(isinstance(own, Mapping) and not own.keys() & STRESS_KEYS for own in tables.values())
    if plain and isinstance(counting, Mapping) and "slopes" in counting:
        return keys | {"channels": {}, "loads": tables}
    return keys


def load_project(source: str | Path | Mapping[str, Any]) -> Project:
    """Read and check a config file, or a mapping with the same keys whose paths start from here."""
    if isinstance(source, Mapping):
        keys, folder, name = dict(source), Path.cwd(), "config"
    else:
        keys, folder, name = read_toml(Path(source)), Path(source).absolute().parent, str(source)
    if isinstance(keys.get("store"), Path):
        keys["store"] = str(keys["store"])
    if isinstance(checks := keys.get("checks"), Mapping):
        keys["checks"] = {
            key: with_curve_file(check, folder, f"{name}: checks.{key}") for key, check in checks.items()
        }
    keys = _with_plain_channels_as_loads(keys)
    with faults_in(name):
        expansion = Expansion.of(keys, folder, Channel)
        config = (
            DraftConfig.parse(keys | {"channels": expansion.draft()}) if expansion else Config.parse(keys)
        )
    if bool(config.input.files) == bool(config.cases):
        raise FatigueError(f'{name}: give [input] files = "PATH", or [cases.NAME] tables, one of the two.')
    return Project(config, folder, name, (keys, expansion) if expansion else None)
