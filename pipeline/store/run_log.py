"""The history of the runs that have written to a store."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from pipeline.columns import Table, concatenate, length, table_of
from pipeline.store.zarr_groups import DamagedStore, read_group, write_group
from pipeline.version import __version__


def read_runs(results: Path) -> Table:
    """One row for each run up to the one that wrote this group of results, with its version as text."""
    tables, attrs = read_group(results / "runs")
    return tables["runs"] | {"version": np.array(attrs["versions"])[tables["runs"]["version"]]}


class RunLog:
    """Carries the history on from the group of results `earlier`, if there is one."""

    def __init__(self, earlier: Path | None) -> None:
        self._started, self._earlier = time.time_ns(), Table()
        with suppress(DamagedStore):  # Every run makes its results anew, so this costs only the history.
            self._earlier = read_runs(earlier) if earlier else {}

    def write(self, results: Path, complete: bool, counts: Mapping[str, int]) -> None:
        """Write the history with a row for this run."""
        row = {"started": self._started, "ended": time.time_ns(), "complete": complete, **counts}
        own = table_of([row]) | {"version": np.array([__version__])}
        unknown = {
            name: np.zeros(length(self._earlier), np.int64)
            for name in counts
            if self._earlier and name not in self._earlier
        }
        runs = concatenate([self._earlier | unknown, own])
        versions, runs["version"] = np.unique(runs["version"], return_inverse=True)
        write_group(results / "runs", {"runs": runs}, {"versions": versions.tolist()})
