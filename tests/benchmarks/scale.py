"""Memory and time as an archive grows, and the cost of one more night. Each run is a process of its own."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import pipeline
from tests.benchmarks.archives import command, config, csv_files, peak_memory, zarr_record
from tests.benchmarks.logger_archives import archive, write_tdms, write_toa5
from tests.benchmarks.signals import sea_state, usual_signals
from tests.benchmarks.timing import Row
from tests.conftest import ROOT

ROUNDS = 3


def growth(folder):
    pattern = usual_signals(1 << 22)["sea with 2 % noise"].astype(np.float32)
    configs = {samples: zarr_record(folder, f"n{samples}", pattern, samples) for samples in (10**8, 10**9)}
    command("run", configs[10**8])
    rounds = [[command("run", path, "--rebuild") for path in configs.values()] for _ in range(ROUNDS)]
    assert int(pipeline.open_results(folder / f"n{10**9}-results.zarr")["samples"][0]) == 10**9
    short, long = np.median(rounds, axis=0)
    small, large = (peak_memory("run", path, "--rebuild") for path in configs.values())
    yield Row("peak memory in GB, 1e9 samples", large / 1e9, 1, at_most=True)
    yield Row("peak memory, 1e9 samples / 1e8", large / small, 1.25, f"{small / 1e9:.2f} GB for 1e8", True)
    yield Row("time, 1e9 samples / 1e8", long / short, 10, f"{long:.1f} s and {short:.1f} s", True)


def long_archives(folder):
    """Ten times those of `logger_archives`."""
    for name, write, days in (("TDMS", write_tdms, 30), ("TOA5", write_toa5, 10)):
        peak = peak_memory("run", archive(folder, name, write, days))
        shutil.rmtree(folder / name)
        yield Row(f"peak memory in GB, {days} days of 24 channels in {name}", peak / 1e9, 1, at_most=True)


def one_more_day(folder, rate=2.0):
    """A low rate keeps the year to 2 GB. It also makes the day cheap, which works against the ratio."""
    pattern, year = sea_state(1 << 22, rate=rate), 52_560
    csv_files(folder / "year", pattern, range(year), rate)
    first = command("run", config(folder, "year/*"))
    times = []
    for day in range(ROUNDS + 2):
        numbers = range(year + 144 * day, year + 144 * (day + 1))
        for name in ("year", f"day{day}"):
            csv_files(folder / name, pattern, numbers, rate)
        times.append([command("run", config(folder, f"{name}/*")) for name in ("year", f"day{day}")])
    runs = pipeline.open_table(folder / "year-results.zarr", "runs")
    assert (runs["blocks_computed"][1:] == 8).all()
    added, alone = map(statistics.median, zip(*times, strict=True))
    detail = f"{added:.1f} s and {alone:.1f} s; the year took {first:.0f} s"
    yield Row("a day added to 52,560 files / that day alone", added / alone, 3, detail, at_most=True)


def second_example(folder):
    """Numba says what it loads from its cache, and what it has to compile and save."""
    line = [sys.executable, "-m", "pipeline", "run", ROOT / "configs" / "platform.toml", "-q", "--rebuild"]
    line += ["--store", folder / "example.zarr", "--report", folder / "example.html"]
    for _ in range(2):
        said = subprocess.check_output(line, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}, text=True)
    loaded = said.count("data loaded")
    assert loaded
    yield Row(
        "kernels compiled by the example, second time", said.count("data saved"), 0, f"{loaded} loaded", True
    )


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        yield from second_example(Path(scratch))
        yield from growth(Path(scratch, "zarr"))
        shutil.rmtree(Path(scratch, "zarr"))
        yield from long_archives(Path(scratch))
        yield from one_more_day(Path(scratch))
