"""The times in the tables of results, as people read them."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import NS, Ints
from pipeline.columns import Table
from pipeline.results.results_reader import ResultsReader


def shown_times(results: ResultsReader, time: Ints) -> Any:
    """Dates in UTC, or seconds for a record that has none."""
    return pd.to_datetime(time, unit="ns", utc=True) if results.summary.calendar else time / NS


def span_columns(results: ResultsReader, start: Ints, end: Ints) -> Table:
    """The start and end of each row. For load cases also its file, on whose clock they then are."""
    if not results.summary.has_cases:
        return {"start": shown_times(results, start), "end": shown_times(results, end)}
    names, own_start = results.on_own_clock(start)
    return {"file": np.array(names, object), "start": own_start / NS, "end": (own_start + end - start) / NS}
