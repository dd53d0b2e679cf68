"""The concrete curves against public tests in compression, as the tables of docs/validation.md.

Run from the repository root: python -m tests.benchmarks.concrete_tests FOLDER
The folder holds holmen_1979.csv, baktheer_constant.csv and two_level_miner_sums.csv.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import pipeline

CURVES = {
    "`tno`": ("tno", {}),
    "`dnv-c502`, air": ("dnv-c502", {"environment": "air"}),
    "`en1992-2`": ("en1992-2", {}),
    "`fib-1990`": ("fib-1990", {}),
    "`fib-2010`": ("fib-2010", {}),
    "`aas-jakobsen`": ("aas-jakobsen", {}),
}
F_CK, F_CM = 45.0, 53.0
ASSUMED_MINIMUM = 0.05
EXAMPLE_CYCLES = ((-15.0, -3.0), (-17.0, -3.0))


def constant_range_tests(folder):
    holmen = pd.read_csv(folder / "holmen_1979.csv").assign(grade="Holmen", s_min=ASSUMED_MINIMUM)
    return pd.concat([holmen, pd.read_csv(folder / "baktheer_constant.csv")], ignore_index=True)


def curve_of(label):
    name, keys = CURVES[label]
    return pipeline.curve(name, f_ck=F_CK, **keys)


def log_n_at_levels(curve, s_max, s_min):
    """With the curve's strength, whatever factors are in it, taken as the strength of the specimens."""
    strength = curve.strengths.compression
    return curve.log_n(-strength * np.asarray(s_max), -strength * np.asarray(s_min))


def margins(tests, label):
    """log10 of each test's life over the curve's."""
    return np.log10(tests.cycles) - log_n_at_levels(curve_of(label), tests.stress_level, tests.s_min)


def gain_from_factors(label, low, high):
    """What the default factors, and f_ck in place of the mean strength, take from log N of one cycle."""
    curve = curve_of(label)
    return float(log_n_at_levels(curve, -low / F_CM, -high / F_CM) - curve.log_n(low, high))


def log_miner_sums(folder):
    sums = pd.read_csv(folder / "two_level_miner_sums.csv")
    logs = np.log10(sums.miner_sum)
    return {
        "high, then low": logs[sums.order == "HL"],
        "low, then high": logs[sums.order == "LH"],
        "all": logs,
    }


def print_table(headers, rows):
    for row in (headers, ["---"] * len(headers), *rows):
        print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    tests = constant_range_tests(folder)
    found = {label: margins(tests, label) for label in CURVES}
    lowest = tests.stress_level < 0.7
    print_table(
        [
            "Curve",
            "Mean",
            "Scatter",
            f"Failed sooner, of {len(tests)}",
            f"Mean of the {lowest.sum()} lowest",
            "Their scatter",
        ],
        [
            (label, own.mean(), own.std(), (own < 0).sum(), own[lowest].mean(), own[lowest].std())
            for label, own in found.items()
        ],
    )
    series = tests.grade.value_counts(sort=False)
    print_table(
        ["Mean by series", *(f"{name} ({count})" for name, count in series.items())],
        [
            (label, *(own[tests.grade == name].mean() for name in series.index))
            for label, own in found.items()
        ],
    )
    print_table(
        ["Curve", "Its strength (MPa)", *(f"{low:g} to {high:g} MPa" for low, high in EXAMPLE_CYCLES)],
        [
            (
                label,
                f"{curve_of(label).strengths.compression:.1f}",
                *(gain_from_factors(label, *cycle) for cycle in EXAMPLE_CYCLES),
            )
            for label in CURVES
        ],
    )
    print_table(
        ["Order", "Tests", "Geometric mean", "Mean of log", "Scatter of log"],
        [
            (order, len(own), 10 ** own.mean(), own.mean(), own.std())
            for order, own in log_miner_sums(folder).items()
        ],
    )


if __name__ == "__main__":
    main()
