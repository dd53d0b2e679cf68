"""What keeping turning points costs, and what it gives. Times are those of the processor, with one worker."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import pipeline
from tests.benchmarks import history
from tests.benchmarks.archives import command, config, csv_files, peak_memory, zarr_record
from tests.benchmarks.signals import RATE, usual_signals
from tests.benchmarks.timing import Row, median_seconds

DAY = round(86_400 * RATE)


def _variant(path, name, old, new):
    other = path.with_name(f"{name}.toml")
    other.write_text(path.read_text().replace(old, new))
    return other


def _files(folder):
    """The size of each file, once however many names it has."""
    found = (path.stat() for path in folder.rglob("*") if path.is_file())
    return {(own.st_ino, own.st_mtime_ns): own.st_size for own in found}


def _first_run(path):
    shutil.rmtree(store := path.with_name(f"{path.stem}-first.zarr"), ignore_errors=True)
    return pipeline.run(path, store=store, scheduler="sync")


def keeping(folder, pattern):
    path = zarr_record(folder, "month", pattern, 30 * DAY)
    bare = _variant(path, "bare", "[checks", "[turning_points]\nkeep = false\n[checks")
    seconds = median_seconds({own: lambda own=own: _first_run(own) for own in (path, bare)}, rounds=5)
    store = folder / "month-first.zarr"
    points, whole = (
        sum(_files(own).values()) / (30 * DAY) for own in (store / "parts/turning_points", store)
    )
    yield Row(
        "bytes a sample, whole store", whole, 0.25, f"{points:.3f} for the turning points", at_most=True
    )
    yield Row("a run that keeps them / one that does not", seconds[path] / seconds[bare], 1.15, at_most=True)


def what_if(folder, pattern):
    path = zarr_record(folder, "year", pattern, 365 * DAY)
    other = _variant(path, "other", "f_ck = 42", "f_ck = 35")
    command("run", path)
    jobs = {"run": lambda: _first_run(other), "assess": lambda: pipeline.assess(other, scheduler="sync")}
    error = float(abs(jobs["assess"]()["damage"] / jobs["run"]()["damage"] - 1).max())
    seconds = median_seconds(jobs, rounds=2)
    detail = f"{seconds['run']:.1f} s and {seconds['assess']:.2f} s; the damage differs by {error:.0e}"
    yield Row("a run from Zarr / assess, one channel-year", seconds["run"] / seconds["assess"], 10, detail)


def what_if_memory(folder, pattern, rate=1.0):
    """Both records are long enough for workers to start. One of a month needs none, and half the memory."""
    peaks = []
    for days in (120, 1200):
        (site := folder / f"days{days}").joinpath("files").mkdir(parents=True)
        for day in range(days):
            history.write_day(site, day, pattern[:: round(RATE / rate)], rate)
        command("run", path := history.config(site, 1))
        other = _variant(path, "other", "f_ck = 42", "f_ck = 35")
        peaks.append([peak_memory("assess", other, "--json", "--workers", workers) for workers in "12"])
    for workers, (short, long) in enumerate(zip(*peaks, strict=True), 1):
        title = f"peak memory of assess, 1,200 days / 120, {workers} worker(s)"
        yield Row(title, long / short, 1.25, f"{long / 1e9:.2f} GB", True)


def nights(folder, pattern, rate=1.0, count=64):
    """The nights span the joining of parts. A low rate makes a night small, which works against the ratio."""
    written = []
    for past in (16, 365):
        name, sizes = f"nights{past}", []
        path, store = config(folder, f"{name}/*"), folder / f"{name}-results.zarr"
        for first, stop in [
            (0, past),
            *((past + night, past + night + 1) for night in range(count)),
        ]:
            csv_files(folder / name, pattern[:: round(RATE / rate)], range(144 * first, 144 * stop), rate)
            before = _files(store)
            pipeline.run(path)
            sizes.append(sum(size for key, size in _files(store).items() if key not in before))
            shutil.rmtree(folder / name)
        written.append(np.mean(sizes[1:]))
    detail = f"{written[1] / 1e6:.2f} MB and {written[0] / 1e6:.2f} MB, the mean of {count} nights"
    yield Row("bytes a night writes, after 365 days / after 16", written[1] / written[0], 2, detail, True)


def measure():
    pattern = usual_signals(1 << 22)["sea with 2 % noise"].astype(np.float32)
    for part in (keeping, what_if, what_if_memory, nights):
        with tempfile.TemporaryDirectory() as scratch:
            yield from part(Path(scratch), pattern)
