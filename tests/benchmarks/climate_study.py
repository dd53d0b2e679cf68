"""Life from a short campaign against the truth, on twenty years of measured sea states.

python -m tests.benchmarks.climate_study FILE... [--responses linear drag] [--campaigns 30]

Each FILE is a dated series of Hs and Tz. A structure that the product is not told of turns every hour of it
into Gaussian stress, which is counted once. A campaign is a random stretch of that record, and its climate is
the file. The truth is the mean damage of all years, with the roughest hours drawn many times over so that it
holds no luck of single cycles. It takes about two minutes for each file and response.
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

import pipeline
from pipeline.analysis.block import join_batches, rows_of_blocks
from pipeline.analysis.channel_job import make_job
from pipeline.arrays import DAY, NS, YEAR, Samples
from pipeline.columns import table_of, take
from pipeline.config import Config
from pipeline.execution.outcomes import Analysed
from pipeline.execution.tasks import WorkOrder, analyse_blocks
from pipeline.inventory.condition_log import ConditionLog
from pipeline.inventory.site import Site
from pipeline.results.assembly import Assembly
from pipeline.results.summary import Inputs

RESPONSES = {
    "linear": lambda hs: hs,
    "drag": lambda hs: hs * (1 + 0.04 * hs),
    "morison": lambda hs: hs * np.hypot(1, hs / 8),
    "power": lambda hs: hs**1.3,
    "softening": lambda hs: hs / (1 + 0.04 * hs),
}
CHECKS = {
    "concrete": {"curve": "tno", "f_ck": 60, "method": "rainflow"},
    "steel": {"curve": "dnv-c203", "detail": "D", "environment": "air", "load_factors": {"fluctuating": 10}},
    "slope 3": {"curve": "power-law", "slopes": [3], "log_a": 12, "load_factors": {"fluctuating": 10}},
}
WORST_DEVIATION, PERMANENT, ROUGHEST, REPEATS = 2.6, -14, 400, 40


def config(file=None, **others):
    life = {"climate": {"files": str(file), "by": ["hs", "tz"]}} if file else {}
    channel = {"unit": "MPa", "permanent": PERMANENT, "checks": list(CHECKS)}
    return {
        "channels": {"s": channel},
        "checks": CHECKS,
        "life": life,
        "quality": {"spikes": "ignore"},
        **others,
    }


def sea_states(file, response):
    """Each hour's start (ns), deviation of stress and period: a resonance near 4 s, and 5 % of scatter."""
    stamps, hs, tz = (column.to_numpy() for _, column in pd.read_csv(file, sep=";").items())
    start = pd.to_datetime(stamps, format="%Y-%m-%d-%H").as_unit("ns").asi8
    amplified = 1 / np.hypot(1 - (4 / tz) ** 2, 0.6 * 4 / tz)
    std = RESPONSES[response](hs) * amplified * np.random.default_rng(1).lognormal(0, 0.05, len(hs))
    return start, std * WORST_DEVIATION / std.max(), tz


def stress(start, std, tz, seed):
    """One sample a second, from a spectrum that is a bell about 1 / Tz."""
    frequency = np.fft.rfftfreq(3600).astype(np.float32)
    gain = np.exp(-(((frequency * tz[:, None].astype(np.float32) - 1) / 0.2) ** 2) / 4)
    gain *= (std * 1800 / np.sqrt((gain**2).sum(axis=1)))[:, None].astype(np.float32)
    normal = np.random.default_rng([seed, abs(int(start[0]))]).standard_normal((len(std), 3602), np.float32)
    values = fft.irfft(gain * normal.view(np.complex64)).ravel().astype(np.float64)
    return Samples((start[:, None] + np.arange(3600) * NS).ravel(), values)


def counted(job, start, std, tz, seed=0):
    found, block = [], start // job.block_ns
    for rows in np.split(np.arange(len(start)), np.flatnonzero(np.diff(block // 200)) + 1):
        orders = [WorkOrder(number, 0) for number in np.unique(block[rows]).tolist()]
        found.append(analyse_blocks({"s": stress(start[rows], std[rows], tz[rows], seed)}, [job], orders))
    outcomes, batches = Analysed.joined(found)
    rows = table_of([outcome.row for outcome in outcomes])
    return join_batches([tables for _, tables in batches]) | {"blocks": rows}


def assessed(job, blocks, settings, site):
    assembly = Assembly(settings, True, site)
    assembly.add_channel("s", job, blocks, partial(rows_of_blocks, blocks))
    return {result.check: result for result in assembly.summary("s", Inputs()).results if result.of_record}


def true_rates(job, hours, blocks):
    """Damage a year: as counted, but with the days of the roughest hours counted again and again."""
    start, std, _ = hours
    plain = Config.parse(config())
    rough = np.isin(start // (DAY * NS), start[np.argsort(std)[-ROUGHEST:]] // (DAY * NS))
    draws = [
        assessed(job, counted(job, *(own[rough] for own in hours), seed), plain, Site())
        for seed in range(REPEATS)
    ]
    rough_blocks = start[rough] // job.block_ns
    calm = assessed(
        job, {n: take(t, ~np.isin(t["block"], rough_blocks)) for n, t in blocks.items() if t}, plain, Site()
    )
    years = len(start) * 3600 / YEAR
    return {
        name: (calm[name].damage + np.mean([own[name].damage for own in draws])) / years for name in CHECKS
    }


def campaigns(start, days, number):
    """Random spans of whole days in which the buoy worked for at least 70 % of the time."""
    rng, found = np.random.default_rng(days), []
    while len(found) < number:
        first = rng.integers(start[0] // (DAY * NS), start[-1] // (DAY * NS) - days) * DAY * NS
        if np.ptp(start.searchsorted([first, first + days * DAY * NS])) > 0.7 * 24 * days:
            found.append((first, first + days * DAY * NS))
    return found


def whole_run(file, hours, span):
    """The annual damage that `pipeline.run` gives from a campaign's samples in a Zarr store."""
    rows = slice(*hours[0].searchsorted(span))
    time, values = stress(*(own[rows] for own in hours), seed=99)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        xr.Dataset({"s": ("time", values)}, {"time": time.view("datetime64[ns]")}).to_zarr(
            f"{folder}/in.zarr"
        )
        found = pipeline.run(config(file, input={"files": f"{folder}/in.zarr"}), store=f"{folder}/out.zarr")
    return found["annual_damage"].sel(channel="s", counting="rainflow").to_series()


def scores(truth, with_climate, without):
    """Each figure is of life / truth, which is the true damage over the estimated one."""
    ratio = truth / np.array([own.annual_damage or 1e-300 for own in with_climate])
    total = np.array([own.miner_limit - own.total_damage for own in with_climate])
    low, high = (
        np.array([getattr(own, f"remaining_life_{end}_years") or np.nan for own in with_climate])
        * truth
        / total
        for end in ("low", "high")
    )
    observed = np.median([truth / (own.annual_damage or 1e-300) for own in without])
    return {
        "observed rate": f"{observed:.3g}",
        "undetermined alone": f"{np.mean([not own.life_determined for own in without]):.0%}",
        "by response": f"{np.mean([own.climate.method == 'response' for own in with_climate]):.0%}",
        "median": f"{np.median(ratio):.2f}",
        "within 2x": f"{np.mean((ratio > 0.5) & (ratio < 2)):.0%}",
        "interval given": f"{np.mean(np.isfinite(low)):.0%}",
        "holds": f"{np.mean((low <= 1) & (high >= 1)):.0%}",
        "too long": f"{np.mean(low > 1):.0%}",
        "width": f"{np.nanmedian(high / low):.2g}",
    }


def study(file, response, number, prepared=None):
    job = make_job(Config.parse(config()), "s", {"s": "MPa"}, True)
    hours = sea_states(file, response)
    blocks, truth = prepared or (blocks := counted(job, *hours), true_rates(job, hours, blocks))
    settings, plain = Config.parse(config(file)), Config.parse(config())
    site = Site.load(settings, Path.cwd(), ConditionLog(), True)
    for days in (365, 90):
        found = []
        for span in campaigns(hours[0], days, number):
            edges = np.array(span) // job.block_ns
            own = {
                n: take(t, slice(*t["block"].searchsorted(edges))) for n, t in blocks.items() if n in SORTED
            }
            own |= {
                n: take(blocks[n], (blocks[n]["block"] >= edges[0]) & (blocks[n]["block"] < edges[1]))
                for n in ("worst", "spectrum")
            }
            found.append((assessed(job, own, settings, site), assessed(job, own, plain, Site())))
        for name in CHECKS:
            case = {"file": Path(file).name, "response": response, "days": days, "curve": name}
            yield case | scores(
                truth[name], *([own[name] for own in side] for side in zip(*found, strict=True))
            )
    if not prepared:
        for span in campaigns(hours[0], 365, 2):
            ratios = (pd.Series(truth) / whole_run(file, hours, span)).round(2).to_dict()
            print(
                f"{Path(file).name}, {response}: life / truth from a whole run of a year: {ratios}",
                flush=True,
            )


SORTED = ("blocks", "periods", "residue", "intervals", "shape")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--responses", nargs="+", choices=RESPONSES, default=["linear", "drag"])
    parser.add_argument("--campaigns", type=int, default=30)
    given = parser.parse_args()
    rows = [
        row for file in given.files for own in given.responses for row in study(file, own, given.campaigns)
    ]
    print(pd.DataFrame(rows).sort_values(["days", "curve"], ascending=[False, True]).to_string(index=False))
