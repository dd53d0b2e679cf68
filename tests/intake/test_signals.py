"""What the counting functions accept, and where they find the time."""

import doctest
from datetime import datetime, timedelta

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.errors import FatigueError
from pipeline.intake import counts, rainflow_counter
from pipeline.intake.counts import count_rainflow, count_tno
from tests.counting.oracles import ASTM
from tests.intake.record import codes

X = np.array(ASTM, float)
SECONDS = np.arange(9) / 4
STAMPS = pd.date_range("2026-03-29 00:59:59", periods=9, freq="250ms")
LATE = STAMPS - pd.Timedelta("1h")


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
        pd.Series(X, STAMPS.astype(str)),
        pd.Series(X, pd.Index(STAMPS.astype(str), name="time")),
        pd.Series(X, pd.CategoricalIndex(STAMPS.astype(str), name="datetime")),
        pd.Series(X, STAMPS.tz_localize("UTC").tz_convert("Europe/Oslo").astype(str)),
        pd.Series(X, STAMPS.strftime("%d.%m.%Y %H:%M:%S,%f")),
        pd.Series(X, STAMPS.strftime("01/02/2026 %H:%M:%S.%f")),
        pd.Series(X, STAMPS.strftime("%H:%M:%S.%f")),
        pd.Series(X, (STAMPS - STAMPS[0]).astype(str)),
        pd.Series(X, STAMPS.time),
        pd.Series(X, STAMPS.to_pydatetime().astype(object)),
        pd.Series(X, STAMPS.astype("timestamp[us][pyarrow]")),
        pd.Series(X, STAMPS.as_unit("ms").asi8),
        pd.Series(X, pd.Index(STAMPS.as_unit("ns").asi8, name="timestamp")),
        pd.Series(X, pd.Index(np.arange(9) * 250, name="Zeit (ms)")),
        pd.Series(X, pd.Index(SECONDS.astype(str), name="time")),
        pd.Series(X, [["SG1"] * 9, STAMPS]),
        pd.Series(X, [["a.csv"] * 4 + ["b.csv"] * 5, STAMPS.astype(str)]),
        pd.Series(X, [LATE.strftime("%Y-%m-%d"), LATE.strftime("%H:%M:%S.%f")]),
        dask.dataframe.from_pandas(pd.Series(X, STAMPS), npartitions=3),
        xr.DataArray(X, attrs={"sample_rate": 4}),
        xr.DataArray(X, attrs={"Fs": "0.004 kHz"}),
        xr.DataArray(X, attrs={"dt": 0.25}),
        xr.DataArray(X, {"time": np.arange(9)}, attrs={"sample_rate": 4}),
        xr.DataArray(X, {"time": STAMPS}, attrs={"sample_rate": 50}),
        xr.DataArray(X, {"when": STAMPS.astype(str).to_numpy(str)}),
        xr.DataArray(X, {"x": ("x", np.arange(9) * 250, {"units": "ms"})}),
        xr.DataArray([X], {"gauge": ["a"], "time": STAMPS}).stack(sample=("time", "gauge")),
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
        (None, "array, list, Series or DataArray .* None"),
        ("a.csv", "array, list, Series or DataArray .* type str"),
        ({"a": X}, "select one channel of: a"),
        (iter(X), "array, list, Series or DataArray"),
        (pd.Series(X, pd.Index([f"0{n}/02/2026" for n in range(1, 10)], name="time")), "day or the month"),
        (pd.Series(X, pd.Index([*STAMPS.astype(str)[:8], "end"], name="time")), "index 8: 'end' is not"),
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
        (pd.Series(X, pd.Index(list("abcdefghi"), name="time")), "neither time stamps nor seconds"),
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


def test_the_examples_in_the_docstrings():
    assert [tuple(doctest.testmod(module)) for module in (counts, rainflow_counter)] == [(0, 5), (0, 2)]


TWO = pd.DataFrame({"a": X, "b": X + 100}, STAMPS)


@pytest.mark.parametrize("rate", [None, 4])
@pytest.mark.parametrize(
    "x",
    [
        TWO.stack(),
        TWO.unstack(),
        TWO.reset_index(drop=True).stack(),
        TWO.set_axis(SECONDS).rename_axis("time").set_axis([1, 2], axis=1).stack(),
        xr.DataArray(TWO, dims=("time", "gauge")).stack(sample=("time", "gauge")),
    ],
)
def test_stacked_channels_are_refused(x, rate):
    with pytest.raises(FatigueError, match="select one channel"):
        count_rainflow(x, rate)


@pytest.mark.parametrize(
    "x",
    [
        pd.concat([TWO.a, TWO.b]),
        TWO.stack().droplevel(1),
        pd.concat([pd.Series(X), pd.Series(X)]),
        pd.concat({"a": pd.Series(X), "b": pd.Series(X)}),
    ],
)
def test_labels_that_repeat_are_doubted_though_the_rate_is_given(x):
    assert codes(count_rainflow, x, 4)[1] == ["stacked_channels"]


@pytest.mark.parametrize("index", [STAMPS.floor("s"), STAMPS.floor("s").astype(str), STAMPS[::-1]])
def test_coarse_stamps_are_no_sign_of_stacking(index):
    assert codes(count_rainflow, pd.Series(X, index), 4) == (count_rainflow(X, 4), [])


def test_text_that_only_looks_like_time_is_pointed_out():
    cycles, said = codes(count_rainflow, pd.Series(X, STAMPS[::-1].astype(str)))
    assert (cycles, said, cycles.origin.rate_assumed) == (count_rainflow(X), ["unused_input"], True)


@pytest.mark.parametrize("code", [-9999, 7999, np.float32(-999.9), 9.97e36])
def test_a_code_for_a_missing_value_is_named_or_stepped_over(count, code):
    x, clean = np.insert(X, 4, code), count(np.insert(X, 4, np.nan))
    assert codes(count, x)[1] == ["undeclared_code"]
    assert codes(count, x, missing=code) == (clean, [])
    assert codes(count, xr.DataArray(x, attrs={"_FillValue": code})) == (clean, [])


def test_a_peak_that_happens_to_be_999_is_no_code(count):
    assert codes(count, [0, 900, -800, 999, 0])[1] == []


@pytest.mark.parametrize(("name", "day"), [("Excel date", 46_000), ("datenum", 740_000)])
def test_serial_dates_count_days(name, day):
    found = count_rainflow(pd.Series(X, pd.Index(day + np.arange(9) / 24, name=name)))
    assert found.frequency == pytest.approx(count_rainflow(X, 1 / 3600).frequency)


def test_numbers_that_may_not_be_times_are_a_guess():
    assert codes(count_rainflow, pd.Series(X, pd.Index(SECONDS, name="depth")))[1] == ["value_assumed"]
    assert count_rainflow(xr.DataArray(X, {"time": np.arange(9)})).origin.rate_assumed
    assert not count_rainflow(pd.Series(X, pd.Index(np.arange(9), name="time [s]"))).origin.rate_assumed
