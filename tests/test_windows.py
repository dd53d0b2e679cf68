"""What differs on Windows, imitated as far as another system can."""

import io
import ntpath
import os
import sys
import tomllib
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from pipeline import output_file
from pipeline.cli import app
from pipeline.execution import schedulers
from pipeline.records import starter_config
from pipeline.records.files import listing
from pipeline.store.transaction import read_manifest, writing
from tests.records.helpers import csv_text, record, write


def held_open(monkeypatch, times):
    """Refuse so many replacements, as Windows does while another program has the file open."""
    replace, refusals = os.replace, iter(range(times))

    def refusing(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied", str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(output_file.time, "sleep", lambda seconds: None)


def test_a_commit_waits_for_a_reader_to_let_go(tmp_path, monkeypatch):
    with writing(tmp_path / "s.zarr") as store:
        ledgers = [store.new_name("ledger") for _ in range(2)]
        for own in ledgers:
            (store.path / own).touch()
        held_open(monkeypatch, 4)
        store.commit(ledgers, [], None)
    assert read_manifest(tmp_path / "s.zarr").ledger == ledgers[0]


def test_a_file_that_stays_open_is_reported_and_left_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    held_open(monkeypatch, 1000)
    with pytest.raises(PermissionError, match=r"table\.csv"), output_file.replacing(path) as draft:
        draft.write_text("new")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time, values = record()
    for name, rows in (("log1.csv", slice(30)), ("LOG2.csv", slice(30, 60))):
        write(tmp_path / "data" / name, csv_text(time[rows], values[rows] / 1000, header="time,σ_1 [µε]"))
    return tmp_path / "data"


def redirected(monkeypatch, *arguments):
    """The exit code and the bytes of a command whose output goes to a file in the Windows code page."""
    out = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "argv", ["fatigue", *arguments])
    with pytest.raises(SystemExit) as stop:
        app.main()
    return stop.value.code or 0, out.buffer.getvalue()


def test_letters_that_the_code_page_lacks(data, monkeypatch):
    code, out = redirected(monkeypatch, "inspect", "data/log1.csv")
    assert (code, rb"\u03c3_1" in out) == (0, True)
    code, out = redirected(monkeypatch, "init", "data/log1.csv")
    assert list(tomllib.loads(out.decode("ascii"))["channels"]) == ["σ_1"]


def test_a_quoted_pattern_reaches_the_config_as_a_pattern(data, monkeypatch):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr("typer.core.os", Windows())
    _, out = redirected(monkeypatch, "init", "data/*.csv")
    assert tomllib.loads(out.decode())["input"]["files"] == "data/*.csv"


def test_data_on_another_drive(data, monkeypatch, fatigue):
    drives = SimpleNamespace(relpath=lambda *_: ntpath.relpath("D:/data", "C:/site"))
    monkeypatch.setattr(starter_config, "os", SimpleNamespace(path=drives))
    assert tomllib.loads(fatigue("init", data / "*.csv").out)["input"]["files"] == (data / "*.csv").as_posix()


def test_names_match_in_any_case_and_sizes_come_from_the_files(data, monkeypatch):
    stale = [
        SimpleNamespace(name=path.name, path=str(path), is_dir=bool, stat=lambda: os.stat_result([0] * 10))
        for path in data.iterdir()
    ]
    monkeypatch.setattr(listing, "_WINDOWS", True)
    monkeypatch.setattr(listing, "_scan", lambda folder: stale)
    found = {entry.path: entry.size for entry in listing.list_inputs("log*.csv", data)}
    assert found == {str(path): path.stat().st_size for path in data.iterdir()}


def test_no_more_processes_than_windows_can_wait_for(monkeypatch):
    sizes = []
    monkeypatch.setattr(schedulers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(schedulers, "ProcessPoolExecutor", lambda size, _: sizes.append(size) or Mock())
    with schedulers.open_scheduler("processes", 128) as scheduler:
        assert [scheduler.workers] == sizes == [61]
