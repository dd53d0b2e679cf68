"""Every row of conditions that a store has read. Their files arrive late, grow and are rotated away."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from pipeline.climate.conditions import joined_series
from pipeline.climate.settings import ConditionSettings
from pipeline.columns import Table, Tables, length, take
from pipeline.errors import faults_in
from pipeline.findings import Code, Finding
from pipeline.inventory.file_names import namer, without_password
from pipeline.json_form import Json
from pipeline.records.condition_file import ConditionFile, ConditionSeries, read_condition_file
from pipeline.records.faults import UnreadableFile, reading_finding
from pipeline.records.files.listing import list_inputs, natural_key


@dataclass(frozen=True)
class ConditionSource:
    """A file as it was last read."""

    name: str
    size: int
    modified: int
    notes: list[str]


@dataclass(frozen=True)
class ConditionLog:
    columns: Tables = field(default_factory=dict)
    """The `time` and `value` of each row, and the number of its `file`, by the files' name for the column."""
    units: dict[str, str | None] = field(default_factory=dict)
    sources: list[ConditionSource] = field(default_factory=list)
    reading: Json = field(default_factory=dict)
    """The settings under which the rows were read."""
    calendar: bool = True

    def series(self, column: str) -> ConditionSeries:
        """Of rows that share a time, that of the file whose name comes last counts."""
        rows = self.columns[column]
        rank = np.argsort(sorted(range(len(self.sources)), key=lambda at: natural_key(self.sources[at].name)))
        rows = take(rows, np.argsort(rank[rows["file"]], kind="stable"))
        return joined_series([ConditionSeries(rows["time"], rows["value"], self.units[column])])

    def updated(self, settings: ConditionSettings, folder: Path) -> tuple[Self, list[Finding]]:
        """The log with the files that are new or changed. An unreadable one keeps the rows that it had."""
        name_of, wanted = namer(folder), sorted(settings.columns.values()) or None
        listed = {name_of(entry.path): entry for entry in list_inputs(settings.files, folder)}
        reading = settings.reading.model_dump(mode="json", exclude_defaults=True) | {"columns": wanted}
        known = {source.name: source for source in self.sources}
        read, findings = dict[str, ConditionFile](), []
        if not listed and not self.columns:
            fact = f"no file of conditions matches '{without_password(settings.files[0])}'"
            remedy = "Correct [conditions] files, unless they are still to come."
            findings.append(Finding.of(Code.CONDITIONS_MISSING, fact, remedy))
        for name, entry in listed.items():
            old = known.get(name)
            if old and reading == self.reading and (old.size, old.modified) == (entry.size, entry.modified):
                continue
            try:
                read[name] = file = read_condition_file(entry.path, settings.reading, wanted)
                known[name] = ConditionSource(name, entry.size, entry.modified, file.notes)
            except UnreadableFile as error:
                fact = f"{name} was skipped: {error.reason}"
                findings.append(Finding.of(Code.CONDITIONS_DROPPED, fact, "Mend the file of conditions."))
                if old:  # So that it is tried again.
                    known[name] = replace(old, size=-1)
        notes = {note: name for name, source in known.items() if name in listed for note in source.notes}
        findings += [reading_finding(name, note) for note, name in list(notes.items())[-5:]]

        number = {name: place for place, name in enumerate(known)}
        # A file that is there but no longer listed was replaced by another source, not rotated away.
        dropped = [number[name] for name in known if name not in listed and (folder / name).exists()]
        known |= {own.name: replace(own, size=-1) for own in known.values() if number[own.name] in dropped}
        dropped += [number[name] for name in read if reading != self.reading]
        columns, units = {}, {}
        for column in dict.fromkeys(
            [*self.columns, *(own for file in read.values() for own in file.columns)]
        ):
            new = {
                number[name]: file.columns[column] for name, file in read.items() if column in file.columns
            }
            if length(rows := self._merged(column, new, dropped)):
                columns[column] = rows
                units[column] = self.units.get(column) or next(
                    filter(None, (own.unit for own in new.values())), None
                )
        calendar = next((file.calendar for file in read.values() if file.columns), self.calendar)
        return type(self)(columns, units, list(known.values()), reading, calendar), findings

    def _merged(self, column: str, new: dict[int, ConditionSeries], dropped: list[int]) -> Table:
        """A file that was read again replaces its own rows from its first time to its last."""
        parts = {file: series for file, series in new.items() if len(series.time)}
        series = list(parts.values())
        files = [np.full(len(own.time), file) for file, own in parts.items()]
        if old := self.columns.get(column):
            kept = ~np.isin(old["file"], dropped)
            for file in parts.keys() & set(np.unique(old["file"]).tolist()):
                kept &= (
                    (old["file"] != file)
                    | (old["time"] < parts[file].time[0])
                    | (old["time"] > parts[file].time[-1])
                )
            if kept.any():
                series.insert(0, ConditionSeries(old["time"][kept], old["value"][kept], self.units[column]))
                files.insert(0, old["file"][kept])
        if not series:
            return {}
        with faults_in(f"conditions: column '{column}'"):
            time, values, _ = joined_series(series, in_order=False)
        return {"time": time, "value": values, "file": np.concatenate(files)}
