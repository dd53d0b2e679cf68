"""The settings that stored blocks depend on, and which stage and which time a change of them touches."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from xxhash import xxh3_64_intdigest

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.editing import Rescaling
from pipeline.conditioning.instants import EARLIEST, nanoseconds
from pipeline.conditioning.recipe import Calibration, Recipe, columns_of, excluded_spans
from pipeline.conditioning.scaling import reading
from pipeline.conditioning.settings import BlendSettings, Conditioning, QualitySettings
from pipeline.config import Config
from pipeline.damage.check import Check
from pipeline.json_form import Json, json_form
from pipeline.settings import table_name
from pipeline.spans import ALWAYS, FAR, Spans, union, without

_DATED: tuple[str, ...] = (
    "channel.zero",
    "channel.modulus",
    "channel.gain",
    "channel.scf",
    "channel.sign",
    "channel.unit",
)
_DATED += ("channel.recalibrations", "quality.exclude")
_ASSESSING = ("channel.permanent", "channel.static", "counting.", "segmentation.")
_SIGNAL = ("channel.combine", "channel.blend", "channel.field")
_SOURCE = ("channel.columns", "channel.transfer", *_SIGNAL)
_GIVEN: Any = {"mode": "json", "exclude_defaults": True}


def fingerprint(check: Check) -> Json:
    return _flat(json_form(check.fingerprint()))


@dataclass(frozen=True)
class BlockSettings:
    keys: Json
    """Values under the dotted keys that users know them by. Those at their defaults are left out, so that
    a key added by a later release outdates no store."""
    checks: list[int]
    """Places in the channel's list of checks."""
    calibrations: list[list[Any]] = field(default_factory=list)
    excluded: list[list[int]] = field(default_factory=list)
    """What the dated keys come to. Format 1 did not store that; see `resolved`."""
    gate: float | str | None = None
    forgotten: int = 0
    """How many of the channel's forgotten spans there were."""
    sources: dict[str, list[list[Any]]] = field(default_factory=dict)
    """Dated keys that need the samples, each as rows of a start (ns) and what holds from then."""

    @classmethod
    def of(
        cls, config: Config, name: str, job: ChannelJob, reading: Json, checks: list[int], forgotten: int
    ) -> Self:
        recipe, settings = job.recipe, config.channels[name]
        channel, calibrations = _conditioning_keys(name, settings), [list(own) for own in recipe.calibrations]
        scales = [own.scale for own in recipe.calibrations] + [own.weight for own in recipe.gauges]
        channel |= {"unit": scales, "permanent": job.permanent, "static": job.static}
        counting = job.counting.model_dump(
            exclude={"rainflow": {"residue"}, "reference_cycles": True, "interval": True}, **_GIVEN
        )
        keys = {
            "input": reading,
            "channel": channel,
            "quality": _quality_keys(config.quality_of(name)),
            "counting": counting,
        }
        keys |= {"segmentation": job.segmentation.model_dump(**_GIVEN)}
        sources: dict[str, list[list[Any]]] = {}
        if settings.blend:
            calibrations[0][2] *= _add_blend(settings.blend, recipe, keys, sources)
        elif turns := recipe.gauges[0].replacements:
            sources["channel.recalibrations"] = [list(own) for own in turns]
        flat = _flat(json_form(keys)) | {"cases": bool(config.cases)}
        return cls(flat, checks, calibrations, recipe.excluded.tolist(), job.gate, forgotten, sources)

    @classmethod
    def of_format_1(cls, stored: Json) -> tuple[Self, list[Json]]:
        """Also gives the fingerprints of its checks."""
        checks: dict[int, Json] = {}
        for key in (key for key in stored if key.startswith("checks.")):
            _, number, rest = key.split(".", 2)
            checks.setdefault(int(number), {})[rest] = stored[key]
        keys = {key: value for key, value in stored.items() if not key.startswith("checks.")}
        return cls(keys, sorted(checks)), [checks[number] for number in sorted(checks)]

    def resolved(self, unit: str | None, calendar: bool) -> Self:
        """Settings of format 1 with their dated keys worked out, for samples in `unit`."""
        if self.calibrations:
            return self
        keys, zone = self.keys, self.keys.get("input.timezone")
        found, zero = [], 0.0
        changes = [{"zero": keys.get("channel.zero", 0.0)}, *keys.get("channel.recalibrations", ())]
        for change, scale in zip(changes, keys["channel.unit"], strict=False):
            zero = zero if change.get("zero") is None else reading(change["zero"], unit)
            start = nanoseconds(change["start"], calendar, zone) if "start" in change else EARLIEST
            found.append([start, zero, scale])
        quality = QualitySettings.parse({"exclude": keys.get("quality.exclude", ())})
        return type(self)(keys, self.checks, found, union([excluded_spans(quality, calendar, zone)]).tolist())

    @cached_property
    def key(self) -> int:
        return xxh3_64_intdigest(json.dumps(json_form(self), sort_keys=True).encode()) >> 1

    def _only(self, prefixes: tuple[str, ...]) -> Json:
        return {key: value for key, value in self.keys.items() if key.startswith(prefixes)}

    @cached_property
    def measuring(self) -> Json:
        """The keys that need the samples themselves."""
        keys = {key: own for key, own in self.keys.items() if not key.startswith(_DATED + _ASSESSING)}
        return {key: own for key, own in keys.items() if (key, own) != ("input.timezone", "UTC")}

    @property
    def source(self) -> Json:
        """The keys that tell which signal is calibrated."""
        return self._only(_SOURCE)

    @property
    def resting(self) -> tuple[float, float]:
        """The permanent and the static stress."""
        return self.keys["channel.permanent"], self.keys["channel.static"]

    def reads_as(self, other: "BlockSettings", gauges: int) -> bool:
        """Whether both are the same mixture of the same so many gauges."""
        columns = [own.keys["channel.columns"][:gauges] for own in (self, other)]
        return columns[0] == columns[1] and self._only(_SIGNAL) == other._only(_SIGNAL)

    def has_periods_of(self, other: "BlockSettings") -> bool:
        return self._only(("segmentation.",)) == other._only(("segmentation.",))

    def has_band_of(self, other: "BlockSettings") -> bool:
        return self._only(("counting.tno.",)) == other._only(("counting.tno.",))

    def rescaling(self, old: "BlockSettings", steady: float = 1.0) -> Rescaling:
        """From the stress under `old` to that under these. Another gauge's zero and gain do not apply."""
        before, now = ([Calibration(*own) for own in some.calibrations] for some in (old, self))
        if self.source != old.source:
            now = [own._replace(scale=own.scale * self._multiplier / old._multiplier) for own in before]
        return Rescaling.of(before, now, steady)

    @property
    def _multiplier(self) -> float:
        return float(self.keys.get("channel.scf", 1.0)) * (-1 if "channel.sign" in self.keys else 1)

    def redated(self, old: "BlockSettings") -> Spans:
        """The time whose calibration or exclusion differs."""
        before, now = union([old.excluded]), union([self.excluded])
        return union([self.rescaling(old).spans, without(before, now), without(now, before)])

    def remeasures(self, old: "BlockSettings") -> Spans:
        """The time in which the samples under `old` are not those under these."""
        if self.measuring != old.measuring:
            return ALWAYS
        return union(
            _differing_time(old.sources.get(key, []), self.sources.get(key, []))
            for key in old.sources | self.sources
        )

    def outdates(self, old: "BlockSettings") -> Spans:
        """The time in which damage that was assessed under `old` does not hold under these."""
        if self._only(_ASSESSING) != old._only(_ASSESSING) or not np.isin(self.checks, old.checks).all():
            return ALWAYS
        return self.redated(old)

    def changed_keys(self, old: "BlockSettings", channel: str, measuring: bool = False) -> list[str]:
        """The keys of the config, other than those of checks, in which `old` differs."""
        changed = (
            differing(old.measuring | old.sources, self.measuring | self.sources)
            if measuring
            else differing(old.keys, self.keys)
        )
        if len(changed) > 1:  # The scales follow from the other keys, unless the samples' unit has changed.
            changed = [key for key in changed if key != "channel.unit"]
        changed = [key.replace("channel.columns", "channel.column") for key in changed]
        return [table_name(channel) + key[7:] if key.startswith("channel.") else key for key in changed]


def _quality_keys(quality: QualitySettings) -> Json:
    keys = quality.model_dump(**_GIVEN)
    for interval in keys.get("exclude", ()):
        interval.pop("reason", None)
    return keys


def _conditioning_keys(name: str, settings: Conditioning) -> Json:
    keys = settings.model_dump(include=set(Conditioning.model_fields) - {"column", "unit"}, **_GIVEN)
    first = settings.model_copy(update={"recalibrations": ()})
    return keys | {"columns": list(settings.blend.gauges) if settings.blend else columns_of(name, first)}


def _add_blend(
    blend: BlendSettings, recipe: Recipe, keys: Json, sources: dict[str, list[list[Any]]]
) -> float:
    """Add what a blend depends on. Gives the scale that all its gauges share, which needs no samples to
    change."""

    def rounded(numbers: Any) -> Any:
        return np.round(np.array(numbers, np.float64) + 0.0, 12).tolist()

    common, size = recipe.parts[0].calibrations[0].scale, float(np.linalg.norm(blend.weights))
    keys["channel"] |= {
        "blend": rounded(np.divide(blend.weights, size)),
        "field": rounded(blend.design or ()),
    }
    keys["channel"].pop("combine", None)
    for (name, gauge), own in zip(blend.gauges.items(), recipe.parts, strict=True):
        found = _flat({"channel": _conditioning_keys(name, gauge), "quality": _quality_keys(gauge.quality)})
        keys |= {
            f"gauges.{name}.{key.removeprefix('channel.')}": value
            for key, value in found.items()
            if not key.startswith(_DATED)
        }
        sources[f"gauges.{name}.recalibrations"] = [
            [start, zero, rounded(scale / common)] for start, zero, scale in own.calibrations
        ]
        sources[f"gauges.{name}.column"] = [list(turn) for turn in own.gauges[0].replacements]
        edges = union([[span for span in own.exclusions if span not in recipe.exclusions]]).ravel().tolist()
        sources[f"gauges.{name}.quality.exclude"] = [
            [time, *["out"] * (1 - n % 2)] for n, time in enumerate(edges)
        ]
    return common * size


def differing(old: Json, new: Json) -> list[str]:
    return [key for key in old | new if old.get(key, ...) != new.get(key, ...)]


def _differing_time(old: list[list[Any]], new: list[list[Any]]) -> Spans:
    def at(rows: list[list[Any]], time: int) -> list[Any]:
        return next((own[1:] for own in reversed(rows) if own[0] <= time), [])

    edges = sorted({FAR, *(own[0] for own in old + new)})
    return union([[span for span in pairwise(edges) if at(old, span[0]) != at(new, span[0])]])


def _flat(table: Json, prefix: str = "") -> Json:
    flat: Json = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
