"""What a config knows of the site: the conditions while the record was made, and each channel's climate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from pipeline.climate.climate_file import load_climate
from pipeline.climate.conditions import Condition, make_condition
from pipeline.climate.long_term import Climate
from pipeline.config import Config
from pipeline.errors import faults_in
from pipeline.findings import Code, Finding
from pipeline.inventory.condition_log import ConditionLog


@dataclass(frozen=True)
class Site:
    conditions: dict[str, Condition] = field(default_factory=dict)
    climates: dict[str, Climate] = field(default_factory=dict)
    """By channel."""
    findings: list[Finding] = field(default_factory=list)
    log: ConditionLog = field(default_factory=ConditionLog)

    @classmethod
    def load(cls, config: Config, folder: Path, log: ConditionLog, calendar: bool) -> Self:
        """Read what is new of the conditions into the `log`, and each climate once."""
        settings, conditions, findings = config.conditions, {}, list[Finding]()
        if settings:
            log, findings = log.updated(settings, folder)
            for name, column in (settings.columns or {own: own for own in log.columns}).items():
                if column in log.columns and log.calendar == calendar:
                    conditions[name], dropped = make_condition(name, log.series(column), settings)
                    findings += dropped
                elif log.columns:
                    cause = (
                        "has no values"
                        if log.calendar == calendar
                        else "and the record do not both have dates"
                    )
                    remedy = "Check [conditions] columns, and the start of files that count seconds."
                    findings.append(
                        Finding.of(Code.CONDITIONS_MISSING, f"the column '{column}' {cause}", remedy)
                    )
        loaded, climates = dict[str, Climate](), {}
        for channel in config.channels:
            if wanted := config.life_of(channel).climate:
                if (key := wanted.model_dump_json()) not in loaded:
                    with faults_in("life.climate"):
                        columns = settings.columns if settings else {}
                        loaded[key], found = load_climate(wanted, conditions, columns, folder, calendar)
                    findings += found
                climates[channel] = loaded[key]
        return cls(conditions, climates, findings, log)

    def conditions_of(self, channel: str) -> Mapping[str, Condition]:
        """A channel's dated climate serves as its conditions if there are none."""
        return self.conditions or (
            self.climates[channel].conditions if channel in self.climates else self.conditions
        )
