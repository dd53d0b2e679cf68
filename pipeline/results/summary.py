"""The summary of all channels: what `run` and `status` print, and the store keeps as JSON."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from pipeline.analysis.period_damage import METHODS
from pipeline.arrays import NS
from pipeline.columns import Table, Tables
from pipeline.config import HOURS_PER_YEAR, Config
from pipeline.errors import FatigueError
from pipeline.inventory.file_names import without_password
from pipeline.inventory.load_cases import Study
from pipeline.life.reliability import series_system
from pipeline.results.assessment import Assessment, Course, record_span, without_data
from pipeline.results.channel_findings import channel_facts, channel_warnings, merged_warnings
from pipeline.version import __version__


def to_json(summary: dict[str, Any]) -> str:
    """Strict JSON that keeps infinity apart from null, by writing it as a number too large to hold."""
    spelling = {"Infinity": "1e999", "NaN": "null"}
    return re.sub(
        r'"(?:\\.|[^"\\])*"|Infinity|NaN', lambda found: spelling.get(found[0], found[0]), json.dumps(summary)
    )


def urgency(result: dict[str, Any]) -> tuple[float, float]:
    """Sorts results by remaining life, then by the share of life used; those with no data last."""
    life = result["remaining_life_years"]
    return (math.inf, 1.0) if life is None else (life, -result["total_damage"] / result["miner_limit"])


@dataclass
class Summary:
    """Takes channels one at a time, and keeps only what is small of each."""

    config: Config
    calendar: bool
    study: Study | None = None
    courses: list[Course] = field(default_factory=list)
    results: list[dict[str, Any]] = field(default_factory=list)
    channels: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    ends: dict[str, int] = field(default_factory=dict)

    def add(self, name: str, blocks: Table, folded: Tables, unread: float = 0.0) -> list[Course]:
        """`folded` is empty for a channel with no valid sample."""
        checks, periods = self.config.checks_of(name), folded.get("periods", {})
        span, courses = None, []
        if periods:
            span = record_span(blocks, periods)
            self.ends[name] = span[1]
            courses = Assessment(self.config, name, folded, span, self.calendar, self.study).courses()
        self.courses += courses
        self.results += [course.result for course in courses] or [
            without_data(name, *check, method) for check in checks.items() for method in METHODS
        ]
        self.channels[name] = channel_facts(
            blocks, periods, None if self.study else span, self.calendar, unread
        )
        self.warnings[name] = channel_warnings(blocks, periods, checks, courses)
        return courses

    def require_samples(self, place: str) -> None:
        if not self.courses:
            causes = merged_warnings({name: texts[1:] for name, texts in self.warnings.items()})
            raise FatigueError(
                f"{place}: the record is empty: no channel has a valid sample. "
                f"{' '.join(causes[:3]) or 'Check the columns and the [quality] settings.'}"
            )

    @property
    def labels(self) -> dict[str, list[str]]:
        checks = list(dict.fromkeys(result["check"] for result in self.results))
        return {"channel": list(self.channels), "check": checks, "counting": list(METHODS)}

    def _ends_early(self, name: str) -> list[str]:
        behind = max(self.ends.values()) - self.ends[name] if name in self.ends else 0
        if self.study or behind <= self.config.segmentation.block * NS:
            return []
        return [
            f"its files end at {self.channels[name]['end']}, before those of other channels. Its damage, "
            "coverage and life stand as of then."
        ]

    def as_dict(self) -> dict[str, Any]:
        of_record = [result for result in self.results if result["of_record"]]
        governing = min(of_record, key=urgency)
        warnings = merged_warnings(
            {name: own + self._ends_early(name) for name, own in self.warnings.items()}
        )
        hours = sum(case.hours for case in self.config.cases.values())
        if self.study and hours < 0.99 * HOURS_PER_YEAR:
            warnings.append(
                f"the load cases cover {hours:,.4g} hours a year; the rest is taken to do no damage."
            )
        return {
            "version": __version__,
            "calendar": self.calendar,
            "governing": {key: governing[key] for key in ("channel", "check", "method")},
            "results": self.results,
            "channels": self.channels,
            "system": series_system(result.get("reliability", {}).get("beta") for result in of_record),
            "warnings": warnings,
            "checks": {name: self.config.checks[name].describe() for name in self.labels["check"]},
            "settings": self._settings(),
        }

    def _settings(self) -> dict[str, Any]:
        """Every setting in force, with each channel's own quality and life keys resolved."""
        config = self.config
        settings = config.model_dump(mode="json", exclude={"store", "checks"})
        for table in (settings["input"], *settings["cases"].values()):
            table["files"] = [without_password(pattern) for pattern in table["files"]]
        for name, channel in settings["channels"].items():
            channel["checks"] = list(config.checks_of(name))
            channel["quality"] = config.quality_of(name).model_dump(mode="json")
            channel["life"] = config.life_of(name).model_dump(mode="json")
        return settings
