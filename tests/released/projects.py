"""Small projects that between them give every shape of result, and the example configs as released."""

from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).parent / "examples"

_CONCRETE = '[checks.concrete]\ncurve = "tno"\nf_ck = 42\n'
_STEEL = '[checks.steel]\ncurve = "power-law"\nslopes = [3]\nlog_a = 10\nkind = "median"\nscatter = 0.2\n'
_GAUGE = '[channels.a]\npermanent = -9\nchecks = ["concrete", "steel"]\n'

CONFIGS = {
    # Long enough for an interval. The design curve gives no reliability, and the median one does.
    "dated": f"""
        [input]
        files = "dated.csv"
        [segmentation]
        method = "fixed"
        block = "10 days"
        length = "1 day"
        [life]
        start_of_service = 2020-01-01
        design_life = "50 years"
        {_GAUGE}{_CONCRETE}{_STEEL}""",
    # Every setting that has a default is left at it.
    "undated": f'[input]\nfiles = "undated.csv"\n[channels.a]\npermanent = -9\n{_CONCRETE}',
    "no data": f"""
        [input]
        files = ["undated.csv", "broken.parquet"]
        [channels.dead]
        permanent = -9
        checks = ["concrete"]
        {_GAUGE}{_CONCRETE}{_STEEL}""",
    "load cases": f"""
        [cases.calm]
        files = "undated.csv"
        probability = 0.9
        [cases.storm]
        files = "storm.csv"
        hours_per_year = 100
        {_GAUGE}{_CONCRETE}{_STEEL}""",
}


def waves(samples):
    step = np.arange(samples)
    return np.round((2 + np.sin(step / 700)) * np.sin(step * 0.31) + 0.3 * np.sin(step * 0.83), 3)


class Projects:
    """The files of CONFIGS in a folder. Each project is run once, when first asked for."""

    def __init__(self, folder):
        self.folder, self._runs = folder, {}
        dates = pd.date_range("2025-01-01", periods=60 * 144, freq="10min")
        seconds = np.arange(3000) / 2
        for name, columns in {
            "dated": {"time": dates, "a [MPa]": 3 * waves(len(dates)).clip(-2.5, 2.5)},
            "undated": {"time [s]": seconds, "a [MPa]": waves(3000), "dead [MPa]": np.nan},
            "storm": {"time [s]": seconds, "a [MPa]": 1.5 * waves(3000)},
            "cycles": {"min": [10, 20], "max": [90, 150], "count": [1e4, 1e2]},
            "run-outs": {
                "stress_level": [0.8] * 3 + [0.7] * 3 + [0.6] * 3,
                "cycles": [900, 2e3, 5e3, 3e4, 8e4, 2e5, 7e5, 2e6, 2e6],
                "runout": [0] * 7 + [1] * 2,
            },
        }.items():
            pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, na_rep="NaN")
        (folder / "broken.parquet").write_bytes(b"PAR1 cut short")
        for name, text in CONFIGS.items():
            self.config(name).write_text(text)

    def config(self, name):
        return (self.folder if name in CONFIGS else EXAMPLES) / f"{name}.toml"

    def run(self, fatigue, name):
        if name not in self._runs:
            store = self.folder / f"{name}.zarr"
            self._runs[name] = fatigue("run", self.config(name), "--store", store, "--json")
        assert self._runs[name].out, self._runs[name].err
        return self._runs[name]

    def store(self, fatigue, name):
        self.run(fatigue, name)
        return self.folder / f"{name}.zarr"
