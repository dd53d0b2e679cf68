"""CPU time of the forecast and the reliability of one result, as a run pays at each commit.

Run from the repository root: python -m tests.benchmarks.life_cost
"""

import time
import timeit

import numpy as np

from pipeline.arrays import NS
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.life.forecast import forecast
from pipeline.life.history import History
from pipeline.life.reliability import assess_reliability
from pipeline.life.settings import LifeSettings, ReliabilitySettings


def report(name, call):
    seconds = min(timeit.repeat(call, timer=time.process_time, number=1, repeat=7))
    print(f"{name:44}{1e3 * seconds:8.2f} ms")


def main():
    rng = np.random.default_rng(0)
    start = np.arange(100_000) * 3600 * NS
    history = History(
        start, start + 3600 * NS, np.full(100_000, 3500.0), rng.lognormal(-16, 2, 100_000), True
    )
    report("forecast, 100,000 periods", lambda: forecast(history, LifeSettings(), 1.0).summary())
    life, check = forecast(history, LifeSettings(), 1.0), Check.parse({"curve": "tno", "f_ck": 42})
    half = np.linspace(0.01, 7, 3000)
    cycles = Cycles.from_table(-half, half, 1e5 * np.exp(-2 * half), 0.1)
    for given in ({}, {"stress_cov": 0.1}, {"stress_cov": 0.1, "strength_cov": 0.1}):
        settings = ReliabilitySettings(offset=1.0, scatter=0.5, **given)
        report(
            f"reliability, 3,000 rows, {len(given)} uncertain",
            lambda settings=settings: assess_reliability(life, check, cycles, -9.0, 0.0, settings).summary(),
        )


if __name__ == "__main__":
    main()
