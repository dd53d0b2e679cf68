import gzip
import io

import numpy as np
import pandas as pd
import pytest
import rainflow

from tests.records.helpers import csv_text, record, write

# file, channel, unit, samples, missing, rate, start, mean, min, max: computed with each format's own library
PUBLIC = [
    ("wafo_sea.dat", "2", None, 9524, 0, 4, 0.05, 1.54408757e-09, -1.7504945, 1.8795055),
    (
        "spotter_displacement.csv",
        "z",
        "m",
        54000,
        0,
        2.5,
        "2020-08-20T09:00:00Z",
        -2.37988539e-05,
        -5.27162,
        5.7933,
    ),
    (
        *("adcp_surface_elevation.nc", "eta[beam=5]", "m", 3720, 1, 2, "2017-02-23T00:00:00Z"),
        *(46.0066448, 43.065876, 49.5462952),
    ),
    ("donelan_run82.mat", "eta[:,0]", None, 4096, 0, 4, 0, -0.00685337758, -0.160608062, 0.276477617),
    (
        *("scb_fibre_strain_20220901-1030.txt.gz", "W-N-01", None, 11999, 0, 20, "2022-09-01T08:30:00Z"),
        *(192.441762, 185.8, 196.4),
    ),
    (
        *("scb_fibre_strain_20220901-1040.txt.gz", "W-N-01", None, 11999, 0, 20, "2022-09-01T08:40:00Z"),
        *(187.229911, 179, 190.7),
    ),
    (
        *("catman_strain_gauges.asc", "FTG1 CH=10", "µm/m", 38730, 0, 50, "2017-11-10T16:53:58Z"),
        *(-59.0058789, -169.404, 16.776),
    ),
    (
        *("toa5_cr1000x_200hz.dat", "temp(1)", "degC", 199, 29, 200, "2026-02-19T09:46:09.005Z"),
        *(0.0541893362, -0.9073472, 1.143209),
    ),
    (
        *("owi_turbine_acceleration.tdms", "acceleration/TW_ACC_LAT69_031deg_X", "g", 18000, 0, 30),
        *("2020-04-09T22:00:00Z", 9.3550647e-05, -0.0145827346, 0.0124921855),
    ),
    (
        *("qats_load_cell.tdms", "Wagon 55/Load Cell 4040. 1", None, 21560, 0, 100),
        *("2019-12-27T13:09:42.659072Z", 380.107839, 364, 395),
    ),
    ("openfast_AOC_WSt.out", "RootMFlp3", "kN-m", 601, 0, 20, 5, -0.702098656, -9.032, 1.539),
    ("openfast_AOC_WSt.outb", "RootMFlp3", "kN-m", 601, 0, 20, 5, -0.702095307, -9.0317198, 1.53900601),
    ("fast_Test1.outb", "TwrBsMyt", "kN·m", 6001, 0, 10, 60, 47464.3498, 2727.76868, 92548.8593),
    (
        "sima_riser.h5",
        "Simple_Flexible_Riser/Initial/Dynamic/RiserLine/segment_1/element_1/Axial force",
        *("N", 200, 0, 2, 0.5, 84806.5523, 73661.3464, 96158.905),
    ),
]


@pytest.mark.parametrize("row", PUBLIC, ids=lambda row: row[0])
def test_public_records_give_their_reference_statistics(fatigue, public_records, row):
    file, name, unit, samples, missing, rate, start, *statistics = row
    (found,) = (
        c for c in fatigue("inspect", public_records / file, "--json").json["channels"] if c["name"] == name
    )
    assert [found[key] for key in ("unit", "samples", "missing", "start")] == [unit, samples, missing, start]
    assert found["sample_rate"] == pytest.approx(rate, rel=1e-4)
    assert [found[key] for key in ("mean", "min", "max")] == pytest.approx(statistics, rel=1e-8)


def test_consecutive_bridge_files_count_as_their_concatenation(fatigue, public_records):
    paths = sorted(public_records.glob("scb_*.gz"))
    tables = [
        pd.read_csv(io.BytesIO(gzip.decompress(p.read_bytes())), sep="\t", usecols=["W-N-01"]) for p in paths
    ]
    expected = sorted(cycle[:3] for cycle in rainflow.extract_cycles(pd.concat(tables)["W-N-01"].tolist()))
    cycles = pd.read_csv(io.StringIO(fatigue("count", *paths[::-1], "--column", "W-N-01").out))
    np.testing.assert_allclose(
        sorted(cycles[["range", "mean", "count"]].values.tolist()), expected, rtol=1e-12
    )


def test_it_shows_how_a_file_was_understood(fatigue, tmp_path):
    path = write(tmp_path / "a.csv", "Zeit [s];F [kN];leer\n0;1,5;\n0,5;;\n1;-2,5;\n3;4;\n3;4;\n")
    found = fatigue("inspect", path, "--json").json
    shared = {"sample_rate": 2, "start": 0, "end": 3, "samples": 5}
    assert found["channels"] == [
        {"name": "F", "unit": "kN", **shared, "missing": 1, "min": -2.5, "max": 4, "mean": 1.75},
        {"name": "leer", "unit": None, **shared, "missing": 5, "min": None, "max": None, "mean": None},
    ]
    remedy = found["findings"][0]["remedy"]
    notes = ["gaps in time: 1", "rows that repeat a stamp: 1"]
    assert found["warnings"] == [f"{path}: {note}. {remedy}" for note in notes]
    assert [(one["code"], one["text"]) for one in found["findings"]] == [
        ("reading", w) for w in found["warnings"]
    ]
    shown = fatigue("inspect", path)
    for fact in ("semicolon", "comma", "from 'Zeit', in s", "0.0 s to 3.0 s"):
        assert fact in shown.out
    assert "gaps in time: 1" in shown.err


def test_a_file_with_no_time(fatigue, tmp_path):
    path = write(tmp_path / "a.txt", "3 1\n1 2\n2 6\n")
    found = fatigue("inspect", path, "--json").json["channels"]
    assert [(c["name"], c["sample_rate"], c["start"], c["mean"]) for c in found] == [
        ("1", None, None, 2),
        ("2", None, None, 3),
    ]
    assert (
        fatigue("inspect", path, "--json", "--sample-rate", "0.1 kHz").json["channels"][0]["sample_rate"]
        == 100
    )


def test_reading_options(fatigue, tmp_path):
    path = write(tmp_path / "a.csv", "d,c,F\n01/02/2026,12:00:00,1\n01/02/2026,12:00:01,2\n")
    assert "--day-first" in fatigue("inspect", path).err
    options = ("--month-first", "--time", "d", "--time", "c", "--timezone", "Europe/Oslo")
    assert fatigue("inspect", path, "--json", *options).json["channels"][0]["start"] == "2026-01-02T11:00:00Z"
    assert "beam=5" in fatigue("inspect", path, "--select", "5").err


@pytest.mark.parametrize(
    ("name", "message"), [("none.csv", "no such file"), ("empty.csv", "no rows"), ("*.csv", "one at a time")]
)
def test_bad_input(fatigue, tmp_path, name, message):
    write(tmp_path / "empty.csv", "time,SG1\n")
    write(tmp_path / "full.csv", csv_text(*record()))
    outcome = fatigue("inspect", tmp_path / name)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
