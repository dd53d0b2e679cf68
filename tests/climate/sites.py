"""Small monitored sites whose long-term damage is known in closed form."""

import json
import math
import warnings

import numpy as np
import pandas as pd

import pipeline

START = pd.Timestamp("2025-01-01")
YEAR = 365.25 * 86400
STEP, PERIOD = 600, 12
"""Seconds in a sea state and in a wave. The stress has one sample a second."""
SCALE, SHAPE, GAIN, LOG_A = 2.0, 1.6, 3.0, 17
"""Hs is Weibull, and the deviation of stress is GAIN x Hs."""


def steel(slope, log_a=LOG_A):
    return {"curve": "power-law", "slopes": [slope], "log_a": log_a}


def rate(std, slope):
    """Damage a second of Rayleigh cycles."""
    return (2 * math.sqrt(2) * std) ** slope * math.gamma(1 + slope / 2) / 10**LOG_A / PERIOD


def weibull_annual(slope):
    return rate(GAIN * SCALE, slope) * math.gamma(1 + slope / SHAPE) * YEAR


def weibull_states(number, seed=0):
    """Its quantiles, in a random order."""
    hs = SCALE * (-np.log(1 - (np.arange(number) + 0.5) / number)) ** (1 / SHAPE)
    return np.random.default_rng(seed).permutation(hs)


def waves(std, seed=0, steady=False):
    """Sine waves with Rayleigh amplitudes, or with `steady` all of one size, for each state."""
    shape = (len(std), STEP // PERIOD)
    amplitude = np.full(shape, math.sqrt(2)) if steady else np.random.default_rng(seed).rayleigh(size=shape)
    sine = np.sin(2 * np.pi * np.arange(PERIOD) / PERIOD)
    return ((np.asarray(std)[:, None] * amplitude)[..., None] * sine).ravel()


def dated(columns, step=STEP, start=START):
    size = len(next(iter(columns.values())))
    return pd.DataFrame({"time": start + pd.to_timedelta(np.arange(size) * step, "s"), **columns})


class Site:
    """A folder with a record, and a config as a mapping."""

    def __init__(self, folder, stress, check, **conditions):
        self.folder, self.store = folder, folder / "out.zarr"
        dated({"s": stress}, 1).dropna().to_parquet(folder / "record.parquet")
        self.config = {
            "input": {"files": str(folder / "record.parquet")},
            "channels": {"s": {"unit": "MPa", "permanent": 0}},
            "checks": {"c": check},
            "quality": {"spikes": "ignore", "flat_lines": "ignore"},
            "life": {},
        }
        if conditions:
            self.write("conditions-0.csv", dated(conditions))
            self.config["conditions"] = {"files": str(folder / "conditions*")}

    def write(self, name, table):
        pd.DataFrame(table).to_csv(self.folder / name, index=False)
        return str(self.folder / name)

    def climate(self, by, table=None, files=None, **keys):
        source = (
            {"table": self.write("scatter.csv", table)}
            if files is None
            else {"files": self.write("hindcast.csv", files)}
        )
        self.config["life"]["climate"] = {"by": by, **source, **keys}
        return self

    def weibull(self, **keys):
        edges = np.linspace(0, 14, 141)
        chance = -np.diff(np.exp(-((edges / SCALE) ** SHAPE)))
        return self.climate(["hs"], {"hs": edges[1:] - 0.05, "probability": chance}, **keys)

    def run(self, method="rainflow"):
        """The result by one method, with the `codes` of all findings and the number of `computed` blocks."""
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", pipeline.FatigueWarning)
            found = pipeline.run(self.config, store=self.store, scheduler="sync")
        summary = json.loads(found.attrs["summary"])
        result = next(own for own in summary["results"] if own["method"] == method)
        codes = {finding["code"]: finding["text"] for finding in summary["findings"]}
        return result | {"codes": codes, "computed": found.attrs["blocks_computed"]}
