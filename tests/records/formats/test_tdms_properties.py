"""Scales and increments, of which npTDMS keeps only the last and drops those that it does not know."""

import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter

from pipeline.records.faults import UnreadableFile
from tests.records.helpers import START, Read

RAMP = np.arange(1.0, 31.0)
MS = 10**6


def scale(kind, slope=2.0, status="unscaled"):
    linear = {"NI_Scale[0]_Linear_Slope": slope, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
    return {"NI_Scaling_Status": status, "NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": kind, **linear}


def tdms(path, *segments, group=None):
    """Each segment gives the properties of its channels, which get the same ramp."""
    with TdmsWriter(path) as writer:
        for channels in segments:
            own = [ChannelObject("g", n, RAMP, {"wf_increment": 0.05} | p) for n, p in channels.items()]
            writer.write_segment([GroupObject("g", group), *own])
    return path


@pytest.mark.parametrize(
    ("properties", "expected"),
    [(scale("Linear"), 2 * RAMP + 1), (scale("Reciprocal", status="scaled"), RAMP)],
)
def test_scales_that_are_applied(tmp_path, properties, expected):
    path = tdms(tmp_path / "a.tdms", {"sg": properties}, {"sg": properties})
    assert Read(path).values.tolist() == 2 * expected.tolist()


@pytest.mark.parametrize(
    ("segments", "group", "reason"),
    [
        ([scale("Reciprocal")], None, r"cannot be applied \(Reciprocal\)"),
        ([{}], scale("PieceWisePolynomial"), r"cannot be applied \(PieceWisePolynomial\)"),
        ([scale("Linear"), scale("Linear", 3.0)], None, "changes its scale or unit at row 31"),
        ([{"unit_string": "MPa"}, {"unit_string": "kPa"}], None, "changes its scale or unit at row 31"),
    ],
)
def test_raw_values_are_never_taken_for_scaled_ones(tmp_path, segments, group, reason):
    with pytest.raises(UnreadableFile, match=f"'g/sg' .*{reason}"):
        Read(tdms(tmp_path / "a.tdms", *({"sg": own} for own in segments), group=group))


def test_the_other_channels_of_such_a_file_are_read(tmp_path):
    path = tdms(tmp_path / "a.tdms", {"bad": scale("Reciprocal"), "good": {}})
    good, bad = Read(path, "good"), Read(path)
    with pytest.raises(UnreadableFile, match="'g/bad' has a scale"):
        Read(path, "bad")
    assert (good.values.tolist(), good.notes) == (RAMP.tolist(), "")
    assert np.isnan(bad.values).all()
    assert "'g/bad' is not read: it has a scale that cannot be applied" in bad.notes


@pytest.mark.parametrize("dated", [False, True])
def test_each_stretch_has_its_own_increment(tmp_path, small_pieces, dated):
    def timing(increment, ms):
        start = {"wf_start_time": np.datetime64((START + ms * MS) // 1000, "us")} if dated else {}
        return {"wf_increment": increment} | start

    stretches = [timing(0.001, 0), timing(0.1, 30), timing(0.01, 10_000)]
    path = tdms(
        tmp_path / "a.tdms", *({"sg": own, "same": own, "steady": timing(0.05, 0)} for own in stretches)
    )
    rows = np.arange(30)
    time = np.r_[rows, 30 + 100 * rows, (10_000 if dated else 3030) + 10 * rows] * MS
    for name in ("sg", "same"):
        read = Read(path, name)
        assert read.equals(START * dated + time, np.tile(RAMP, 3))
    assert "wf_increment changes" in read.notes
    assert "paused" not in read.notes
    assert Read(path, "steady").equals(START * dated + 50 * MS * np.arange(90), np.tile(RAMP, 3))
