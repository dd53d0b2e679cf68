"""Counting the cycles of one column of some files, as `fatigue count` does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline.arrays import NS, Floats
from pipeline.counting.cycles import Cycles
from pipeline.errors import FatigueError
from pipeline.findings import Finding
from pipeline.records.faults import NoSampleRate
from pipeline.records.files.listing import Patterns
from pipeline.records.merging.record import Record
from pipeline.records.names import some_of
from pipeline.records.settings import ReadSettings

_NO_TIME = "there is no time, so frequency is in cycles per sample; give --sample-rate for Hz"


def count_files(
    files: Patterns, settings: ReadSettings, column: str | None, count: Callable[[Floats], Cycles]
) -> tuple[Cycles, list[Finding]]:
    """Read `column`, or else the only one, into memory; return its cycles by `count`, and the findings."""
    try:
        record = Record(files, settings, [column] if column else [])
    except NoSampleRate:
        record = Record(files, settings.model_copy(update={"sample_rate": 1.0}), [column] if column else [])
        record.notes[record.name, _NO_TIME] = None
    name, *others = record.units
    if others:
        choices = f"Choose from: {some_of(record.units, 30)}."
        raise FatigueError(f"{record.name}: say which column to count, with --column. {choices}")
    time, values = map(np.concatenate, zip(*((t, own[name]) for t, own in record.batches()), strict=True))
    missing = ~np.isfinite(values)
    if missing.all():
        raise FatigueError(f"{record.name}: '{name}' has no values. Choose another column.")
    if missing.any():
        values[missing] = np.nan
        record.notes[record.name, f"missing values of '{name}' were stepped over: {missing.sum():,}"] = None
    cycles = count(values)
    return replace(cycles, frequency=NS / (2.0 * abs(time[cycles.end] - time[cycles.start]))), record.findings
