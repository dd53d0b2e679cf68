"""How often the 90 % interval of remaining life holds the true life, on simulated climates.

Run from the repository root: python -m tests.benchmarks.interval_coverage [RECORDS]
"""

import sys
from dataclasses import replace

import numpy as np

from pipeline.life.forecast import forecast
from pipeline.life.settings import LifeSettings
from tests.life.climate import simulate

# Deviation of ln (daily damage), days of memory, midwinter over midsummer.
CLIMATES = {
    "traffic": (0.3, 1, 1),
    "storms, no seasons": (1.0, 3, 1),
    "moderate sea": (1.0, 3, 4),
    "rough sea": (1.5, 3, 10),
    "extreme": (2.5, 3, 30),
}
LENGTHS = {"28 days": 28, "90 days": 90, "1 year": 365, "1.5 years": 548, "3 years": 1096, "10 years": 3652}
TRUE_RATE = 365.25e-5


def measure(rng, days, climate, records):
    """The % of records that get an interval, and the % of those that hold the true life."""
    held = []
    for _ in range(records):
        history = simulate(rng, days, *climate)
        history = replace(history, mean_square=history.damage ** (2 / 3) * history.observed)  # Slope 3.
        result = forecast(history, LifeSettings(), 1.0)
        low, high = result.interval_until(1.0)
        if low is not None:
            held.append(low <= (1 - result.total_damage) / TRUE_RATE <= high)
    return f"{100 * len(held) / records:.0f}" + (
        f", **{100 * np.mean(held):.0f}**" if len(held) >= 100 else ""
    )


def main(records=1000):
    rng = np.random.default_rng(2026)
    print(f"{records} records a cell: % with an interval, and % of those that hold\n")
    print("| Climate |", " | ".join(LENGTHS), "|\n|---|" + "---|" * len(LENGTHS))
    for name, climate in CLIMATES.items():
        cells = [measure(rng, days, climate, records) for days in LENGTHS.values()]
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
