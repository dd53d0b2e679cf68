"""Long records on disk for the benchmarks of whole runs, and ways to run them."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pipeline.records.zarr_writer import write_zarr
from tests.benchmarks.signals import RATE

START = int(np.datetime64("2025-01-01", "ns").astype(np.int64))
PERMANENT, STRENGTH = -9.0, 28.8


def config(folder, files):
    """The default analysis of one channel, with its default quality tests."""
    path = folder / f"{files.strip('/*')}.toml"
    path.write_text(
        f'store = "{path.stem}-results.zarr"\n[input]\nfiles = "{files}"\n'
        f'[channels.stress]\nunit = "MPa"\npermanent = {PERMANENT}\n'
        '[checks.concrete]\ncurve = "tno"\nf_ck = 42\n'
    )
    return path


def repeated(pattern, samples):
    """Batches of time and stress: `pattern` over and over, each time at another height."""
    heights = np.random.default_rng(2)
    for first in range(0, samples, len(pattern)):
        values = pattern[: samples - first] * pattern.dtype.type(heights.uniform(0.5, 1.2) / pattern.std())
        yield START + (first + np.arange(len(values))) * round(1e9 / RATE), {"stress": values}


def zarr_record(folder, name, pattern, samples):
    write_zarr(folder / name, repeated(pattern, samples), {"stress": "MPa"})
    return config(folder, name)


def csv_files(folder, pattern, numbers, rate):
    """Files of ten minutes with ISO stamps and four decimals."""
    folder.mkdir(exist_ok=True)
    rows = round(600 * rate)
    for number in numbers:
        time = START // 10**6 + (number * rows + np.arange(rows)) * round(1000 / rate)
        values = pattern.take(np.arange(number * rows, (number + 1) * rows), mode="wrap").round(4)
        table = pa.table({"time": pa.array(time, pa.timestamp("ms")), "stress": values})
        pyarrow.csv.write_csv(table, folder / f"{number:06d}.csv")


def _line(arguments):
    return [sys.executable, "-m", "pipeline", *map(os.fspath, arguments)]


def command(*arguments, quiet=True):
    """Seconds of the command line in a process of its own."""
    began = time.perf_counter()
    subprocess.run(_line(arguments) + ["-q"] * quiet, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def _bytes(file, field):
    return 1024 * int(Path(file).read_text().split(f"{field}:")[1].split()[0])


def peak_memory(*arguments):
    """The most bytes that a command and its workers hold together, counting shared pages once.

    That is the rise in all processes' own memory, plus the command's libraries. It needs an idle Linux.
    """
    idle, peak = _bytes("/proc/meminfo", "AnonPages"), 0
    with subprocess.Popen(_line(arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(OSError, IndexError):
                libraries = _bytes(f"/proc/{run.pid}/status", "RssFile")
                peak = max(peak, _bytes("/proc/meminfo", "AnonPages") - idle + libraries)
            time.sleep(0.05)
    assert run.returncode == 0
    return peak
