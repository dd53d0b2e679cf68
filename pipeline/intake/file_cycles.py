"""Counting the cycles of one column of some files, as `fatigue count` does."""

import numpy as np

from pipeline.arrays import NS
from pipeline.counting.cycles import Cycles
from pipeline.counting.valid_samples import SampleTimes
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import Finding
from pipeline.intake.counts import Counting
from pipeline.intake.signal import Signal, floats
from pipeline.records.faults import NoSampleRate
from pipeline.records.files.listing import Patterns
from pipeline.records.merging.record import Record
from pipeline.records.names import some_of
from pipeline.records.settings import ReadSettings

_NO_TIME = "there is no time, so frequency is in cycles per sample; give --sample-rate for Hz"


def count_files(
    files: Patterns, settings: ReadSettings, column: str | None, counting: Counting
) -> tuple[Cycles, list[Finding]]:
    """Read `column`, or else the only one, into memory; return its cycles, and the findings."""
    try:
        record, assumed = Record(files, settings, [column] if column else []), False
    except NoSampleRate:
        record = Record(files, settings.model_copy(update={"sample_rate": 1.0}), [column] if column else [])
        record.notes[record.name, _NO_TIME], assumed = None, True
    name, *others = record.units
    if others:
        choices = f"Choose from: {some_of(record.units, 30)}."
        raise FatigueError(f"{record.name}: say which column to count, with --column. {choices}")
    time, values = map(np.concatenate, zip(*((t, own[name]) for t, own in record.batches()), strict=True))
    values = floats(values, counting.codes)
    missing = ~np.isfinite(values)
    if missing.all():
        raise FatigueError(f"{record.name}: '{name}' has no values. Choose another column.")
    if missing.any():
        values[missing] = np.nan
        record.notes[record.name, f"missing values of '{name}' were stepped over: {missing.sum():,}"] = None
    unit, clock = counting.given.unit or record.units[name], SampleTimes(float(NS), time, assumed=assumed)
    with faults_in(f"{record.name}: '{name}'"):
        cycles, findings = counting.of_whole(Signal(values, unit, "stated", clock, (), []))
    return cycles, record.findings + findings
