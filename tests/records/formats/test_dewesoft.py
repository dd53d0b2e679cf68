"""Dewesoft, against a stand-in for the vendor's library, since only Dewesoft's own program writes
its files.
"""

import json
import struct

import numpy as np
import pytest

from pipeline.records.faults import UnreadableFile
from pipeline.records.formats import dewesoft
from tests.records.helpers import START, STEP, Read, of_record, write

MAGIC = b"MULTI_STREAM_FILE_VER02105"
LIBRARY = """
import json, os, time
from datetime import UTC, datetime
from types import SimpleNamespace
import numpy as np

class DWError(RuntimeError):
    pass

class DWChannel:
    unit, array_size = "MPa", 1

    def __init__(self, kind, time, values):
        self.channel_type, self.number_of_samples = SimpleNamespace(name="DW_CH_TYPE_" + kind), len(time)
        self.arrays = np.array([time, values], float)

    def scaled(self, T1=None, count=None):
        print("it prints", flush=True)
        if np.isnan(self.arrays).any():
            raise DWError("not supported on CAN channel")
        return self.arrays if T1 is None else self.arrays[:, int(T1 * self.sample_rate) :][:, :count]

class DWFile(dict):
    info = SimpleNamespace(sample_rate=20.0, start_measure_time=datetime(2026, 3, 14, 9, tzinfo=UTC))

    def __init__(self, path):
        content = open(path, "rb").read()[26:]
        if content == b"crash":
            os._exit(139)
        time.sleep(60 * (content == b"hang"))
        self.update({name: DWChannel(*own) for name, own in json.loads(content).items()})

    def close(self):
        pass
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    dewesoft.end_idle_processes()
    monkeypatch.syspath_prepend(write(tmp_path / "library" / "dwdatareader.py", LIBRARY).parent)
    yield
    dewesoft.end_idle_processes()


def recording(path, **channels):
    return write(path, MAGIC + json.dumps(channels).encode())


def test_rates_pauses_and_asynchronous_channels(tmp_path, stand_in, monkeypatch):
    monkeypatch.setattr("pipeline.records.formats.decoded.PART_BYTES", 32)
    path = recording(
        tmp_path / "a.dxd",
        fast=["SYNC", [1, 1.05, 1.1, 1.15, 1.2], [1, 2, 3, 4, 5]],
        slow=["SYNC", [1, 1.2], [6, 7]],
        triggered=["SYNC", [1, 1.05, 9, 9.05], [1, 2, 3, 4]],
        gps=["ASYNC", [0.5, 0.75, 0.75, 2], [1, 2, 3, 4]],
        can=["ASYNC", [1], [np.nan]],
    )
    found = Read(path, timezone="+05:00")
    assert {
        name: (((time - START) / STEP).tolist(), v.tolist()) for name, (time, v) in found.samples.items()
    } == {
        "fast": ([20, 21, 22, 23, 24], [1, 2, 3, 4, 5]),
        "slow": ([20, 24], [6, 7]),
        "triggered": ([20, 21, 180, 181], [1, 2, 3, 4]),
        "gps": ([10, 15, 40], [1, 3, 4]),
    }
    assert "left out: can" in found.notes
    assert "the last was kept: gps" in found.notes


def test_a_library_that_crashes_or_hangs_costs_only_that_file(tmp_path, stand_in, monkeypatch):
    sound = recording(tmp_path / "a.dxd", a=["SYNC", [0, 0.05], [1, 2]])
    for trouble, patience in ((b"crash", 30), (b"hang", 0.2)):
        assert Read(sound).values.tolist() == [1, 2]
        monkeypatch.setattr(dewesoft, "PATIENCE", patience)
        with pytest.raises(UnreadableFile, match=r"damaged, cut short or still being written \(its library"):
            Read(write(tmp_path / "b.dxd", MAGIC + trouble))


def test_an_archive_runs_to_a_life_without_the_file_that_is_being_written(tmp_path, stand_in, fatigue):
    for number in range(2):
        time = (np.arange(100) / 20 + 5 * number).tolist()
        recording(tmp_path / f"{number}.dxd", SG1=["SYNC", time, [-100, 100] * 50])
    index = struct.pack("<iq8sqqi", 1, 4, b"DBDATA", 2560, 2560, 96000)
    write(tmp_path / "2.dxd", (MAGIC.ljust(0x86) + b"___INDEX" + struct.pack("<q", 512)).ljust(544) + index)
    checks = '[channels.SG1]\n[checks.c]\ncurve = "en1992-bars"\ngamma_m = 1\n'
    done = fatigue(
        "run", write(tmp_path / "a.toml", f'store = "s.zarr"\n[input]\nfiles = "*.dxd"\n{checks}'), "--json"
    )
    damage = of_record(done.json)["damage"]
    assert damage == pytest.approx(199 / 2 * (200 / 162.5) ** 5 / 1e6)
    assert "its index reaches beyond" in done.out


def test_the_real_library_on_a_file_that_is_only_a_beginning(tmp_path):
    pytest.importorskip("dwdatareader")
    content = MAGIC + np.random.default_rng(0).bytes(5000)
    with pytest.raises(UnreadableFile, match="damaged, cut short or still being written"):
        Read(write(tmp_path / "a.d7d", content))
