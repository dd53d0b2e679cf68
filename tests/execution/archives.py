"""Small archives for the tests of whole runs, and an independent way to the same damage."""

import hashlib
import json
import math
import os
from itertools import count, pairwise

import numpy as np
import pandas as pd
import pytest
import rainflow

import pipeline
from pipeline.config import load_project
from pipeline.execution.run import RunOptions, run_project
from pipeline.json_form import json_form
from pipeline.store.stored_channel import PART_BLOCKS

RATE = 2
BLOCK = 1200
"""Samples in a block of ten minutes."""
START = np.datetime64("1970-01-01") + np.timedelta64(600 * (5700 * PART_BLOCKS - 3), "s")
"""Three blocks before the edge of a part, so that every archive has two."""
PERMANENT, STRENGTH = -10.0, 28.8

CONFIG = """\
store = "out.zarr"
[input]
files = "archive/*"
[channels.a]
permanent = -10
[checks.concrete]
curve = "tno"
f_ck = 42
[segmentation]
block = "10 min"
window = "20 s"
min_period = "2 min"
"""

_clock = count(1_700_000_000)


def waves(samples, seed=0):
    """Irregular waves of about 10 s in MPa, whose height and mean wander, rounded as a logger would."""
    rng = np.random.default_rng(seed)
    t = np.arange(samples) / RATE
    x = sum(np.sin(2 * np.pi * (f * t + rng.random())) for f in rng.uniform(0.06, 0.16, 12)) / 3
    return np.round(x * (1.3 + 0.7 * np.sin(t / 400)) + np.sin(t / 900) + rng.normal(0, 0.02, samples), 3)


def stamps(first, stop):
    return START + np.arange(first, stop) * np.timedelta64(1000 // RATE, "ms")


def tno_compression_damage(low, high, frequency):
    """Siemes (1988), 4.1, for one whole cycle of record stress."""
    s_max, s_min = -(low + PERMANENT) / STRENGTH, -(high + PERMANENT) / STRENGTH
    log_n = 10 * (1 - s_max) / math.sqrt(1 - s_min / s_max) + 0.65 * math.log10(
        min(max(frequency, 1 / 60), 1)
    )
    return 10**-log_n if s_max >= 0.25 else 0.0


def plain_rainflow_damage(x, corrected=True):
    """The whole record through the `rainflow` package, stepping over missing samples."""
    places = np.flatnonzero(~np.isnan(x))
    values = x[places]
    return math.fsum(
        n
        * tno_compression_damage(
            *sorted(values[[i, j]]), RATE / 2 / (places[j] - places[i]) if corrected else 1
        )
        for _, _, n, i, j in rainflow.extract_cycles(values)
    )


class Site:
    """A folder with a config and an archive."""

    def __init__(self, folder, config=CONFIG):
        self.folder, self.archive = folder, folder / "archive"
        self.config, self.store = folder / "site.toml", folder / "out.zarr"
        self.archive.mkdir(parents=True)
        self.config.write_text(config)

    def edit(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def add(self, text):
        self.config.write_text(self.config.read_text() + text + "\n")

    def write(self, name, x, first=0, stop=None, **others):
        """Rows first to stop of x, as column a."""
        stop = len(x) if stop is None else stop
        columns = {f"{key} [MPa]": values[first:stop] for key, values in ({"a": x} | others).items()}
        return self.put(
            name, pd.DataFrame({"time": stamps(first, stop).astype(str), **columns}).to_csv(index=False)
        )

    def put(self, name, text):
        path = self.archive / name
        path.write_text(text)
        os.utime(path, (next(_clock),) * 2)
        return path

    def cut(self, x, edges, **others):
        for number, (first, stop) in enumerate(pairwise(edges)):
            self.write(f"{number:03d}.csv", x, first, stop, **others)

    def run(self, **options):
        """What `fatigue run --json` prints, but with infinity for an unlimited life."""
        options = RunOptions(**{"scheduler": "sync"} | options)
        return json_form(run_project(load_project(self.config), options), infinity=True)

    def stored(self):
        return json.loads(pipeline.open_results(self.store).attrs["summary"])

    def contents(self):
        files = (path for path in self.store.rglob("*") if path.is_file())
        return {str(path): hashlib.sha256(path.read_bytes()).digest() for path in files}


def result(summary, method="rainflow", channel="a"):
    return next(row for row in summary["results"] if (row["channel"], row["method"]) == (channel, method))


def assert_same(found, expected):
    """The promise: counts are equal, and damage agrees to 1e-12."""
    for name, facts in expected["channels"].items():
        for key in ("samples", "periods", "quality"):
            assert found["channels"][name][key] == facts[key], (name, key)
        assert found["channels"][name]["coverage"] == pytest.approx(facts["coverage"], rel=1e-12)
    for own, other in zip(found["results"], expected["results"], strict=True):
        assert own["cycles"] == other["cycles"]
        assert other["damage"] > 0
        for key in ("damage", "damage_uncorrected", "remaining_life_years", "largest_range", "stress_factor"):
            assert own[key] == pytest.approx(other[key], rel=1e-12, abs=0), key


def assert_close(found, expected, tolerance, tno=None):
    """Every damage agrees within a relative tolerance, which may be another for TNO counting."""
    truth = {(own["channel"], own["check"], own["method"]): own["damage"] for own in expected["results"]}
    assert len(found["results"]) == len(truth)
    for own in found["results"]:
        key, allowed = (own["channel"], own["check"], own["method"]), tno if own["method"] == "tno" else None
        assert truth[key] > 0
        assert abs(error := own["damage"] / truth[key] - 1) <= (allowed or tolerance), (key, error)


def codes(summary):
    return [own["code"] for own in summary["findings"]]


def finding(summary, code):
    (found,) = (own for own in summary["findings"] if own["code"] == code)
    return found
