"""A config's channels resolved against the input: what is to be computed, and what it depends on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.analysis.period_damage import Analysis
from pipeline.arrays import NS
from pipeline.conditioning.recipe import Recipe, columns_of, make_recipe
from pipeline.conditioning.settings import Conditioning
from pipeline.config import Config, Project
from pipeline.errors import FatigueError, suggest
from pipeline.inventory.file_index import Ledger


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    analysis: Analysis
    detail: bool = True
    """Whether to keep the worst cycles, the spectrum and the spectral estimates."""
    envelope: bool = False

    @property
    def block(self) -> int:
        """The length of a block in ns."""
        return round(self.analysis.segmentation.block * NS)


def make_job(config: Config, name: str, units: dict[str, str | None], calendar: bool) -> Job:
    channel = config.channels[name]
    config.life_of(name).check_clock(calendar)
    recipe = make_recipe(name, channel, config.quality_of(name), units, calendar, config.input.timezone)
    checks = tuple(config.checks_of(name).values())
    return Job(
        recipe,
        Analysis(config.segmentation, config.counting, checks, channel.permanent or 0.0, channel.static),
    )


def _require_column(name: str, column: str, ledger: Ledger, skipped: Mapping[str, str]) -> None:
    if ledger.units([column]):
        return
    there = dict.fromkeys(own for layout in ledger.in_use for own, _ in layout.columns)
    others = ", nor has any other file" if len(ledger.inputs) > 1 else ""
    unread = "".join(
        f" It may be in {file}, which was skipped: {why}" for file, why in list(skipped.items())[:1]
    )
    raise FatigueError(
        f"channels.{name}: {ledger.inputs[0].name} has no column of numbers named '{column}'{others}. "
        f"{suggest(column, there)}{unread}"
    )


def _require_units_on_numbers(config: Config, name: str, column: str, ledger: Ledger) -> None:
    """A bare number is in the samples' unit, so where files differ in theirs it has no one meaning."""
    channel, limits = config.channels[name], config.quality_of(name).valid_range or ()
    numbers = [channel.zero, channel.gain, *limits, channel.temperature and channel.temperature.coefficient]
    numbers += [own for change in channel.recalibrations for own in (change.zero, change.gain)]
    if any(isinstance(own, float) and own for own in numbers) and (units := ledger.differing_units(column)):
        raise FatigueError(
            f"channels.{name}: its files give '{column}' in {' and '.join(units)}. Write zero, gain and "
            f'valid_range with their units, as in zero = "2 {units[0]}".'
        )


def make_jobs(
    project: Project, ledger: Ledger, skipped: Mapping[str, str]
) -> tuple[dict[str, Job], dict[str, str | None]]:
    """Each channel's job, and the unit in which each column is read."""
    config = project.config
    columns = {name: columns_of(name, channel) for name, channel in config.channels.items()}
    units = ledger.units({column for own in columns.values() for column in own})
    try:
        for name, own in columns.items():
            for column in own:
                _require_column(name, column, ledger, skipped)
                _require_units_on_numbers(config, name, column, ledger)
        calendar = ledger.calendar and not config.cases
        return {name: make_job(config, name, units, calendar) for name in columns}, units
    except FatigueError as error:
        raise FatigueError(f"{project.name}: {error}") from None


def block_settings(config: Config, name: str, job: Job, ledger: Ledger) -> dict[str, Any]:
    """Every setting that a stored block of this channel depends on, under the key that users know it by.

    Keys at their defaults are left out, so that a key added in a later version does not outdate a store.
    """
    given: dict[str, Any] = {"mode": "json", "exclude_defaults": True}
    counting: dict[str, Any] = {"rainflow": {"residue"}, "reference_cycles": True}
    quality = config.quality_of(name).model_dump(**given)
    for interval in quality.get("exclude", ()):
        interval.pop("reason", None)
    channel = config.channels[name].model_dump(
        include=set(Conditioning.model_fields) - {"column", "unit"}, **given
    )
    tables = {
        "input": ledger.reading,
        "channel": channel
        | {
            "columns": list(job.recipe.columns),
            "unit": [own.scale for own in job.recipe.calibrations]
            + [own.weight for own in job.recipe.gauges],
            "permanent": job.analysis.permanent,
            "static": job.analysis.static,
        },
        "quality": quality,
        "segmentation": config.segmentation.model_dump(**given),
        "counting": config.counting.model_dump(exclude=counting, **given),
        "checks": {str(number): check.fingerprint() for number, check in enumerate(job.analysis.checks)},
        "cases": bool(config.cases),
    }
    return _flat(tables)


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def changed_keys(config: Config, name: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys in which two results of `block_settings` differ."""
    names = {f"checks.{number}.": f"checks.{check}." for number, check in enumerate(config.checks_of(name))}
    names["channel."] = f"channels.{name}."
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    before, now = (sorted(map(repr, _by_check(own).values())) for own in (old, new))
    if len(before) != len(now) or (before == now and _by_check(old) != _by_check(new)):
        changed = [key for key in changed if not key.startswith("checks.")] + ["channel.checks"]
    if len(changed) > 1:  # The scales follow from the other keys, unless the files' unit has changed.
        changed = [key for key in changed if key != "channel.unit"]
    return [
        next((own + key[len(at) :] for at, own in names.items() if key.startswith(at)), key)
        for key in changed
    ]


def _by_check(settings: dict[str, Any]) -> dict[str, list[Any]]:
    checks: dict[str, list[Any]] = {}
    for key, value in settings.items():
        if key.startswith("checks."):
            _, number, rest = key.split(".", 2)
            checks.setdefault(number, []).append((rest, value))
    return checks
