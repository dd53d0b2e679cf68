"""What the counting functions accept, and where they find the time."""

from datetime import datetime, timedelta

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.counting.rainflow import count_rainflow
from pipeline.counting.tno import count_tno
from pipeline.errors import FatigueError
from tests.counting.oracles import ASTM

X = np.array(ASTM, float)
SECONDS = np.arange(9) / 4
STAMPS = pd.date_range("2026-03-29 00:59:59", periods=9, freq="250ms")


@pytest.fixture(params=[count_rainflow, count_tno])
def count(request):
    return request.param


@pytest.mark.parametrize(
    "x",
    [
        ASTM,
        tuple(ASTM),
        X.astype(np.float32),
        X.astype(">f8"),
        X.astype(np.int8),
        np.repeat(X, 2)[::2],
        np.frombuffer(X.tobytes()),
        dask.array.from_array(X, chunks=4),
        pd.Series(X),
        pd.Series(ASTM, dtype="Int64"),
        pd.Series(X, index=np.arange(9) * 7),
        pd.Series(X, index=list("abcdefghi")),
        xr.DataArray(X),
        xr.DataArray(X, {"depth": SECONDS}),
    ],
)
def test_any_container_with_no_time_counts_at_one_hertz(count, x):
    assert count(x) == count(X, sample_rate=1)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series(X, STAMPS),
        pd.Series(X, STAMPS.as_unit("ms")),
        pd.Series(X, STAMPS.tz_localize("UTC").tz_convert("Europe/Oslo")),
        pd.Series(X, STAMPS - STAMPS[0]),
        pd.Series(X, STAMPS.to_period("ms")),
        pd.Series(X, SECONDS),
        pd.Series(X, pd.Index(SECONDS, name="Time (s)")),
        pd.Series(X, pd.Index(SECONDS, name="elapsed")),
        pd.Series(X, pd.Index(np.arange(9) * 250, name="time [ms]")),
        pd.Series(X, pd.Index(np.arange(9) * 250.0, name="time_ms")),
        pd.Series(X, pd.Index([datetime(2026, 1, 1) + timedelta(0, s) for s in SECONDS], object, name="t")),
        xr.DataArray(X, {"time": STAMPS}),
        xr.DataArray(X, {"time": STAMPS}).chunk(4),
        xr.DataArray(X, {"time": SECONDS}),
        xr.DataArray(X, {"row": np.arange(9), "stamp": ("row", STAMPS)}, "row"),
        xr.DataArray(X, {"time": ("time", np.arange(9) * 250, {"units": "milliseconds since 2026-01-01"})}),
    ],
)
def test_the_rate_comes_from_the_time_axis_unless_it_is_given(count, x):
    assert count(x) == count(X, sample_rate=4)
    assert count(x, "2 kHz") == count(X, sample_rate=2000)


def test_uneven_stamps_are_used_as_they_are():
    x = pd.Series([0, 3, np.nan, 1, 2], pd.to_datetime([0, 1, 2, 11, 13], unit="s"))
    assert count_rainflow(x).frequency.tolist() == [1 / 2, 1 / 20, 1 / 4]


@pytest.mark.parametrize(
    "wrap",
    [
        np.array,
        lambda x: [None if np.isnan(value) else value for value in x],
        lambda x: np.ma.masked_equal(np.nan_to_num(x, nan=-99).astype(int), -99),
        lambda x: np.ma.masked_invalid(np.nan_to_num(x, nan=np.inf)),
        lambda x: pd.Series(x).astype("Int64"),
        lambda x: pd.Series([pd.NA if np.isnan(value) else value for value in x]),
    ],
)
def test_missing_samples_are_stepped_over(count, wrap):
    x = np.full(3 * len(X), np.nan)
    x[1::3] = X
    found, clean = count(wrap(x), 3), count(X)
    for name in ("min", "max", "count", "frequency"):
        np.testing.assert_array_equal(getattr(found, name), getattr(clean, name))
    np.testing.assert_array_equal([found.start, found.end], [3 * clean.start + 1, 3 * clean.end + 1])


@pytest.mark.parametrize("place", [0, 1, 31, 32, 39])
def test_a_missing_sample_is_noticed_anywhere(count, place):
    x = np.random.default_rng(0).normal(size=39)
    np.testing.assert_array_equal(count(np.insert(x, place, np.nan)).range, count(x).range)


def test_the_input_is_left_as_it_was(count):
    x = X.copy()
    count(x)
    assert x.flags.writeable
    np.testing.assert_array_equal(x, X)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.zeros((9, 2)), r"shape is \(9, 2\); select one channel"),
        (pd.DataFrame({"a": X}), "select one channel"),
        (3.0, "one dimension"),
        ([0, 1, np.inf, 0], "index 2 is inf"),
        ([np.nan, -np.inf], "index 1 is -inf"),
        ([0, 1.7e308, 0], "index 1 is 1.7e.308"),
        ([np.nan, np.nan], "all 2 samples are missing"),
        (["1", "2"], "real numbers"),
        ([1j, 2], "real numbers"),
        ([[1], [1, 2]], "real numbers"),
        (STAMPS, "real numbers"),
        (xr.Dataset({"a": ("time", X)}), "real numbers"),
        (pd.Series(X, STAMPS[::-1]), "index 1 is not later"),
        (pd.Series(X, STAMPS.floor("s")), "index 1 is not later.*give sample_rate"),
        (pd.Series(X, STAMPS.where(X != 5)), "index 3 is not later"),
        (pd.Series(X, pd.Index(STAMPS.astype(str), name="time")), "neither time stamps nor seconds"),
        (xr.DataArray(X, {"time": ("time", SECONDS, {"units": "m"})}), "'time'.*give sample_rate"),
    ],
)
def test_bad_signals(count, x, message):
    with pytest.raises(FatigueError, match=message):
        count(x)


@pytest.mark.parametrize("rate", [0, -1, np.nan, np.inf, "fast", "3 m", SECONDS])
def test_bad_sample_rates(count, rate):
    with pytest.raises(FatigueError, match=r"^sample_rate: "):
        count(X, rate)
