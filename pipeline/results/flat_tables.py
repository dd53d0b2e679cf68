"""Results as flat tables with names and dates, for people and spreadsheets."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from pipeline.columns import length
from pipeline.counting.methods import METHODS
from pipeline.errors import FatigueError, suggest
from pipeline.json_form import json_form
from pipeline.results.interval_table import interval_table
from pipeline.results.load_tables import load_files, load_intervals, load_totals
from pipeline.results.results_reader import ResultsReader
from pipeline.results.summary import Result
from pipeline.results.table_times import shown_times, span_columns

_STATISTICS = ("observed", "samples", "mean", "std", "min", "max", "crossings", "peaks", "weight")


def _joined(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(frames) or [pd.DataFrame()], ignore_index=True)


def _results(results: ResultsReader) -> pd.DataFrame:
    rows = json_form(results.summary.results, infinity=True)
    return pd.json_normalize(rows, sep="_").drop(
        columns=["growth", "screening", "cases", "climate_by"], errors="ignore"
    )


def _channels(results: ResultsReader) -> pd.DataFrame:
    channels = json_form(results.summary.channels)
    return pd.json_normalize([{"channel": name} | row for name, row in channels.items()], sep="_")


def _screening(results: ResultsReader) -> pd.DataFrame:
    return pd.DataFrame(
        {"channel": result.channel, "check": result.check, "method": result.method} | vars(verdict)
        for result in results.summary.results
        if isinstance(result, Result)
        for verdict in result.screening
    )


def _findings(results: ResultsReader) -> pd.DataFrame:
    """A finding of several channels has a row for each."""
    rows = [
        row | {"channel": name}
        for row in json_form(results.summary.findings)
        for name in row["channels"] or [None]
    ]
    return pd.DataFrame(rows, columns=["code", "severity", "channel", "start", "end", "text", "remedy"])


def _periods(results: ResultsReader) -> pd.DataFrame:
    frames = []
    for name, tables in results.channels("periods"):
        periods, columns = tables.periods, tables.periods.columns
        shared = span_columns(results, periods.start, periods.end)
        shared |= {key: columns[key] for key in _STATISTICS if key in columns} | {"short": periods.short > 0}
        for check in results.summary.checks_of(name):
            for method in METHODS:
                sums = periods.cycles(method)._asdict() | periods.damage(method, check)._asdict()
                sums["cumulative_damage"] = sums["damage"].cumsum()
                frames.append(
                    pd.DataFrame({"channel": name, "check": check, "method": method} | shared | sums)
                )
    return _joined(frames)


def _cycles(results: ResultsReader, table: str) -> pd.DataFrame:
    """The worst cycles, or the condensed spectrum, which has no checks and times."""
    frames = []
    for name, tables in results.channels(table):
        if length(rows := tables.tables[table]):
            columns = {"method": np.array(METHODS)[rows["method"]]}
            values = {key: rows[key] for key in ("min", "max", "count", "frequency")}
            if "check" in rows:
                columns = (
                    {"check": rows["check"]} | columns | span_columns(results, rows["start"], rows["end"])
                )
                values |= {"damage": rows["damage"], "suspect": rows["suspect"] > 0}
            frames.append(pd.DataFrame({"channel": name} | columns | values))
    return _joined(frames)


def _inputs(results: ResultsReader) -> pd.DataFrame:
    files = results.files()
    return pd.DataFrame(files | {key: shown_times(results, files[key]) for key in ("start", "end")})


def _runs(results: ResultsReader) -> pd.DataFrame:
    runs = results.runs()
    times = {key: pd.to_datetime(runs[key], unit="ns", utc=True) for key in ("started", "ended")}
    return pd.DataFrame(runs | times | {"complete": runs["complete"] > 0})


_TABLES: dict[str, Callable[[ResultsReader], pd.DataFrame]] = {
    "results": _results,
    "channels": _channels,
    "findings": _findings,
    "screening": _screening,
    "periods": _periods,
    "intervals": interval_table,
    "worst": lambda results: _cycles(results, "worst"),
    "spectrum": lambda results: _cycles(results, "spectrum"),
    "loads": load_totals,
    "load_intervals": load_intervals,
    "load_files": load_files,
    "inputs": _inputs,
    "runs": _runs,
}


def flat_table(results: ResultsReader, name: str) -> pd.DataFrame:
    if name not in _TABLES:
        raise FatigueError(f"unknown table '{name}'. {suggest(name, _TABLES)}")
    return _TABLES[name](results)
