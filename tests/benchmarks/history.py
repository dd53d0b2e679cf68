"""A night on a site with a long history. It takes some five minutes.

Counting ten years of a hundred gauges would take hours, so every channel starts from the stored history of
one gauge at 0.5 Hz, whose daily files have gone. The night brings a day at 20 Hz.
"""

import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import pipeline
from tests.benchmarks.archives import peak_memory
from tests.benchmarks.signals import RATE, sea_state
from tests.benchmarks.timing import Row

START = np.datetime64("2010-01-01", "ms")


def write_day(folder, day, pattern, rate):
    rng, rows = np.random.default_rng(day), round(86_400 * rate)
    heights = np.interp(np.arange(rows), [0, rows], [1 + 0.4 * np.sin(1.1 * own) for own in (day, day + 1)])
    values = heights * pattern.take(np.arange(rows) + rng.integers(len(pattern)), mode="wrap") / pattern.std()
    stamps = START + np.timedelta64(day, "D") + np.arange(rows) * np.timedelta64(round(1000 / rate), "ms")
    table = pd.DataFrame({"time": stamps, "s": values.astype(np.float32)})
    table.to_parquet(folder / "files" / f"{day:05d}.parquet", compression=None, use_dictionary=False)


def config(folder, channels):
    tables = "".join(f'[channels.c{number}]\ncolumn = "s"\n' for number in range(channels))
    (path := folder / "site.toml").write_text(
        'store = "site.zarr"\ninput.files = "files/*"\nchecks.concrete = { curve = "tno", f_ck = 42 }\n'
        f'channel_defaults = {{ unit = "MPa", permanent = -9 }}\n{tables}'
    )
    return path


def counted_years(folder, years):
    """Yields a copy of the site after each of these numbers of years."""
    slow, site = sea_state(1 << 22)[:: round(RATE / 0.5)], folder / "growing"
    for year in range(max(years)):
        (site / "files").mkdir(parents=True)
        for day in range(365 * year, 365 * (year + 1)):
            write_day(site, day, slow, 0.5)
        pipeline.run(config(site, 1))
        shutil.rmtree(site / "files")
        if year + 1 in years:
            yield shutil.copytree(site, folder / f"years{year + 1}"), 365 * (year + 1)


def night(folder, day, channels):
    (folder / "files").mkdir(exist_ok=True)
    write_day(folder, day, sea_state(1 << 22), RATE)
    began = time.perf_counter()
    peak = peak_memory("run", config(folder, channels), "-q")
    return time.perf_counter() - began, peak


def compared(sites, channels):
    """The first night joins all old blocks, as one night in 64 does. So does the second of the short history,
    which is therefore left out."""
    nights = [[night(folder, day + number, channels) for folder, day in sites] for number in range(5)]
    for name, some in (("a night", nights[2:]), ("the night that joins all anew", nights[:1])):
        short, long = (median(own[site][0] for own in some) for site in (0, 1))
        title = f"{name} on {channels} channels, ten years of history / one"
        yield Row(title, long / short, 2, f"{long:.0f} s and {short:.0f} s", True)
        short, long = (max(own[site][1] for own in some) / 1e9 for site in (0, 1))
        yield Row("its peak memory with ten years, in GB", long, 1, f"{short:.2f} with one", True)


def measure(channels=100):
    with tempfile.TemporaryDirectory() as scratch:
        yield from compared(list(counted_years(Path(scratch), (1, 10))), channels)
