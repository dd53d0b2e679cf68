"""A config's channels resolved against the input files: what is to be computed for each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pipeline.arrays import NS
from pipeline.conditioning.instants import nanoseconds
from pipeline.conditioning.recipe import Recipe, columns_of, make_recipe
from pipeline.config import Config, CountingSettings, Load, Project, TurningPointSettings
from pipeline.damage.check import Check
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.inventory.file_index import FileIndex
from pipeline.segmentation import SegmentationSettings
from pipeline.settings import table_name
from pipeline.structure.loads import LoadScale


@dataclass(frozen=True)
class ChannelJob:
    """All that decides how one channel's samples become stress (its `recipe`), and its stress damage."""

    recipe: Recipe
    segmentation: SegmentationSettings
    counting: CountingSettings
    checks: dict[str, Check]
    permanent: float
    static: float
    detail: bool = True
    """Whether to keep the worst cycles, the range-mean matrix, the intervals and the spectral estimates."""
    envelope: bool = False
    """Whether to keep the outline of the stress, for drawing."""
    intervals: bool = True
    """Whether that detail includes the intervals."""
    shape: bool = True
    """Whether the intervals come with the shape of their cycles, which only a climate needs."""
    gate: float | str | None = None
    """That of the turning points to keep, as in [turning_points]; None to keep none."""
    load: LoadScale | None = None
    """Given for a load. Its "stress" is then in the load's own unit, and its checks are no user's."""

    @property
    def block_ns(self) -> int:
        return round(self.segmentation.block * NS)

    @property
    def interval_ns(self) -> int:
        return round(self.counting.interval * NS)


def make_job(config: Config, name: str, units: dict[str, str | None], calendar: bool) -> ChannelJob:
    """The job of one channel whose columns are in `units`, in a record with or without dates."""
    channel = config.channels[name]
    config.life_of(name).check_clock(calendar)
    scale = None
    if isinstance(channel, Load):
        first = columns_of(name, channel)[0]
        with faults_in(table_name(name)):
            channel, scale = channel.resolved(None if channel.blend else units.get(first))
    recipe = make_recipe(name, channel, config.quality_of(name), units, calendar, config.input.timezone)
    # The files of load cases never go, so they need no turning points.
    gate = config.turning_points.gate if config.turning_points.keep and not config.cases else None
    resting = channel.permanent or 0.0, channel.static
    job = ChannelJob(
        recipe, config.segmentation, config.counting, config.checks_of(name), *resting, gate=gate
    )
    return _as_load(job, channel.slopes, scale) if scale and isinstance(channel, Load) else job


def _as_load(job: ChannelJob, slopes: tuple[float, ...], scale: LoadScale) -> ChannelJob:
    """Gates that are stresses do not apply to a load."""
    rainflow = job.counting.rainflow.model_copy(update={"gate": 0.0})
    counting = job.counting.model_copy(update={"slopes": slopes, "rainflow": rainflow})
    gate = TurningPointSettings().gate if isinstance(job.gate, str) else job.gate
    return replace(job, counting=counting, checks=scale.checks(slopes), gate=gate, load=scale)


def make_jobs(project: Project, index: FileIndex, skipped: Mapping[str, str]) -> dict[str, ChannelJob]:
    """The job of each channel. `skipped` holds why files could not be read, to explain a missing column."""
    config = project.config
    columns = {name: columns_of(name, channel) for name, channel in config.channels.items()}
    units = index.units({column for own in columns.values() for column in own})
    with faults_in(project.name):
        for name, own in columns.items():
            for column in own:
                if column not in units and not _still_to_come(config, name, column, index):
                    raise _missing_column(name, column, index, skipped)
                _require_units_on_numbers(config, name, column, index)
        return {name: make_job(config, name, units, index.calendar and not config.cases) for name in columns}


def _still_to_come(config: Config, name: str, column: str, index: FileIndex) -> bool:
    """Whether the column is that of a replacement gauge, from a date that no file has reached."""
    channel = config.channels[name]
    gauges = channel.blend.gauges.values() if channel.blend else [channel]
    changes = (own for gauge in gauges for own in gauge.recalibrations if own.column == column)
    last = int(index.piece_table["end"].max())
    return any(nanoseconds(own.start, index.calendar, config.input.timezone) > last for own in changes)


def _missing_column(name: str, column: str, index: FileIndex, skipped: Mapping[str, str]) -> FatigueError:
    there = dict.fromkeys(own for header in index.in_use for own, _ in header.columns)
    others = ", nor has any other file" if len(index.files) > 1 else ""
    unread = [f" It may be in {file}, which was skipped: {why}" for file, why in skipped.items()]
    return FatigueError(
        f"{table_name(name)}: {index.files[0].name} has no column of numbers named '{column}'{others}. "
        f"{suggest(column, there)}{''.join(unread[:1])}"
    )


def _require_units_on_numbers(config: Config, name: str, column: str, index: FileIndex) -> None:
    """A bare number is in the samples' unit, so where files differ in theirs it has no one meaning."""
    channel, limits = config.channels[name], config.quality_of(name).valid_range or ()
    numbers = [channel.zero, channel.gain, *limits, channel.temperature and channel.temperature.coefficient]
    numbers += [own for change in channel.recalibrations for own in (change.zero, change.gain)]
    if any(isinstance(own, float) and own for own in numbers) and (units := index.differing_units(column)):
        raise FatigueError(
            f"{table_name(name)}: its files give '{column}' in {' and '.join(units)}. Write zero, gain and "
            f'valid_range with their units, as in zero = "2 {units[0]}".'
        )
