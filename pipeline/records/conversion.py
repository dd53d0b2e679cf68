"""Joining files into one Zarr store, as `fatigue convert` does."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.records.files.listing import Patterns, refuse_as_output
from pipeline.records.merging.record import Record
from pipeline.records.settings import ReadSettings
from pipeline.records.zarr_writer import refuse_existing, write_zarr
from pipeline.version import __version__


def convert_files(
    files: Patterns, settings: ReadSettings, columns: Sequence[str], output: Path, overwrite: bool
) -> tuple[Record, int]:
    """Join `columns` of `files`, or all, into the store `output`. Return the record and its row count."""
    if not overwrite:
        refuse_existing(output)
    refuse_as_output(output, files)
    record = Record(files, settings, columns, compiled=False)
    attrs = {"source": f"concrete-fatigue {__version__}, from {len(record.sources)} files"}
    return record, write_zarr(output, record.batches(), record.units, attrs, record.sources[0].calendar)
