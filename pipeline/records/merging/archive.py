"""The reading of files, as runs and the Python interface call it."""

from typing import TYPE_CHECKING, Any

from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.settings import ReadSettings

if TYPE_CHECKING:
    import xarray

__all__ = ["SpanMoved", "open_record", "read_span"]


def open_record(files: Any, settings: ReadSettings) -> "xarray.Dataset":
    from pipeline.records.merging import dataset

    return dataset.open_record(files, **settings.model_dump(exclude_defaults=True))
