"""Each kind of text file from `init` to a life, and with its bytes cut or garbled."""

import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import FatigueError
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, record, write
from tests.records.writers import long_text, lvm_text, mts_text

KINDS = {
    "lvm": lambda time, values: lvm_text(time, {"SG1": values}, "No", 25),
    "lvm with X": lambda time, values: lvm_text(time, {"SG1": values, "SG2": values}, "Multi", 25),
    "mts": lambda time, values: mts_text({"Time": (time - time[0]) / 1e9, "SG1": values}, 21, ",", time[0]),
    "long": lambda time, values: long_text({"SG1": (time, values), "SG2": (time, values)}),
    "named": lambda time, values: "t,SG1\n" + "".join(f"{n / 20},{v}\n" for n, v in enumerate(values)),
}
TIME, VALUES = record(60)


@pytest.mark.parametrize("kind", KINDS)
def test_an_archive_that_is_still_being_written_runs_to_a_life(fatigue, tmp_path, kind):
    """Three files of 20 s, each with 100 cycles of its own range, the last cut within a line."""
    for number in range(3):
        values = (number + 1) * 10.25 * np.tile([0, 1, 0, -1], 100)
        text = KINDS[kind](START + number * 3600 * 10**9 + STEP * np.arange(400), values)
        write(tmp_path / f"in/sg_20260314_{9 + number:02}0000.dat", text + "2" * (number == 2))
    config = tmp_path / "a.toml"
    assert fatigue("init", tmp_path / "in", "-o", config).code == 0
    head = config.read_text("utf-8").partition("[channels.")[0]
    unit = "" if "lvm" in kind else 'gain = "1 MPa/kN"' if kind == "mts" else 'unit = "MPa"'
    check = 'curve = "power-law"\nslopes = [3]\nlog_a = 12'
    write(config, f"{head}[channels.SG1]\n{unit}\n[checks.steel]\n{check}\n")
    summary = fatigue("run", config, "--json", "--workers", 1).json
    (result,) = (own for own in summary["results"] if own["method"] == "rainflow")
    damage = 100 * (20.5**3 + 41**3 + 61.5**3) / 1e12
    assert summary["channels"]["SG1"]["samples"] == 1200
    assert result["damage"] == pytest.approx(damage, rel=0.01)
    assert result["remaining_life_years"] == pytest.approx((60 / damage - 7220) / 31_557_600, rel=0.01)


@pytest.mark.parametrize("kind", ["lvm", "lvm with X", "mts", "long"])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(share=st.floats(0, 1))
def test_a_file_cut_anywhere_gives_its_first_rows_or_a_message(tmp_path_factory, kind, share):
    content = KINDS[kind](TIME, VALUES).encode()
    path = write(tmp_path_factory.getbasetemp() / "cut.dat", content[: round(share * len(content))])
    try:
        read = Read(path, "SG1")
    except FatigueError:
        assert share < 0.3
        return
    kept = len(read.values) - ("may be cut short" in read.notes)
    assert read.values[:kept].tolist() == VALUES[:kept].tolist()
    assert (read.time - read.time[0]).tolist() == (TIME[: len(read.time)] - START).tolist()
    assert kept >= 60 * (share - 0.3)


@pytest.mark.parametrize("kind", ["lvm", "lvm with X", "mts", "long"])
@settings(max_examples=40, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32))
def test_a_garbled_file_is_read_or_gets_a_message_in_little_memory(tmp_path_factory, kind, seed):
    random, content = np.random.default_rng(seed), bytearray(KINDS[kind](TIME, VALUES).encode())
    junk = [b"", b"\0" * 9, b"\n", b"\t", b",", b'"', b"9" * 15, b"E+99", b"-", b"\xff", random.bytes(6)]
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(content) // random.choice([1, 4]))
        content[at : at + random.integers(12)] = junk[random.integers(len(junk))]
    path = write(tmp_path_factory.getbasetemp() / "garbled.dat", bytes(content))
    tracemalloc.start()
    try:
        inspect_file(str(path), ReadSettings())
        message = ""
    except FatigueError as error:
        message = str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert "damaged or cut short (" not in message, "a parser failed without a message of its own"
    assert peak < 50e6


@pytest.mark.parametrize("tag", ["Channels", "Samples"])
def test_the_sizes_that_an_lvm_header_claims_are_not_believed(tmp_path, tag):
    text = re.sub(rf"(?m)^{tag}\t\d+", f"{tag}\t999999999999999", KINDS["lvm"](TIME, VALUES))
    assert Read(write(tmp_path / "a.lvm", text)).equals(TIME, VALUES)
