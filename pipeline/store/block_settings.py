"""The settings that a channel's stored blocks depend on, and whether today's are the same."""

from dataclasses import dataclass
from typing import Any, Self

from pipeline.analysis.channel_job import ChannelJob
from pipeline.conditioning.settings import Conditioning
from pipeline.config import Config
from pipeline.damage.check import Check
from pipeline.json_form import Json, json_form


@dataclass(frozen=True)
class BlockSettings:
    """Values under the dotted keys that users know them by. Checks are told apart by content alone."""

    channel: str
    general: Json
    checks: dict[str, Json]

    @classmethod
    def of(cls, config: Config, name: str, job: ChannelJob, reading: Json) -> Self:
        """Keys at their defaults are left out, so that a key added by a later release outdates no store."""
        given: Any = {"mode": "json", "exclude_defaults": True}
        recipe, quality = job.recipe, config.quality_of(name).model_dump(**given)
        for interval in quality.get("exclude", ()):
            interval.pop("reason", None)
        keys = set(Conditioning.model_fields) - {"column", "unit"}
        scales = [own.scale for own in recipe.calibrations] + [own.weight for own in recipe.gauges]
        channel = config.channels[name].model_dump(include=keys, **given)
        channel |= {
            "columns": recipe.columns,
            "unit": scales,
            "permanent": job.permanent,
            "static": job.static,
        }
        counting = job.counting.model_dump(
            exclude={"rainflow": {"residue"}, "reference_cycles": True, "interval": True}, **given
        )
        general = {"input": reading, "channel": channel, "quality": quality, "counting": counting}
        general |= {"segmentation": job.segmentation.model_dump(**given)}
        checks = {own: _fingerprint(check) for own, check in job.checks.items()}
        return cls(name, _flat(json_form(general)) | {"cases": bool(config.cases)}, checks)

    def stored_form(self) -> Json:
        return self.general | _flat({"checks": {str(n): own for n, own in enumerate(self.checks.values())}})

    def matches(self, stored: Json) -> bool:
        return _general(stored) == self.general and not any(self._paired_checks(stored)[1:])

    def check_names(self, stored: Json) -> list[str]:
        """Today's names of the checks of matching settings, in their stored order."""
        return self._paired_checks(stored)[0]

    def changed_keys(self, stored: Json) -> list[str]:
        """The keys of the config in which the stored settings differ from these."""
        changed, (_, old, new) = _differing(_general(stored), self.general), self._paired_checks(stored)
        if len(old) != len(new):
            changed.append("channel.checks")
        else:
            for before, name in zip(old, new, strict=True):
                changed += [f"checks.{name}.{key}" for key in _differing(before, self.checks[name])]
        if len(changed) > 1:  # The scales follow from the other keys, unless the files' unit has changed.
            changed = [key for key in changed if key != "channel.unit"]
        own = f"channels.{self.channel}"
        return [own + key.removeprefix("channel") if key.startswith("channel.") else key for key in changed]

    def _paired_checks(self, stored: Json) -> tuple[list[str], list[Json], list[str]]:
        """The names of the checks that are stored as they are, then those left over on either side."""
        same, old, new = [], [], list(self.checks)
        for fingerprint in _stored_checks(stored):
            twins = [name for name in new if self.checks[name] == fingerprint]
            if twins:
                same.append(new.pop(new.index(twins[0])))
            else:
                old.append(fingerprint)
        return same, old, new


def holds_check(stored: Json, check: Check) -> bool:
    return _fingerprint(check) in _stored_checks(stored)


def _fingerprint(check: Check) -> Json:
    return _flat(json_form(check.fingerprint()))


def _stored_checks(stored: Json) -> list[Json]:
    by_number: dict[int, Json] = {}
    for key, value in stored.items():
        if key.startswith("checks."):
            _, number, rest = key.split(".", 2)
            by_number.setdefault(int(number), {})[rest] = value
    return [by_number[number] for number in sorted(by_number)]


def _general(stored: Json) -> Json:
    return {key: value for key, value in stored.items() if not key.startswith("checks.")}


def _differing(old: Json, new: Json) -> list[str]:
    return [key for key in old | new if old.get(key, ...) != new.get(key, ...)]


def _flat(table: Json, prefix: str = "") -> Json:
    flat: Json = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
