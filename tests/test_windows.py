"""What differs on Windows, imitated as far as another system can."""

import os

import pytest

from pipeline import output_file
from pipeline.store.transaction import read_manifest, writing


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
        ledger = store.new_group("ledger")
        (store.path / ledger).mkdir()
        held_open(monkeypatch, 4)
        store.commit(ledger, [], None)
    assert read_manifest(tmp_path / "s.zarr").ledger == ledger


def test_a_file_that_stays_open_is_reported_and_left_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    held_open(monkeypatch, 1000)
    with pytest.raises(PermissionError, match=r"table\.csv"), output_file.replacing(path) as draft:
        draft.write_text("new")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
