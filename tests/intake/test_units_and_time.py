"""A signal's unit and time reach its damage by every door, and every conversion and guess is said."""

import inspect
import io

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

import pipeline
from pipeline import FatigueError, analyse, count_rainflow, count_tno, miner_sum
from tests.intake.record import CURVE, CURVE_OPTIONS, DAMAGE, KSI, LIFE, STAMPS, STRESS, codes, write_record

Quantity = pint.get_application_registry().Quantity
TNO = pipeline.curve("tno", f_ck=42)
STEEL = {"modulus": "210 GPa"}


def labelled(values, unit):
    return xr.DataArray(values, dims="time", attrs={"units": unit})


def by_counting(x, **keys):
    return codes(miner_sum, count_rainflow(x, 50), CURVE, **keys)


def by_a_table(x, **keys):
    return codes(miner_sum, count_rainflow(x, 50).to_dataframe(), CURVE, **keys)


def by_reliability(x, **keys):
    result, said = codes(pipeline.reliability, count_rainflow(x, 50), CURVE, **keys)
    return result["damage"], said


def by_analyse(x, **keys):
    result, said = codes(analyse, x, CURVE, sample_rate=50, **keys)
    return result["damage"].sel(counting="rainflow").item(), said


@pytest.fixture(params=[by_counting, by_a_table, by_reliability, by_analyse])
def damage(request):
    return request.param


@pytest.mark.parametrize(
    ("make", "keys"),
    [
        (lambda: labelled(STRESS / KSI, "ksi"), {}),
        (lambda: labelled(STRESS * 1e3, "kPa").chunk(1000), {}),
        (lambda: xr.DataArray(STRESS * 1e6, attrs={"unit": "Pa"}), {}),
        (lambda: pd.Series(STRESS / KSI, name="SG1 [ksi]"), {}),
        (lambda: Quantity(STRESS / KSI, "ksi"), {}),
        (lambda: xr.DataArray(Quantity(STRESS / 1e3, "GPa")), {}),
        (lambda: labelled(STRESS / 0.21, "µm/m"), STEEL),
        (lambda: Quantity(STRESS / 0.21, "um/m"), STEEL),
        (lambda: Quantity(STRESS / 210e3, ""), {"modulus": Quantity(210, "GPa")}),
    ],
)
def test_a_unit_reaches_the_damage_and_its_conversion_is_said(damage, make, keys):
    assert damage(make(), **keys) == (approx(DAMAGE), ["unit_converted"])


@pytest.mark.parametrize(
    ("x", "keys"),
    [
        (STRESS, {}),
        (labelled(STRESS, "N/mm²"), {}),
        (STRESS / KSI, {"unit": "ksi"}),
        (STRESS / 0.21, {"unit": "microstrain", **STEEL}),
        (labelled(STRESS / KSI, "ksi") * KSI, {"unit": "MPa"}),
        (labelled(STRESS / 0.21, "microstrain") * 0.21, {"unit": "MPa"}),
    ],
)
def test_a_unit_that_is_given_wins_in_silence(damage, x, keys):
    assert damage(x, **keys) == (approx(DAMAGE), [])


def test_strain_from_a_file_needs_its_modulus(damage, tmp_path):
    strain = pipeline.open_record(write_record(tmp_path / "a.csv", "s [microstrain]", STRESS / 0.21))["s"]
    assert damage(strain, **STEEL)[0] == approx(DAMAGE)
    with pytest.raises(FatigueError, match=r'Give the modulus.* unit="MPa"'):
        damage(strain[:2000])


def test_strain_that_was_converted_by_hand_keeps_its_damage(tmp_path):
    strain = pipeline.open_record(write_record(tmp_path / "a.csv", "s [microstrain]", STRESS / 0.21))["s"]
    assert by_counting(strain * 0.21) == (approx(DAMAGE), ["unit_assumed"])
    assert by_analyse(pd.Series(STRESS, name="s [microstrain]")) == (approx(DAMAGE), ["unit_assumed"])
    with pytest.raises(FatigueError, match='unit="MPa"'):
        by_analyse(strain * 0.21)


@pytest.mark.parametrize(
    ("x", "keys", "message"),
    [
        (STRESS, STEEL, "no unit of strain"),
        (labelled(STRESS, "MPa"), STEEL, "modulus: .* unit of strain"),
        (labelled(STRESS, "microstrain"), {"modulus": 210}, "not the modulus of a structural material"),
        (STRESS, {"unit": "kN"}, "'kN' is not a unit that converts to MPa"),
        (STRESS, {"unit": 6.9}, "unit as text"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(damage, x, keys, message):
    with pytest.raises(FatigueError, match=message):
        damage(x, **keys)


@pytest.mark.parametrize("count", [count_rainflow, count_tno])
def test_cycles_keep_the_unit_unless_a_modulus_makes_them_stress(count):
    assert count(labelled(STRESS, "kN")).unit == "kN"
    cycles = count(STRESS / 0.21, unit="microstrain", **STEEL)
    assert (cycles.unit, cycles.range.max()) == ("MPa", approx(80))


def test_a_gate_with_a_unit_is_converted_to_that_of_the_signal():
    x = labelled(STRESS / KSI, "ksi")
    assert count_rainflow(x, gate="50 MPa").count.sum() == count_rainflow(x, gate=7).count.sum() == 29.5
    assert count_rainflow(labelled(STRESS / 0.21, "ue") * 0.21, gate="50 MPa").count.sum() == 29.5


def test_cycles_in_different_units_are_joined_in_the_first():
    parts = [pipeline.Cycles.from_table(0, Quantity([2.0], "kPa"), 1), pipeline.Cycles.from_table(0, 3, 1)]
    joined = pipeline.Cycles.concatenate(parts)
    assert (joined.unit, joined.max.tolist()) == ("kPa", [2, 3000])


def test_a_curve_takes_pint_arrays():
    assert CURVE.log_n(0, Quantity([0.1], "GPa")) == approx([np.log10(2e6)])


@pytest.mark.parametrize(
    ("header", "size", "counting", "summing"),
    [
        ("s [ksi]", KSI, (), ()),
        ("s [N/m²]", 1e-6, (), ()),
        ("s", KSI, ("--unit", "ksi"), ()),
        ("s [µm/m]", 0.21, (), ("--set", "modulus=210 GPa")),
        ("s [microstrain]", 0.21, ("--modulus", "210 GPa"), ()),
    ],
)
def test_the_unit_travels_from_count_to_spectrum(fatigue, tmp_path, header, size, counting, summing):
    record, cycles = write_record(tmp_path / "a.csv", header, STRESS / size), tmp_path / "cycles.csv"
    counted = fatigue("count", record, "-o", cycles, *counting)
    summed = fatigue("spectrum", cycles, *CURVE_OPTIONS, *summing, "--json")
    assert summed.json["damage"] == approx(DAMAGE)
    assert (counted.err + summed.err).count("[unit_converted]") == 1
    assert fatigue("reliability", cycles, *CURVE_OPTIONS, *summing, "--json").json["damage"] == approx(DAMAGE)


def test_counted_strain_is_never_summed_as_stress(fatigue, tmp_path):
    fatigue("count", write_record(tmp_path / "a.csv", "s [ue]", STRESS), "-o", tmp_path / "cycles.csv")
    outcome = fatigue("spectrum", tmp_path / "cycles.csv", *CURVE_OPTIONS)
    assert (outcome.code, "Give the modulus" in outcome.err) == (2, True)


def test_a_unit_stays_text_in_csv_and_html():
    cycles, file = count_rainflow([0, 1], 1, unit='=A1;"<b>,'), io.StringIO()
    cycles.to_csv(file)
    assert pd.read_csv(io.StringIO(file.getvalue()))["unit"].tolist() == ["'=A1;\"<b>,"]
    assert '"<b>' not in cycles._repr_html_()
    assert "&lt;b&gt;" in cycles._repr_html_()


def test_a_loggers_code_on_the_command_line(fatigue, tmp_path):
    record = write_record(tmp_path / "a.csv", "s", np.insert(STRESS, 10, -9999))
    assert "[undeclared_code]" in fatigue("count", record).err
    assert pd.read_csv(io.StringIO(fatigue("count", record, "--missing", -9999).out))[
        "range"
    ].max() == approx(80)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series(STRESS, pd.Index(STAMPS.astype(str), name="datetime")),
        xr.DataArray(STRESS, attrs={"sample_rate": 50}),
        xr.DataArray(dask.array.from_array(STRESS, 700), attrs={"sampling_rate": "50 Hz"}),
        dask.dataframe.from_pandas(pd.Series(STRESS, STAMPS), npartitions=3),
    ],
)
def test_the_life_follows_the_time_wherever_it_is(x):
    result, said = codes(analyse, x, CURVE)
    assert (result["remaining_life_years"].sel(counting="rainflow").item(), said) == (approx(LIFE), [])


def test_an_assumed_rate_is_said_where_it_changes_the_result():
    cycles, said = codes(count_rainflow, np.tile([-9, -10], 20))
    assert said == codes(miner_sum, cycles, CURVE)[1] == []
    assert codes(miner_sum, cycles, TNO, frequency_correction=False)[1] == []
    for given in (cycles, cycles[:5], cycles.to_dataframe()):
        assert codes(miner_sum, given, TNO)[1] == ["rate_assumed"]
    assert "rate_assumed" in codes(pipeline.reliability, cycles, TNO)[1]
    result, said = codes(analyse, STRESS, CURVE)
    assert (said, "1 Hz" in result.attrs["warnings"]) == (["rate_assumed"], True)
    assert codes(pipeline.quality_flags, STRESS)[1] == []
    assert codes(pipeline.quality_flags, STRESS, exclude=[[0, 9]])[1] == ["rate_assumed"]
    assert codes(pipeline.quality_flags, np.append(STRESS, [5] * 90))[1] == ["rate_assumed"]


def test_an_assumed_rate_travels_from_count_to_spectrum(fatigue, tmp_path):
    (tmp_path / "a.txt").write_text("-9\n-5\n-10\n-6\n")
    fatigue("count", tmp_path / "a.txt", "-o", tmp_path / "cycles.csv")
    assert (
        "[rate_assumed]" in fatigue("spectrum", tmp_path / "cycles.csv", "--curve=tno", "--set=f_ck=42").err
    )
    assert fatigue("spectrum", tmp_path / "cycles.csv", *CURVE_OPTIONS).err == ""


def test_limits_of_quality_flags_are_converted_to_the_signals_unit():
    limits = ["-100 microstrain", "0.1 mm/m"]
    flags = pipeline.quality_flags(labelled(STRESS / 0.21, "ue"), sample_rate=50, valid_range=limits)
    assert flags.tolist() == np.where(abs(STRESS) > 21, 4, 1).tolist()


@pytest.mark.parametrize("x", [[], [3.0], pd.Series(STRESS, STAMPS)["2030":], [np.nan, 1]])
@pytest.mark.parametrize("count", [count_rainflow, count_tno])
def test_an_empty_signal_is_an_alarm_and_so_is_its_damage(count, x):
    cycles, said = codes(count, x)
    assert said == codes(miner_sum, cycles, CURVE)[1] == ["no_data"]


def test_signatures_are_readable():
    cycles = [getattr(pipeline.Cycles, name) for name in ("from_table", "histogram", "matrix", "plot")]
    public = [getattr(pipeline, name) for name in pipeline.__all__ if name.islower() and name[0] != "_"]
    for function in (
        *public,
        *cycles,
        pipeline.Cycles,
        pipeline.RainflowCounter.add,
        CURVE.log_n,
        CURVE.covers,
    ):
        assert "numpy" not in str(inspect.signature(function)), function
