"""Each kind of text file from `init` to a life, and with its bytes cut or garbled."""

import re
import tracemalloc

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.probing.source import probe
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
    head = config.read_text("utf-8").partition("[channel")[0]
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
def test_a_file_cut_anywhere_gives_its_first_rows(tmp_path, kind):
    content = KINDS[kind](TIME, VALUES).encode()
    for size in np.random.default_rng(0).integers(len(content) // 3, len(content), 40):
        read = Read(write(tmp_path / "cut.dat", content[:size]), "SG1")
        count = len(read.values)
        assert count >= 60 * (size / len(content) - 0.3)
        assert (read.time - read.time[0]).tolist() == (TIME[:count] - START).tolist()
        assert read.values[:-1].tolist() == VALUES[: count - 1].tolist()
        # Where numbers vary in length, a cut among the last decimals cannot be seen.
        assert abs(read.values[-1] - VALUES[count - 1]) < 0.1 or "may be cut short" in read.notes


@pytest.mark.parametrize("kind", ["lvm", "mts"])
@pytest.mark.parametrize("size", [30, 150, 222])
def test_a_file_cut_in_its_header_has_no_rows_yet(tmp_path, kind, size):
    assert not probe(
        write(tmp_path / "a.dat", KINDS[kind](TIME, VALUES).encode()[:size]), ReadSettings()
    ).pieces


@pytest.mark.parametrize("cut", ["2026-03-1", "2026-03-14T09:00:0"])
def test_a_stamp_that_is_half_written_does_not_decide_the_layout(tmp_path, cut):
    text = long_text({"ok": (TIME, VALUES)}, header=f"time,note {len(cut)},F")
    assert Read(write(tmp_path / "a.csv", text + cut)).equals(TIME, VALUES)


JUNK = [b"", b"\0" * 9, b"\n", b"\t", b",", b'"', b"9" * 15, b"E+99", b"-", b"\xff"]


def garbled(content, seed):
    random, content = np.random.default_rng(seed), bytearray(content)
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(content) // random.choice([1, 4]))
        content[at : at + random.integers(12)] = [*JUNK, random.bytes(6)][random.integers(len(JUNK) + 1)]
    return bytes(content)


@pytest.mark.parametrize("kind", ["lvm", "lvm with X", "mts", "long"])
def test_a_garbled_file_is_read_or_gets_a_message_in_little_memory(tmp_path, kind):
    content, messages = KINDS[kind](TIME, VALUES).encode(), []
    tracemalloc.start()
    try:
        for seed in range(30):
            try:
                inspect_file(str(write(tmp_path / "a.dat", garbled(content, seed))), ReadSettings())
            except FatigueError as error:
                messages.append(str(error))
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert messages
    assert not [text for text in messages if "damaged or cut short (" in text], "no message of its own"


@pytest.mark.parametrize("tag", ["Channels", "Samples"])
def test_the_sizes_that_an_lvm_header_claims_are_not_believed(tmp_path, tag):
    text = re.sub(rf"(?m)^{tag}\t\d+", f"{tag}\t999999999999999", KINDS["lvm"](TIME, VALUES))
    assert Read(write(tmp_path / "a.lvm", text)).equals(TIME, VALUES)
