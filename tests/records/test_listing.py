import os
import zipfile

import fsspec
import pytest

from pipeline.inventory.file_names import namer
from pipeline.records.files.listing import list_inputs
from pipeline.records.zarr_writer import write_zarr
from tests.records.helpers import Read, csv_text, record, write

NAMES = ["a10.csv", "a2.CSV", "b.txt", ".hidden.csv", "2026/1/c.csv", "2026/d.csv", "run [2].csv"]


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        ("*.csv", ["a2.CSV", "a10.csv", "run [2].csv"]),
        ("**/*.csv", ["2026/1/c.csv", "2026/d.csv", "a2.CSV", "a10.csv", "run [2].csv"]),
        ("*/*/c.csv", ["2026/1/c.csv"]),
        ("2026", ["2026/1/c.csv", "2026/d.csv"]),
        ("2026/**", ["2026/1/c.csv", "2026/d.csv"]),
        ("run [2].csv", ["run [2].csv"]),
        (["b.txt", "[ab].*", "./b.txt"], ["b.txt"]),
        (["nothing.csv", "nowhere/*.csv"], []),
    ],
)
def test_patterns(tmp_path, patterns, expected):
    base = tmp_path / "site [north]"
    for name in NAMES:
        write(base / name, "12345")
    (base / "2026" / "loop").symlink_to(base)
    assert [(entry.path, entry.size) for entry in list_inputs(patterns, base)] == [
        (str(base / name), 5) for name in expected
    ]


def test_a_zarr_store_is_one_entry_that_changes_with_any_chunk(tmp_path):
    time, values = record()
    write_zarr(tmp_path / "a.zarr", [(time, {"SG1": values})], {})
    (before,) = list_inputs("**/*", tmp_path)
    assert before.path == str(tmp_path / "a.zarr")
    os.utime(tmp_path / "a.zarr/SG1/c/0", (1, 1))
    assert list_inputs("a.zarr", tmp_path) != [before]


def test_urls(tmp_path):
    time, values = record()
    memory = fsspec.filesystem("memory")
    memory.pipe(f"/{tmp_path.name}/a.csv", csv_text(time[:30], values[:30]).encode())
    write_zarr(tmp_path / "b.zarr", [(time[30:], {"SG1": values[30:]})], {})
    memory.put(str(tmp_path / "b.zarr"), f"/{tmp_path.name}/b.zarr", recursive=True)
    assert Read(f"memory://{tmp_path.name}/*").equals(time, values)
    assert list_inputs(f"memory://{tmp_path.name}/*.nc") == []
    memory.rm(f"/{tmp_path.name}", recursive=True)


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_housekeeping_is_left_out_unless_it_is_named(tmp_path, scheme):
    others = [
        "desktop.ini",
        "Thumbs.db",
        "_SUCCESS",
        "_metadata",
        "_common_metadata",
        "a.csv.md5",
        "~$a.xlsx",
    ]
    for name in ["_1.csv", "a.csv", *others, "$RECYCLE.BIN/b.csv", "__MACOSX/a.csv", ".git/c.csv"]:
        write(tmp_path / name, "1")
    for pattern in ("", "/*", "/**/*.csv"):
        found = [entry.path for entry in list_inputs(f"{scheme}{tmp_path}{pattern}")]
        assert found == [f"{scheme}{tmp_path}/{name}" for name in ("_1.csv", "a.csv")]
    assert len(list_inputs([f"{scheme}{tmp_path}/_metadata", f"{scheme}{tmp_path}/.g*/*.csv"])) == 2


def test_archives_start_from_the_configs_folder_and_keep_their_names(tmp_path):
    time, values = record()
    for number, rows in enumerate((slice(30), slice(30, 60))):
        with zipfile.ZipFile(tmp_path / f"{number}.zip", "w") as archive:
            archive.writestr("day/a.csv", csv_text(time[rows], values[rows]))
            archive.writestr("day/desktop.ini", "[ViewState]")
    paths = [entry.path for entry in list_inputs("zip://**/*.csv::*.zip", tmp_path)]
    assert list(map(namer(tmp_path), paths)) == ["zip://day/a.csv::0.zip", "zip://day/a.csv::1.zip"]
    assert Read(paths).equals(time, values)
    assert Read(tmp_path / "*.zip").equals(time, values)
