"""Results as labelled arrays: totals by channel, check and method, and their course in time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import NS, YEAR, Floats
from pipeline.columns import Table, concatenate, length
from pipeline.counting.methods import METHODS
from pipeline.json_form import Json, json_text
from pipeline.life.miner_number import failure_probability
from pipeline.results.assessment import Assessment
from pipeline.results.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

_TOTALS = {
    "cycles": "cycles counted",
    "damage": "observed Miner sum",
    "damage_uncorrected": "observed Miner sum without the frequency correction",
    "total_damage": "prior, observed and unobserved damage",
    "annual_damage": "damage per year",
    "annual_damage_observed": "damage per year of observed time",
    "extrapolated_share": "share of the annual damage that comes from conditions outside those observed",
    "life_determined": "1 if the record or the climate determines the life, otherwise 0",
    "remaining_life_years": "remaining life",
    "remaining_life_low_years": "lower end of the 90 % interval of the remaining life",
    "remaining_life_high_years": "upper end of the 90 % interval of the remaining life",
}
_SERIES = {
    "cumulative_damage": "observed Miner sum of the periods that have ended",
    "beta": "reliability index",
    "failure_probability": "probability of failure",
}
_OF_CHANNELS = {"samples": "valid samples", "periods": "periods", "coverage": "observed share of the time"}
_OF_PERIODS = ("start", "end", "observed", "mean", "std", "min", "max")
_MOST_TIMES = 4000


class ResultArray(NamedTuple):
    values: NDArray[Any]
    dimensions: tuple[str, ...]
    attrs: Json


def axis_labels(summary: Summary) -> dict[str, list[str]]:
    """The axis of methods is `counting`: xarray's `sel` would take "method" for an option of its own."""
    return {"channel": list(summary.channels), "check": list(summary.checks), "counting": list(METHODS)}


def _probabilities(beta: Floats) -> Floats:
    return beta if np.isnan(beta).all() else np.array([failure_probability(value) for value in beta.tolist()])


def result_arrays(summary: Summary, assessments: Sequence[Assessment]) -> dict[str, ResultArray]:
    """What is not known, or does not apply to a channel, is NaN."""
    labels, ends = axis_labels(summary), {own.result.channel: own.period_end for own in assessments}
    time = np.concatenate([np.empty(0, np.int64), *ends.values()])
    time.sort()
    time = time[np.diff(time, prepend=time[:1] - 1) > 0]
    time = time[:: -(len(time) // _MOST_TIMES + 1)][::-1]
    axes, shape = tuple(labels), tuple(map(len, labels.values()))
    arrays = {
        name: ResultArray(np.full(shape, np.nan), axes, _attrs(name, text)) for name, text in _TOTALS.items()
    }
    for name, text in _SERIES.items():
        arrays[name] = ResultArray(np.full((*shape, len(time)), np.nan), (*axes, "time"), _attrs(name, text))
    for own in assessments:
        result = own.result
        at = (
            labels["channel"].index(result.channel),
            labels["check"].index(result.check),
            METHODS.index(result.method),
        )
        for name in _TOTALS:
            arrays[name].values[at] = np.nan if getattr(result, name) is None else getattr(result, name)
        ended = own.period_end.searchsorted(time, "right")
        arrays["cumulative_damage"].values[at] = np.append(0.0, own.cumulative_damage)[ended]
        beta = own.reliability.beta_at(own.forecast.damage_at(np.minimum(time - own.now, 0) / (NS * YEAR)))
        arrays["beta"].values[at], arrays["failure_probability"].values[at] = beta, _probabilities(beta)
    for name, text in _OF_CHANNELS.items():
        values = np.array([getattr(channel, name) for channel in summary.channels.values()])
        arrays[name] = ResultArray(values, ("channel",), _attrs(name, text))
    return (
        {"time": ResultArray(time, ("time",), {"units": time_units(summary.calendar)})}
        | arrays
        | _of_loads(summary)
    )


def _of_loads(summary: Summary) -> dict[str, ResultArray]:
    units, slopes = (
        {own.name: own.unit or "" for own in summary.loads},
        sorted({own.slope for own in summary.loads}),
    )
    arrays = {
        "load": ResultArray(np.array(list(units), str), ("load",), {}),
        "slope": ResultArray(np.array(slopes), ("slope",), {}),
        "load_unit": ResultArray(np.array(list(units.values()), str), ("load",), {}),
    }
    for key, of in (("equivalent_load", "record or the load cases"), ("lifetime_equivalent_load", "life")):
        values = np.full((len(units), len(slopes)), np.nan)
        for own in summary.loads:
            values[list(units).index(own.name), slopes.index(own.slope)] = getattr(own, key)
        text = f"damage-equivalent range of the {of}, in load_unit"
        arrays[key] = ResultArray(values, ("load", "slope"), {"long_name": text})
    return arrays if units else {}


def period_arrays(channels: Sequence[Table], check: str, calendar: bool) -> dict[str, Any]:
    """The statistics and damage of each channel's periods. After its last come NaN and NaT."""
    shape = len(channels), max(map(length, channels))
    no_time = np.datetime64("NaT", "ns") if calendar else np.timedelta64("NaT", "ns")
    arrays: dict[str, Any] = {
        key: (("channel", "period"), np.full(shape, no_time if key in ("start", "end") else np.nan))
        for key in _OF_PERIODS
    }
    damage = np.full((shape[0], len(METHODS), shape[1]), np.nan)
    for row, own in enumerate(channels):
        if periods := length(own):
            for key, (_, values) in arrays.items():
                values[row, :periods] = own[key]
            damage[row, :, :periods] = [PeriodTable(own).damage(method, check).damage for method in METHODS]
    arrays["damage"] = ("channel", "counting", "period"), damage
    return {f"period_{key}": array for key, array in arrays.items()}


def time_units(calendar: bool) -> str:
    return "nanoseconds since 1970-01-01" if calendar else "nanoseconds"


def _attrs(name: str, text: str) -> Json:
    return {
        "long_name": text,
        "units": "year" if name.endswith("_years") else "1/year" if "annual" in name else "1",
    }


def labelled(arrays: Mapping[str, ResultArray], summary: Summary) -> "xr.Dataset":
    """The arrays as a dataset, with names on its axes and dates or durations for times."""
    import xarray as xr

    time = arrays["time"].values.view("datetime64[ns]" if summary.calendar else "timedelta64[ns]")
    dataset = xr.Dataset(
        {name: (own.dimensions, own.values, own.attrs) for name, own in arrays.items() if name != "time"},
        coords={"time": time} | {axis: np.array(own, str) for axis, own in axis_labels(summary).items()},
        attrs={
            "version": summary.version,
            "warnings": "\n".join(summary.warnings),
            "summary": json_text(summary),
        },
    )
    for key in _OF_CHANNELS.keys() - arrays.keys():  # Format 1 did not store them.
        dataset[key] = "channel", [getattr(channel, key) for channel in summary.channels.values()]
    return dataset


def timelines(assessments: Sequence[Assessment]) -> Table:
    """Total damage and beta of one channel, past and projected, by years from the end of its record."""
    tables = []
    for own in assessments:
        line = own.forecast.timeline()
        check, method = (
            np.full(len(line.years), key) for key in (own.result.check, METHODS.index(own.result.method))
        )
        tables.append(
            {"check": check, "method": method, **line._asdict(), "beta": own.reliability.beta_at(line.damage)}
        )
    return concatenate(tables)
