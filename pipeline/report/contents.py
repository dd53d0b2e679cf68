"""What the report and the figures take from a store, all from one commit."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table
from pipeline.errors import FatigueError, suggest
from pipeline.inventory.file_index import Ledger
from pipeline.report.subject import Row, Subject, record_span
from pipeline.results.comparison import compare_methods
from pipeline.results.stored import Results
from pipeline.results.summary import urgency
from pipeline.results.tables import filled, view

MOST_IN_DETAIL = 6
_COVERAGE_BINS = 300


@dataclass(frozen=True)
class Contents:
    summary: Row
    subjects: list[Subject]
    """All, by remaining life; those with no data last."""
    detailed: list[Subject]
    """Those that were chosen and have data, with their tables."""
    comparison: dict[tuple[str, str], Row]
    """The totals of both methods, by channel and check."""
    edges: Ints
    """Equal steps over the time of all channels. Empty for load cases."""
    coverage: dict[str, Floats]
    """The observed share of each step, for the channels with data."""
    ledger: Ledger
    computed: pd.Timestamp

    @classmethod
    def read(cls, results: Results, channels: Collection[str] = ()) -> Self:
        """With detail for `channels`, or else for the checks with the shortest life."""
        summary = results.summary
        for name in channels:
            if name not in summary["channels"]:
                raise FatigueError(
                    f"{results.store}: there is no channel '{name}'. {suggest(name, summary['channels'])}"
                )
        subjects = _ranked(summary)
        known = [subject for subject in subjects if subject.has_data]
        chosen = [s for s in known if s.channel in channels] if channels else known[:MOST_IN_DETAIL]
        tables = {name: results.channel(name) for name in {subject.channel for subject in chosen}}
        totals = compare_methods(results).totals.to_dict("records")
        edges = _edges(summary)
        return cls(
            summary,
            subjects,
            [replace(subject, tables=tables[subject.channel]) for subject in chosen],
            {(row["channel"], row["check"]): row for row in totals},
            edges,
            {name: _coverage(rows, edges) for name, rows in filled(results, "periods")} if len(edges) else {},
            results.ledger,
            view(results, "runs")["ended"].iloc[-1],
        )

    @property
    def left_out(self) -> list[Subject]:
        """Those with data that are not shown in detail."""
        shown = {(subject.channel, subject.check) for subject in self.detailed}
        return [s for s in self.subjects if s.has_data and (s.channel, s.check) not in shown]


def _ranked(summary: Row) -> list[Subject]:
    results: dict[tuple[str, str], dict[str, Row]] = {}
    for result in sorted(summary["results"], key=lambda result: not result["of_record"]):
        results.setdefault((result["channel"], result["check"]), {})[result["method"]] = result
    subjects = [Subject(summary, both, {}) for both in results.values()]
    return sorted(subjects, key=lambda subject: urgency(subject.result))


def _edges(summary: Row) -> Ints:
    spans = [span for facts in summary["channels"].values() if (span := record_span(facts))]
    if not spans:
        return np.empty(0, np.int64)
    start, end = min(span[0] for span in spans), max(span[1] for span in spans)
    return start + np.linspace(0, max(end - start, _COVERAGE_BINS), _COVERAGE_BINS + 1).astype(np.int64)


def _coverage(periods: Table, edges: Ints) -> Floats:
    knots = np.column_stack([periods["start"], periods["end"]]).ravel() - edges[0]
    observed = np.append(0.0, np.cumsum(periods["observed"])).repeat(2)[1:-1]
    shares: Floats = np.diff(np.interp(edges - edges[0], knots, observed)) * NS / np.diff(edges)
    return shares.clip(0, 1)
