"""Archives as people have them: ten-minute files of 24 channels at 20 Hz. Every run is a process of its own,
with quality tests, health and turning points on, and a concrete and a steel curve."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray
from nptdms import ChannelObject, TdmsWriter

from tests.benchmarks.archives import command, zarr_record
from tests.benchmarks.signals import RATE, sea_state, usual_signals
from tests.benchmarks.timing import Row, median_seconds
from tests.conftest import ROOT

CHANNELS, ROWS, START = 24, round(600 * RATE), np.datetime64("2025-01-01", "us")
NAMES = [f"SG{number:02d}" for number in range(CHANNELS)]
CONFIG = """\
store = "{0}.zarr"
input.files = "{0}/*"
[channel_defaults]
modulus = "35 GPa"
permanent = "-9 MPa"
checks = ["concrete", "steel"]
[channels."*SG*"]
[checks.concrete]
curve = "tno"
f_ck = 42
[checks.steel]
curve = "dnv-c203"
detail = "D"
environment = "air"
load_factors = {{ fluctuating = 6 }}
"""
READ_TDMS = "import nptdms; "
READ_TDMS += "[[c[:] for g in nptdms.TdmsFile.read(p).groups() for c in g.channels()] for p in paths]"
READ_TOA5 = "import pandas; [len(pandas.read_csv(p, skiprows=[0, 2, 3], parse_dates=[0])) for p in paths]"
SUM_ZARR = "import xarray; data = xarray.open_zarr('long', drop_variables='time', chunks={'time': 1 << 22}); "
SUM_ZARR += "data['stress'].sum().compute()"
IMPORTS = "import numpy, scipy.special, pandas, numba, xarray"


def strains(files):
    """For each file, every gauge's microstrain: a sea with 2 % noise, at the gauge's own place in it."""
    rng, sea = np.random.default_rng(1), sea_state(1 << 22)
    sea = (30 * (sea / sea.std() + 0.02 * rng.normal(size=len(sea)))).astype(np.float32)
    for number in range(files):
        rows = np.arange(ROWS) + number * ROWS + 100_003 * np.arange(CHANNELS)[:, None]
        yield START + np.timedelta64(600 * number, "s"), sea.take(rows, mode="wrap")


def write_tdms(path, start, values):
    timing = {"wf_start_time": start, "wf_increment": 1 / RATE, "unit_string": "microstrain"}
    with TdmsWriter(path.with_suffix(".tdms")) as file:
        file.write_segment(
            [ChannelObject("site", name, own, timing) for name, own in zip(NAMES, values, strict=True)]
        )


def write_toa5(path, start, values):
    stamps = np.datetime_as_string(start + np.arange(ROWS) * np.timedelta64(round(1000 / RATE), "ms"), "ms")
    table = pa.table(
        [np.char.replace(stamps, "T", " "), np.arange(ROWS), *values.astype(float).round(3)],
        ["t", "r", *NAMES],
    )
    header = [
        ["TOA5", "site", "CR6", "1", "OS", "CPU:site.CR6", "1", "Fast"],
        ["TIMESTAMP", "RECORD", *NAMES],
    ]
    header += [["TS", "RN", *["microstrain"] * CHANNELS], ["", "", *["Smp"] * CHANNELS]]
    with path.with_suffix(".dat").open("wb") as file:
        file.write("".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in header).encode())
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))


def archive(folder, name, write, days):
    (folder / name).mkdir()
    for number, (start, values) in enumerate(strains(round(144 * days))):
        write(folder / name / f"{number:05d}", start, values)
    (config := folder / f"{name}.toml").write_text(CONFIG.format(name))
    return config


def python(code, folder=ROOT):
    subprocess.run(
        [sys.executable, "-c", f"import glob; paths = sorted(glob.glob('*')); {code}"], cwd=folder, check=True
    )


def first_run(config, *options):
    shutil.rmtree(config.with_suffix(".zarr"), ignore_errors=True)
    command("run", config, *options)


def seconds(contenders, rounds=3):
    return median_seconds(contenders, rounds, time.perf_counter)


def against_reading(folder, name, write, days, read, target):
    config = archive(folder, name, write, days)
    runs = {"two": partial(first_run, config), "one": partial(first_run, config, "--workers", "1")}
    taken = seconds(runs | {"read": partial(python, read, folder / name)})
    samples = int(xarray.open_zarr(config.with_suffix(".zarr"))["samples"].sum())
    assert samples == days * 144 * ROWS * CHANNELS
    detail = (
        f"{taken['two']:.1f} s and {taken['read']:.1f} s; {samples / taken['two'] / 1e6:.0f} "
        "million samples/s"
    )
    yield Row(
        f"a run / reading alone, {days} day(s) of {name}", taken["two"] / taken["read"], target, detail, True
    )
    yield Row(f"two workers / one, {name}", taken["one"] / taken["two"], 1.6)


def long_zarr(folder, samples=400_000_000):
    """One channel of the noisy sea, with a concrete curve. xarray reads no times, and uses every core."""
    config = zarr_record(folder, "long", usual_signals(1 << 22)["sea with 2 % noise"], samples)

    def run(*options):
        shutil.rmtree(folder / "long-results.zarr", ignore_errors=True)
        command("run", config, *options)

    taken = seconds(
        {"two": run, "one": partial(run, "--workers", "1"), "sum": partial(python, SUM_ZARR, folder)}, 2
    )
    detail = (
        f"{taken['two']:.1f} s and {taken['sum']:.1f} s; {samples / taken['two'] / 1e6:.0f} million samples/s"
    )
    yield Row("a run / xarray's sum, one long Zarr channel", taken["two"] / taken["sum"], 2, detail, True)
    yield Row("two workers / one, Zarr", taken["one"] / taken["two"], 1.7)


def start_up(folder):
    config, cache = folder / "TDMS.toml", folder / "kernels"
    example = [
        "run",
        ROOT / "configs/platform-life.toml",
        "--store",
        folder / "example.zarr",
        "--report",
        folder / "a.html",
    ]
    jobs = {
        "night": partial(command, "run", config),
        "import": partial(python, IMPORTS),
        "example": partial(command, *example),
    }
    taken = seconds(
        jobs
        | {
            "report": partial(
                command, "report", config.with_suffix(".zarr"), "-o", folder / "b.html", quiet=False
            )
        }
    )
    detail = f"{taken['night']:.1f} s and {taken['import']:.1f} s"
    yield Row(
        "a night with nothing new / importing the libraries",
        taken["night"] / taken["import"],
        1,
        detail,
        True,
    )
    for name, target in (("example", 4), ("report", 8)):
        yield Row(
            f"the {name} / importing the libraries",
            taken[name] / taken["import"],
            target,
            f"{taken[name]:.1f} s",
            True,
        )
    os.environ["NUMBA_CACHE_DIR"] = str(cache)
    cold = command(*example, "--rebuild") - command(*example, "--rebuild")
    del os.environ["NUMBA_CACHE_DIR"]
    yield Row("compiling on the first run / that import", cold / taken["import"], 6, f"{cold:.0f} s", True)


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        yield from against_reading(Path(scratch), "TDMS", write_tdms, 3, READ_TDMS, 3)
        yield from against_reading(Path(scratch), "TOA5", write_toa5, 1, READ_TOA5, 0.7)
        yield from start_up(Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        yield from long_zarr(Path(scratch))
