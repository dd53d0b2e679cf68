import re
import tomllib

import pytest

from pipeline.config import load_project
from pipeline.errors import FatigueError
from tests.records.helpers import csv_text, record, write

TIME, VALUES = record(400)


def filled_in(text):
    return re.sub(r"(?m)^# (.*# FILL IN: )", r"\1", text)


@pytest.mark.parametrize("label", ["SG1 [µm/m]", "SG1 [MPa]", "wave [m]", "M [kN-m]", "SG1", 'a."b" \\ =1'])
def test_the_config_runs_once_it_is_filled_in_and_not_before(fatigue, tmp_path, label):
    data = write(tmp_path / "data" / "a.csv", csv_text(TIME, VALUES / 1000, header=f"time,{label}"))
    config = tmp_path / "project" / "shaft.toml"
    assert fatigue("init", data, "-o", config).code == 0
    text = config.read_text("utf-8")
    assert tomllib.loads(text)["input"] == {"files": "../data/a.csv"}
    with pytest.raises(FatigueError, match=r"f_ck|permanent"):
        load_project(config)
    write(config, filled_in(text))
    (channel,) = fatigue("run", config, "--json").json["channels"].values()
    assert channel["samples"] == 400


def test_reading_options_are_kept_and_many_files_become_a_glob(fatigue, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [write(tmp_path / f"in/2026/{n}/log_{n}.csv", f"RECORD;F\n{n};1,5\n{n};2,5\n") for n in range(5)]
    text = fatigue("init", *names, "--decimal", ",", "--select", "a b=c").out
    expected = {
        "files": "in/2026/**/log_*.csv",
        "decimal": ",",
        "select": {"a b": "c"},
        "sample_rate": "20 Hz",
    }
    assert "sample_rate" not in tomllib.loads(text)["input"]
    assert tomllib.loads(filled_in(text))["input"] == expected
    assert list(tomllib.loads(text)["channels"]) == ["F"]
    assert len(tomllib.loads(fatigue("init", *names[:4]).out)["input"]["files"]) == 4


def test_it_does_not_overwrite(fatigue, tmp_path):
    config = write(tmp_path / "mine.toml", "# mine")
    assert fatigue("init", write(tmp_path / "a.csv", csv_text(TIME, VALUES)), "-o", config).code == 2
    assert config.read_text() == "# mine"


@pytest.mark.parametrize(
    ("start", "output", "store"),
    [
        (".", "site.toml", "results/site.zarr"),
        (".", "project/site.toml", "project/results/site.zarr"),
        (".", "results/site/site.toml", "results/site/site.zarr"),
        ("results/site", "site.toml", "results/site/site.zarr"),
    ],
)
def test_the_store_lies_in_one_folder_of_results(fatigue, tmp_path, monkeypatch, start, output, store):
    data = write(tmp_path / "a.csv", csv_text(TIME, VALUES))
    (tmp_path / start).mkdir(parents=True, exist_ok=True)
    monkeypatch.chdir(tmp_path / start)
    assert fatigue("init", data, "-o", output).code == 0
    config = tmp_path / start / output
    assert config.parent / tomllib.loads(config.read_text("utf-8"))["store"] == tmp_path / store
