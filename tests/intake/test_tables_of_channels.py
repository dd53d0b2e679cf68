"""DataFrames, Datasets and arrays of two dimensions, analysed by channel."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

import pipeline
from pipeline import FatigueError, analyse
from tests.intake.record import CURVE, DAMAGE, KSI, LIFE, STAMPS, STRESS, codes

SECONDS = np.arange(len(STRESS)) / 50
TWO = pd.DataFrame({"a": STRESS, "b": 2 * STRESS})
DATED = TWO.set_axis(STAMPS).rename_axis("time")
GRID = xr.DataArray(DATED, dims=("time", "gauge"))
LONG = DATED.stack().rename_axis(["time", "gauge"]).rename("stress").reset_index()


def with_attrs(frame, **attrs):
    frame = frame.copy()
    frame.attrs = attrs
    return frame


def assert_right(result, names=("a", "b")):
    """The second channel has twice the stress, and so eight times the damage."""
    rainflow = result.sel(counting="rainflow")
    assert result["channel"].values.tolist() == list(names)
    assert rainflow["damage"].values == approx([DAMAGE, 8 * DAMAGE][: len(names)])
    assert rainflow["remaining_life_years"].values[0] == approx(LIFE)


TIMED = {
    "index": DATED,
    "dates in a column": TWO.assign(logged=STAMPS),
    "text in a column": TWO.assign(logged=STAMPS.strftime("%Y-%m-%d %H:%M:%S.%f")),
    "date and clock": TWO.assign(Date=STAMPS.strftime("%Y-%m-%d"), Time=STAMPS.strftime("%H:%M:%S.%f")),
    "seconds": TWO.assign(t=SECONDS),
    "milliseconds": TWO.assign(**{"Time [ms]": 1000 * SECONDS}),
    "unit of time in attrs": with_attrs(TWO.assign(time=1000 * SECONDS), units={"time": "ms"}),
    "rate in attrs": with_attrs(TWO, sample_rate=50),
    "dask, index": dd.from_pandas(DATED, 3),
    "dask, column": dd.from_pandas(DATED.reset_index(), 3),
    "dataset": DATED.to_xarray(),
    "dataset, lazy": DATED.to_xarray().chunk(700),
    "dataset, variable of time": TWO.assign(time=SECONDS).to_xarray(),
    "dataset, rate": TWO.to_xarray().assign_attrs(fs=50),
    "grid": GRID,
    "grid, time last": GRID.T.chunk(),
    "dict": {"time": SECONDS, **TWO},
    "dict of series": dict(DATED.items()),
    "records": TWO.assign(time=SECONDS).to_records(index=False),
}


@pytest.mark.parametrize("table", TIMED.values(), ids=TIMED)
def test_the_time_of_a_table_is_found(table):
    result, found = codes(analyse, table, CURVE)
    assert_right(result)
    assert found == []


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (TWO.assign(time=7 * SECONDS), "ab"),
        (TWO[["a"]], "a"),
        (xr.Dataset({"a": ("time", STRESS)}), "a"),
        (STRESS[:, None], "0"),
        (TWO.values.tolist(), "01"),
        (da.from_array(TWO.values, (700, 1)), "01"),
    ],
)
def test_a_table_with_a_stated_rate(table, names):
    assert_right(codes(analyse, table, CURVE, sample_rate=50)[0], names)


def test_a_table_without_time_is_warned_of_once():
    assert codes(analyse, TWO, CURVE)[1] == ["rate_assumed"]


MIXED = DATED.assign(a=STRESS / KSI, b=2 * STRESS / 0.2)
UNITS = {"a": "ksi", "b": "microstrain"}


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (MIXED.set_axis(["a [ksi]", "b (µm/m)"], axis=1), {}),
        (MIXED.set_axis(pd.MultiIndex.from_tuples(UNITS.items()), axis=1), {}),
        (with_attrs(MIXED, units=UNITS), {}),
        (MIXED, {"unit": UNITS}),
        (xr.Dataset({name: xr.DataArray(MIXED[name], attrs={"units": UNITS[name]}) for name in UNITS}), {}),
        (xr.DataArray(MIXED, dims=("time", "gauge")).assign_coords(units=("gauge", [*UNITS.values()])), {}),
        (with_attrs(DATED / KSI, units="ksi"), {"modulus": None}),
        ((DATED / KSI).to_xarray().assign_attrs(units="ksi"), {"modulus": None}),
        (GRID.copy(data=pint.Quantity(GRID.values / KSI, "ksi")), {"modulus": None}),
    ],
)
def test_each_column_has_its_own_unit(table, keys):
    result, found = codes(analyse, table, CURVE, **{"modulus": "200 GPa"} | keys)
    assert_right(result)
    assert set(found) == (set() if "unit" in keys else {"unit_converted"})


@pytest.mark.parametrize(
    "other",
    [{"Temp [degC]": STRESS}, {"status": "ok"}, {"RECORD": np.arange(len(STRESS))}, {"valid": True}],
    ids=lambda other: next(iter(other)),
)
def test_a_column_that_is_no_stress_is_left_out_with_a_warning(other):
    result, found = codes(analyse, DATED.assign(**other), CURVE)
    assert_right(result)
    assert found == ["unused_input"]


@pytest.mark.parametrize("convert", [pd.DataFrame, pd.DataFrame.to_xarray])
@pytest.mark.parametrize("table", [DATED, DATED.reset_index()])
def test_a_gauge_that_is_named_like_a_time_is_not_dropped_in_silence(table, convert):
    result, found = codes(analyse, convert(table.assign(t=STRESS)), CURVE)
    assert_right(result)
    assert found == ["unused_input"]


@pytest.mark.parametrize("convert", [xr.DataArray.copy, xr.DataArray.to_dataset])
def test_a_unit_that_outlived_arithmetic_is_said_and_can_be_overruled(convert):
    by_hand = convert(xr.DataArray(DATED["a"] / KSI, attrs={"units": "ksi"}).copy(data=STRESS))
    assert "unit_converted" in codes(analyse, by_hand, CURVE)[1]
    result, found = codes(analyse, by_hand, CURVE, unit="MPa")
    assert (result["damage"].sel(counting="rainflow").item(), found) == (approx(DAMAGE), [])


def test_the_times_in_an_array_are_no_channel_and_a_ramp_can_be_one():
    array = np.column_stack([SECONDS, STRESS])
    assert_right(codes(analyse, array, CURVE, sample_rate=50)[0], "1")
    ramp = codes(analyse, array, CURVE, sample_rate=50, unit={0: "MPa", 1: "MPa"})[0]
    assert ramp["damage"].sel(channel="0", counting="rainflow") == approx(0.5 * 0.6**3 / 2e6)


def test_a_column_without_a_unit_among_others_is_pointed_out():
    assert codes(analyse, DATED.rename(columns={"a": "a [MPa]"}), CURVE)[1] == ["unit_assumed"]


def test_each_channel_has_the_result_that_it_has_alone():
    table = DATED.assign(a=STRESS / 10, b=np.where(abs(SECONDS - 30) < 8, np.nan, STRESS / 8), dead=np.nan)
    curve, permanent = pipeline.curve("tno", f_ck=42), {"a": -9, "b": "-12 MPa", "dead": 0}
    result, found = codes(analyse, table, curve, permanent=permanent, static=pd.Series(-1, table.columns))
    for name in "ab":
        alone = codes(analyse, table[name], curve, permanent=permanent[name], static=-1)[0]
        own = result.sel(channel=name, time=alone["time"]).drop_vars("channel")
        xr.testing.assert_equal(own.dropna("period", subset=["period_start"]), alone)
    assert result["periods"].values.tolist() == [1, 2, 0]
    assert result["damage"].sel(channel="dead").isnull().all()
    assert "no_data" in found


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (TWO.values.T, {}, "2 rows and 3,001 columns"),
        (LONG, {}, "pivot"),
        (LONG, {"sample_rate": 50}, "pivot"),
        (LONG.set_index(["time", "gauge"]), {"sample_rate": 50}, "several samples for one time"),
        (GRID.expand_dims(case=2), {}, "at most one of channels"),
        (DATED.reset_index()[::-1], {}, "not later than"),
        (DATED.reset_index()[["time"]], {}, "has no channel"),
        (DATED[:0], {}, "no channel has a valid sample"),
        (DATED.assign(b=[*STRESS[1:], "OVER"]), {}, "column 'b'.*OVER"),
        (DATED.add_suffix(" [microstrain]"), {}, "column 'a'.*modulus"),
        (DATED.add_suffix(" [kN]"), {}, "column 'a'.*Convert them to stress"),
        (DATED, {"permanent": {"a": -9}}, "permanent: there is no value for b"),
        (DATED, {"permanent": [-9, -8]}, "permanent: .* dict by: a, b"),
        (DATED, {"unit": {"c": "ksi"}}, "unit: there is no column 'c'"),
        ({"a": DATED["a"], "b": STRESS}, {}, "some channels have dates"),
    ],
)
def test_a_table_is_refused(table, keys, message):
    with pytest.raises(FatigueError, match=message):
        analyse(table, CURVE, **keys)


def test_quality_flags_take_a_table_column_by_column():
    table = DATED.assign(b=np.where(SECONDS == 1, np.nan, STRESS))
    with pytest.raises(FatigueError, match="select one channel of: a, b"):
        pipeline.quality_flags(table)
    assert table.apply(pipeline.quality_flags).iloc[50].tolist() == [1, 9]
