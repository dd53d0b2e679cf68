"""Other people's files, against the figures that other readers give for them."""

import numpy as np
import pytest

from tests.records.helpers import Read

FIGURES = {
    "catman_example.bin": ("TE037", "°C", 12164, 20, 0.83677984, 0.77226668, 0.91306668),
    "gantner.udbf": ("dish links X", "mA", 6000, 100, 11.844569, 11.782418, 11.943108),
    "imc_datasetA_1.raw": ("ACC_long", "G", 6000, 200, -0.0043178064, -0.082312621, 0.077625908),
    "dewesoft.d7d": ("GPSvel", "kph", 9580, 100, 71.024022, -0.09765625, 89.355469),
    "hawc2_bin.sel": ("3", "m/s", 2440, 40, 9.996687, 7.7703288, 12.593088),
    "gtsdf_test.hdf5": ("WSP gl. coo.,Vy#1", "m/s", 2440, 40, 9.9732977, 7.7830353, 12.3792),
    "bladed_ascii.$41": (None, "N*m", 200, 20, 348500.03, -2978973.3, 4270036.5),
    "uff58b.uff": ("Mic 01.0Scalar", "Pa", 79292, 65536, 7.2075872e-05, -0.14130394, 0.1174807),
}


@pytest.mark.parametrize("name", FIGURES)
def test_reference_figures(public_records, name):
    if library := {"dewesoft.d7d": "dwdatareader", "uff58b.uff": "pyuff"}.get(name):
        pytest.importorskip(library)
    column, unit, count, rate, *statistics = FIGURES[name]
    found = Read(public_records / "loggers" / name, column)
    assert (found.unit, len(found.time)) == (unit, count)
    assert (count - 1) * 1e9 / np.ptp(found.time) == pytest.approx(rate)
    values = found.values[:-1] if name == "gantner.udbf" else found.values  # pyudbf drops the last row
    assert [values.mean(), values.min(), values.max()] == pytest.approx(statistics, rel=1e-7)


@pytest.mark.parametrize(
    ("binary", "text", "count"),
    [("tob1.dat", "loggers/toa5_from_tob1.dat", 13), ("tob3_long19.dat", "toa5_cr1000x_200hz.dat", 12)],
)
def test_tob_equals_its_text_twin(public_records, binary, text, count):
    found = Read(public_records / "loggers" / binary)
    assert len(found.samples) == count
    for name, (time, values) in found.samples.items():
        twin = Read(public_records / text, name)
        assert (time.tolist(), found.units[name]) == (twin.time.tolist(), twin.unit)
        np.testing.assert_allclose(values, twin.values, rtol=6e-7)
