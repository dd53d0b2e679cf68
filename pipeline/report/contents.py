"""What the report and the figures take from the results; of a store, all from one commit."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.errors import FatigueError, suggest
from pipeline.report.subject import Detail, Subject
from pipeline.results.comparison import compare_methods
from pipeline.results.load_tables import load_files, load_intervals
from pipeline.results.ranking import worst_of_each
from pipeline.results.results_reader import ResultsReader
from pipeline.results.summary import Result, Summary, urgency

MOST_IN_DETAIL = 6
_COVERAGE_BINS = 300
_VERDICTS = {
    "spent": "with their life spent",
    "remaining": "with life left",
    "not covered": "outside their curve",
}


@dataclass(frozen=True)
class Contents:
    summary: Summary
    subjects: list[Subject]
    """All, by remaining life; those with no data last."""
    detailed: list[Detail]
    comparison: pd.DataFrame
    """The totals of both methods, indexed by channel and check."""
    edges: Ints
    """Equal steps over the time of all channels. Empty for load cases."""
    coverage: dict[str, Floats]
    """The observed share of each step, for the channels with data."""
    results: ResultsReader
    """Says in which file a time lies and which units the columns have, with no further reading."""
    computed: pd.Timestamp
    load_rows: pd.DataFrame
    """The equivalent loads of each interval or, of load cases, of each file."""

    @classmethod
    def read(cls, results: ResultsReader, channels: Collection[str] = ()) -> Self:
        """With detail for `channels`, or else for the checks with the shortest life."""
        summary = results.summary
        for name in channels:
            if name not in summary.channels:
                raise FatigueError(
                    f"{results.place}: there is no channel '{name}'. {suggest(name, summary.channels)}"
                )
        others = {(own.channel, own.check): own for own in summary.results if not own.of_record}
        of_record = sorted((own for own in summary.results if own.of_record), key=urgency)
        subjects = [Subject(summary, own, others[own.channel, own.check]) for own in of_record]
        known = [
            (s.result, s.other)
            for s in subjects
            if isinstance(s.result, Result) and isinstance(s.other, Result)
        ]
        if not channels:
            leading = worst_of_each(summary, (result for result, _ in known))
            known = [both for both in known if both[0] in leading]
        chosen = (
            [both for both in known if both[0].channel in channels]
            if channels
            else known[: MOST_IN_DETAIL if len(known) <= 20 else MOST_IN_DETAIL // 2]
        )
        tables = {name: results.channel(name) for name in {result.channel for result, _ in chosen}}
        edges, _ = _edges(summary), results.units(())
        return cls(
            summary,
            subjects,
            [Detail(summary, result, other, tables[result.channel]) for result, other in chosen],
            _totals(results, subjects),
            edges,
            {name: own.coverage(edges) for name, own in results.channels("periods")} if len(edges) else {},
            results,
            pd.Timestamp(results.computed(), tz="UTC"),
            (load_files if summary.has_cases else load_intervals)(results)
            if summary.loads
            else pd.DataFrame(),
        )

    @property
    def drawn_loads(self) -> list[str]:
        return list(self.summary.load_records)[:MOST_IN_DETAIL]

    @property
    def tally(self) -> Counter[str]:
        """How many subjects have each kind of verdict."""
        results = (subject.result for subject in self.subjects)
        return Counter(
            "with a life that is not determined"
            if own.life_status in ("remaining", "spent") and not own.life_determined
            else _VERDICTS.get(own.life_status, f"with {own.life_status}")
            for own in results
        )

    @property
    def left_out(self) -> list[Subject]:
        """Those with data that are not shown in detail."""
        return [
            s
            for s in self.subjects
            if s.has_data and all(s.result is not own.result for own in self.detailed)
        ]


def _totals(results: ResultsReader, subjects: list[Subject]) -> pd.DataFrame:
    if not any(subject.has_data for subject in subjects):
        return pd.DataFrame()
    return compare_methods(results).totals.set_index(["channel", "check"]).sort_index()


def _edges(summary: Summary) -> Ints:
    if not (spans := [span for channel in summary.records.values() if (span := channel.span)]):
        return np.empty(0, np.int64)
    start, end = min(span[0] for span in spans), max(span[1] for span in spans)
    return start + np.linspace(0, max(end - start, _COVERAGE_BINS), _COVERAGE_BINS + 1).astype(np.int64)
