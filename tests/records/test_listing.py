import os

import fsspec
import pytest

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
