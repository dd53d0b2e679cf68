"""A store's results as flat tables with names and dates, for people and spreadsheets."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analysis.period_damage import CYCLE_SUMS, DAMAGE_SUMS, METHODS
from pipeline.arrays import NS, Ints
from pipeline.columns import Table, length
from pipeline.errors import FatigueError, suggest
from pipeline.results.stored import Results
from pipeline.store.zarr_groups import read_group

_STATISTICS = ("observed", "samples", "mean", "std", "min", "max", "crossings", "peaks", "weight")


def _times(results: Results, time: Ints) -> Any:
    """Dates in UTC, or seconds for a record that has none."""
    return pd.to_datetime(time, unit="ns", utc=True) if results.summary["calendar"] else time / NS


def spans(results: Results, table: Table) -> dict[str, Any]:
    """The start and end of each row. For load cases also its file, on whose clock they then are."""
    if not results.summary["settings"]["cases"]:
        return {key: _times(results, table[key]) for key in ("start", "end")}
    names, shift = results.ledger.own_times(table["start"])
    return {"file": names} | {key: (table[key] - shift) / NS for key in ("start", "end")}


def filled(results: Results, table: str) -> Iterator[tuple[str, Table]]:
    """This table of each channel that has it."""
    for name in results.summary["channels"]:
        if length(rows := results.channel(name, table)[table]):
            yield name, rows


def irregularity(periods: Table) -> Any:
    """Mean up-crossings per peak: 1 for a narrow band, towards 0 for a wide one."""
    return np.minimum(periods["crossings"] / np.where(periods["peaks"] > 0, periods["peaks"], np.nan), 1.0)


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _results(results: Results) -> pd.DataFrame:
    rows = [{k: v for k, v in row.items() if not isinstance(v, list)} for row in results.summary["results"]]
    return pd.json_normalize(rows, sep="_").drop(columns="growth", errors="ignore")


def _channels(results: Results) -> pd.DataFrame:
    return pd.json_normalize(
        [{"channel": name} | row for name, row in results.summary["channels"].items()], sep="_"
    )


def _screening(results: Results) -> pd.DataFrame:
    return pd.DataFrame(
        {key: result[key] for key in ("channel", "check", "method")} | verdict
        for result in results.summary["results"]
        for verdict in result.get("screening", ())
    )


def _periods(results: Results) -> pd.DataFrame:
    frames = []
    for name, periods in filled(results, "periods"):
        shared = spans(results, periods)
        shared |= {key: periods[key] for key in _STATISTICS if key in periods} | {
            "short": periods["short"].astype(bool)
        }
        for number, check in enumerate(results.checks_of(name)):
            for method in METHODS:
                sums = {key: periods[f"{method}.{key}"] for key in CYCLE_SUMS}
                sums |= {key: periods[f"{method}.{number}.{key}"] for key in DAMAGE_SUMS}
                labels = {"channel": name, "check": check, "method": method}
                frames.append(
                    pd.DataFrame(labels | shared | sums | {"cumulative_damage": sums["damage"].cumsum()})
                )
    return _joined(frames)


def _worst(results: Results) -> pd.DataFrame:
    return _joined(
        [
            pd.DataFrame(
                {
                    "channel": name,
                    "check": np.array(results.checks_of(name))[worst["check"]],
                    "method": np.array(METHODS)[worst["method"]],
                    **spans(results, worst),
                    **{key: worst[key] for key in ("min", "max", "count", "frequency", "damage")},
                    "suspect": worst["suspect"].astype(bool),
                }
            )
            for name, worst in filled(results, "worst")
        ]
    )


def _spectrum(results: Results) -> pd.DataFrame:
    return _joined(
        [
            pd.DataFrame(
                {"channel": name, "method": np.array(METHODS)[rows["method"]]}
                | {key: rows[key] for key in ("min", "max", "count", "frequency")}
            )
            for name, rows in filled(results, "spectrum")
        ]
    )


def _inputs(results: Results) -> pd.DataFrame:
    inputs = [i for i in results.ledger.inputs if i.pieces]
    return pd.DataFrame(
        {
            "file": [item.name for item in inputs],
            "start": _times(results, np.array([item.start for item in inputs])),
            "end": _times(results, np.array([item.end for item in inputs])),
            "bytes": [item.size for item in inputs],
            "gone": [bool(item.gone) for item in inputs],
        }
    )


def _runs(results: Results) -> pd.DataFrame:
    tables, attrs = read_group(results.path / "runs")
    runs = tables["runs"]
    return pd.DataFrame(
        runs
        | {key: pd.to_datetime(runs[key], unit="ns", utc=True) for key in ("started", "ended")}
        | {"complete": runs["complete"].astype(bool), "version": np.array(attrs["versions"])[runs["version"]]}
    )


VIEWS: dict[str, Callable[[Results], pd.DataFrame]] = {
    "results": _results,
    "channels": _channels,
    "screening": _screening,
    "periods": _periods,
    "worst": _worst,
    "spectrum": _spectrum,
    "inputs": _inputs,
    "runs": _runs,
}


def view(results: Results, name: str) -> pd.DataFrame:
    if name not in VIEWS:
        raise FatigueError(f"unknown table '{name}'. {suggest(name, VIEWS)}")
    return VIEWS[name](results)
