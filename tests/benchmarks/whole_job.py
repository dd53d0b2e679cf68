"""The whole job, from files to a committed store, against reading alone and against a plain script."""

import math
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rainflow
import xarray as xr

import pipeline
from pipeline.records.zarr_writer import write_zarr
from tests.benchmarks.archives import PERMANENT, START, STRENGTH, config, csv_files, zarr_record
from tests.benchmarks.signals import RATE, awkward_signals, sea_state, usual_signals
from tests.benchmarks.timing import Row, median_seconds

SLICE = 4_000_000


def job(path, workers=2):
    return pipeline.run(path, rebuild=True, workers=workers)


def plain_script(store):
    """Rainflow and the compression curve alone: no periods, no TNO count, no quality tests, no store."""
    stress = xr.open_zarr(store)["stress"].values + PERMANENT
    size, mean, count = np.array([cycle[:3] for cycle in rainflow.extract_cycles(stress)]).T
    s_max, s_min = (size / 2 - mean) / STRENGTH, (-size / 2 - mean) / STRENGTH
    return (count * 10 ** (-10 * (1 - s_max) / np.sqrt(1 - s_min / s_max)))[s_max >= 0.25].sum()


def read_and_sum(store):
    return float(xr.open_zarr(store)["stress"].sum().compute(num_workers=2))


def on_zarr(folder, name, pattern, samples):
    small, large = (
        zarr_record(folder, *own) for own in (("slice", pattern, SLICE), ("all", pattern, samples))
    )
    ours = float(job(small)["damage_uncorrected"].sel(counting="rainflow").squeeze())
    assert math.isclose(ours, plain_script(folder / "slice"), rel_tol=1e-9)
    assert int(job(large)["samples"][0]) == samples
    contenders = {
        "job": partial(job, large),
        "one worker": partial(job, large, 1),
        "script": partial(plain_script, folder / "slice"),
        "read": partial(read_and_sum, folder / "all"),
    }
    taken = median_seconds(contenders, rounds=3, clock=time.perf_counter)
    ours, speed = taken["job"], f"{samples / taken['job'] / 1e6:.0f} million samples/s"
    yield Row(f"whole job / plain script, {name}", taken["script"] / SLICE * samples / ours, 40, speed)
    yield Row(f"time over xarray's read and sum, {name}", ours / taken["read"], 3, at_most=True)
    yield Row(f"two threads / one, {name}", taken["one worker"] / ours, 1.7)


def on_csv(folder, days=7):
    """Ten-minute files at 20 Hz, and the same rows as one file."""
    pattern = sea_state(SLICE) + 0.02 * np.random.default_rng(1).normal(size=SLICE)
    csv_files(folder / "many", pattern, range(144 * days), RATE)
    files = sorted((folder / "many").iterdir())
    with (folder / "one").open("wb") as whole:
        for path in files:
            whole.write(path.read_bytes() if path == files[0] else path.read_bytes().partition(b"\n")[2])
    for name, paths in (("many", files), ("one", [folder / "one"])):
        path = config(folder, name)

        def with_pandas(paths=paths):
            return sum(len(pd.read_csv(own)) for own in paths)

        assert int(job(path)["samples"][0]) == with_pandas()
        contenders = {"job": partial(job, path), "alone": partial(job, path, 1), "pandas": with_pandas}
        taken = median_seconds(contenders, rounds=5, clock=time.perf_counter)
        detail = f"{taken['alone'] / taken['pandas']:.2f} with one worker"
        yield Row(
            f"time over pandas.read_csv, {len(paths)} file(s)",
            taken["job"] / taken["pandas"],
            1,
            detail,
            True,
        )


def linearity(folder, samples=2_000_000, factor=8):
    """Time per sample of a run over that of a shorter one. Quadratic time would give `factor`."""
    lead = sea_state(1000)  # So that even the stuck sensor has a record.
    for name in awkward_signals(8):
        runs = {}
        for size in (samples // factor, samples):
            stress = np.append(lead, awkward_signals(size)[name] / (size if "ing" in name else 1))
            write_zarr(
                folder / f"n{size}",
                [(START + np.arange(len(stress)) * round(1e9 / RATE), {"stress": stress})],
                {},
            )
            runs[size] = partial(job, config(folder, f"n{size}"))
        short, long = median_seconds(runs, rounds=3, clock=time.perf_counter).values()
        detail = f"{long / samples * 1e9:.0f} ns a sample"
        yield Row(
            f"a run's time per sample at {factor} x the length, {name}",
            long / short / factor,
            3,
            detail,
            True,
        )


def measure(samples=200_000_000):
    with tempfile.TemporaryDirectory() as scratch:
        for name, pattern in usual_signals(1 << 22).items():
            folder = Path(scratch, "zarr")
            yield from on_zarr(folder, name, pattern, samples)
            shutil.rmtree(folder)
        yield from on_csv(Path(scratch))
        yield from linearity(Path(scratch))
