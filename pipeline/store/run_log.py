"""The history of the runs that have written to a store."""

import time
from contextlib import suppress
from typing import Any

from pipeline.columns import Table, concatenate, integers
from pipeline.execution.tasks import Outcome
from pipeline.store.transaction import Writer
from pipeline.store.zarr_groups import DamagedStore, read_group
from pipeline.version import __version__


class RunLog:
    """The earlier runs, and what this one has done so far. A block counts once for each channel."""

    def __init__(self, writer: Writer) -> None:
        self.started = time.time_ns()
        self.computed: dict[str, set[int]] = {}
        self.declined = 0
        self._earlier: Table = {}
        self.versions = [__version__]
        """The program versions that the table's `version` numbers stand for."""
        if writer.manifest["results"]:
            # Results are made anew by every run, so damaged ones cost only the history.
            with suppress(DamagedStore):
                tables, attrs = read_group(writer.path / writer.manifest["results"] / "runs")
                self._earlier, self.versions = (
                    tables["runs"],
                    list(dict.fromkeys(attrs["versions"] + self.versions)),
                )

    def count(self, channel: str, outcome: Outcome) -> None:
        if outcome.verdict == "computed" and outcome.facts["rows"]:
            self.computed.setdefault(channel, set()).add(outcome.block)
        self.declined += outcome.verdict == "incomplete"

    def table(self, facts: dict[str, Any], complete: bool) -> Table:
        row = {"started": self.started, "ended": time.time_ns(), "complete": complete, **facts}
        row["version"] = self.versions.index(__version__)
        return concatenate([self._earlier, integers(list(row), [list(row.values())])])
