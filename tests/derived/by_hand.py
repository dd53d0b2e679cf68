"""Records whose cycles can be counted by eye, and their damage from the curves' printed formulas."""

import json
import math

import numpy as np
import pandas as pd

import pipeline

YEAR = 365.25 * 86_400

STEEL = {"curve": "power-law", "slopes": [3], "log_a": 9, "kind": "median", "scatter": 0.2}
CONCRETE = {"curve": "tno", "f_ck": 30}
CONCRETE_STRENGTH = 30 / 1.25
QUALITY = {"spikes": "ignore"}


def notched(waves):
    """Waves of four samples from -6 to 4, each with a notch down to 2 in its crest.

    Rainflow finds a cycle of range 10 and one of range 2 in each. TNO finds only the first, as the notch
    stays above the mean of 1. There are 4 x waves + 1 samples.
    """
    return np.append(np.tile([-6.0, 4.0, 2.0, 4.0], waves), -6.0)


def moment(method, slope=3):
    """The sum of range^slope over the cycles of one notched wave."""
    return 10**slope + (2**slope if method == "rainflow" else 0)


def steel_damage(waves, method="rainflow"):
    return waves * moment(method) / 1e9


def concrete_damage(low, high, strength=CONCRETE_STRENGTH):
    """Of one cycle in compression at 1 Hz: log N = 10 (1 - Smax) / sqrt(1 - R), above Smax = 0.25."""
    level, ratio = -low / strength, high / low
    return 10 ** (-10 * (1 - level) / math.sqrt(1 - ratio)) if level >= 0.25 else 0.0


def notched_concrete_damage(waves, resting, scale=1.0, strength=CONCRETE_STRENGTH):
    """By rainflow, at 1 Hz."""
    cycles = ((resting + scale * low, resting + scale * 4) for low in (-6, 2))
    return waves * sum(concrete_damage(*cycle, strength) for cycle in cycles)


def analysed(stress, material, **settings):
    """The summary of `pipeline.analyse`."""
    parameters = dict(material)
    curve = pipeline.curve(parameters.pop("curve"), **parameters)
    return summary_of(pipeline.analyse(stress, curve, quality=QUALITY, **settings))


def summary_of(dataset):
    return json.loads(dataset.attrs["summary"])


def result(summary, method="rainflow"):
    (found,) = (row for row in summary["results"] if row["method"] == method)
    return found


def write(path, **columns):
    """A file of stresses, with seconds from 0."""
    frame = pd.DataFrame({f"{name} [MPa]": values for name, values in columns.items()})
    frame.insert(0, "time [s]", np.arange(len(frame)))
    frame.to_csv(path, index=False, na_rep="NaN")
    return str(path)


def config(folder, check, channel=None, **tables):
    """One channel `a` with one check, unless `tables` say otherwise."""
    return {
        "store": str(folder / "store.zarr"),
        "channels": {"a": channel or {}},
        "checks": {"check": check},
        "quality": QUALITY,
        **tables,
    }
