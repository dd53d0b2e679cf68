"""Tables of cycles give one damage as files and in memory, however their stresses are written."""

import dask.dataframe
import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import pipeline
from pipeline import FatigueError, miner_sum
from tests.intake.record import CURVE, STRESS, codes

TNO = pipeline.curve("tno", f_ck=30)
DETAIL_D = {"detail": "D", "environment": "air"}
RANGES = pd.DataFrame({"range": [100, 80], "count": [1000, 100_000]})
ON_DETAIL_D = (1000 * 100**3 + 1e5 * 80**3) / 10**12.164


@pytest.fixture
def spectrum(fatigue, tmp_path):
    def call(table, curve, **keys):
        pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
        settings = [f"--set={key}={value}" for key, value in keys.items()]
        return fatigue("spectrum", tmp_path / "a.csv", "--curve", curve, *settings, "--json")

    return call


@pytest.mark.parametrize(
    "stresses",
    [
        {"min": [-12, -12], "max": [0, -9]},
        {"Range": [12, 3], "Mean": [-6, -10.5]},
        {"amplitude": [6, 1.5], "mean": [-6, -10.5]},
        {"range": [12, 3], "max": [0, -9]},
        {"range": [12, 3], "min": [-12, -12]},
        {"range [kPa]": [12_000, 3000], "mean [MPa]": [-6, -10.5]},
        {"range": [12_000, 3], "mean": [-6000, -10.5], "unit": ["kPa", None]},
    ],
)
def test_the_ways_to_write_the_stresses(spectrum, stresses):
    table = stresses | {"count": [1000, 1e8]}  # log N is 5 and 10
    assert spectrum(table, "tno", f_ck=30).json["damage"] == approx(0.02)
    assert miner_sum(table, TNO) == miner_sum(pd.DataFrame(table), TNO) == approx(0.02)


@pytest.mark.parametrize(
    "table",
    [
        RANGES,
        RANGES.set_index("range"),
        RANGES.groupby("range")["count"].sum(),
        RANGES.to_records(index=False),
        RANGES.convert_dtypes(),
        dask.dataframe.from_pandas(RANGES, npartitions=2),
    ],
)
def test_ranges_alone_serve_a_curve_that_ignores_the_mean(table):
    curve = pipeline.curve("dnv-c203", **DETAIL_D)
    damage, said = codes(miner_sum, table, curve)
    assert damage == approx(ON_DETAIL_D)
    assert said == codes(miner_sum, RANGES.assign(mean=0), curve)[1]


def test_ranges_alone_in_a_file(spectrum):
    result = spectrum(RANGES, "dnv-c203", **DETAIL_D).json
    assert result["damage"] == approx(ON_DETAIL_D)
    assert "value_assumed" not in [one["code"] for one in result["findings"]]
    screened = spectrum(RANGES, "dnv-c203", **DETAIL_D, screening="aci-215-bars").json
    assert "The screening depends on that" in " ".join(screened["warnings"])


def test_a_curve_that_depends_on_the_mean_needs_one(spectrum):
    table = {"range": [12], "count": [1000]}
    assert "depends on the mean" in spectrum(table, "tno", f_ck=30).err
    with pytest.raises(FatigueError, match="depends on the mean"):
        miner_sum(table, TNO)
    assert codes(miner_sum, table, TNO, permanent=-6) == (approx(0.01), ["value_assumed"])


def test_the_unit_of_a_files_header_is_stated_with_the_result(spectrum):
    assert spectrum({"range [ksi]": [10], "count": [1]}, "dnv-c203", **DETAIL_D).json["table_unit"] == "ksi"


def test_the_unit_in_the_attributes_of_a_table_is_that_of_its_stresses():
    table = pd.DataFrame({"range": [0.1], "count": [2e6], "frequency": [1]})
    table.attrs["units"] = "GPa"
    assert codes(miner_sum, table, CURVE) == (approx(1), ["unit_converted"])


def test_a_unit_that_only_some_rows_state_is_pointed_out():
    assert codes(miner_sum, RANGES.assign(unit=["ksi", None]), CURVE)[1] == ["unit_assumed", "unit_converted"]


def test_a_range_that_was_changed_beside_min_and_max_is_pointed_out():
    table = pipeline.count_rainflow(STRESS, 50).to_dataframe()
    assert codes(miner_sum, table.assign(range=1.2 * table["range"]), CURVE)[1] == ["unused_input"]


@pytest.mark.parametrize("function", [miner_sum, pipeline.reliability])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (STRESS, "give Cycles, or a DataFrame.*call count_rainflow first"),
        (pd.Series(STRESS), "give Cycles"),
        ([(100, 5)], "give Cycles"),
        (None, "give Cycles"),
        ([], "give Cycles"),
        (pipeline.Cycles.from_table(0, 1, 1).histogram(), "for a histogram, give its Cycles"),
        (RANGES[:0], "at least one row"),
        ({"range": [1, 2], "count": [1, 2, 3]}, "of one length"),
        ({"stress": [1], "count": [1]}, "no column 'range', nor both 'min' and 'max'"),
        ({"range": [1]}, "no column 'count'"),
        ({"range": [1, -2], "count": 1}, "row 2: range must be 0 or more"),
        ({"range": [1, np.nan], "count": 1}, "row 2, column 'range'"),
        ({"range": ["1", "0-10"], "count": 1}, "row 2, column 'range': '0-10' is not a number"),
        ({"range": np.ma.masked_equal([1, 9], 9), "count": 1}, "row 2, column 'range'"),
        ({"range": [1], "mean": [np.inf], "count": 1}, "mean must be a finite stress"),
        ({"range [kPa]": [1], "mean": [0], "count": 1}, "only one of range and mean has a unit"),
        ({"range [kN]": [1], "count": 1}, "'kN' is not a unit that converts to MPa"),
    ],
)
def test_a_wrong_table_names_the_right_one(function, given, message):
    with pytest.raises(FatigueError, match=message):
        function(given, CURVE)
