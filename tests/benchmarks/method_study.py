"""A table of docs/validation.md: python -m tests.benchmarks.method_study [FOLDER OF MEASURED RECORDS]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import pipeline
from pipeline.simulation.loading import load_scenario
from pipeline.simulation.output import write_record
from pipeline.simulation.record import pieces
from tests.conftest import ROOT

CHECKS = {
    "concrete": {"curve": "tno", "f_ck": 42},
    "slope 3": {"curve": "power-law", "slopes": [3], "log_a": 12},
}
STRAIN = {"modulus": "35 GPa", "permanent": -9}
WAVES = {"unit": "m", "permanent": -9}
MEASURED = {
    "Waves, 40 min": ("wafo_sea.dat", WAVES | {"column": "2", "gain": 2}),
    "Buoy, 6 h": ("spotter_displacement.csv", WAVES | {"column": "z", "gain": 0.7}),
    "Footbridge, 20 min": (
        "scb_fibre_strain_*",
        STRAIN | {"column": "W-N-01", "unit": "microstrain", "zero": 190},
    ),
}


def study(name, files, channel, folder):
    config = {
        "store": folder / f"{name}.zarr",
        "input": {"files": files},
        "channels": {"stress": channel | {"checks": list(CHECKS)}},
        "checks": CHECKS,
        "quality": {"spikes": "remove"},
    }
    pipeline.run(config)
    found, variants = pipeline.compare(config["store"]), pipeline.sensitivity(config).variants
    periods = found.periods.dropna(subset="irregularity")
    irregularity = np.average(periods["irregularity"], weights=periods["observed"])
    for total in found.totals.itertuples():
        own = variants[variants["check"] == total.check]
        by_period = own.query("value == 'period'")["damage"].item() / total.tno_damage
        fixed = own.query("setting == 'segmentation' and method == 'tno'")["ratio"]
        ratios = (total.ratio, total.ratio_counting, total.ratio_spanning, total.ratio_frequency, by_period)
        cells = (name, f"{irregularity:.2f}", total.check, *(f"{ratio:.3g}" for ratio in ratios))
        print("|", " | ".join((*cells, f"{fixed.min():.3g} to {fixed.max():.3g}")), "|", flush=True)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scenario = load_scenario(ROOT / "configs" / "simulations" / "platform-year.toml")
        write_record(scenario, pieces(scenario), folder / "year.zarr")
        study("Simulated year", folder / "year.zarr", STRAIN | {"column": "SG1"}, folder)
        for name, (pattern, channel) in MEASURED.items() if sys.argv[1:] else ():
            study(name, Path(sys.argv[1], pattern).absolute(), channel, folder)


if __name__ == "__main__":
    main()
