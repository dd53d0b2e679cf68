"""Counting on one thread, against the fastest peers. Run with `python -m tests.benchmarks.kernels`.

The peers come from the `bench` extra. Each runs with its fastest settings, and what it returns is checked
before it is timed. pyLife returns values and indices; typhoon-rainflow and rfcnt return only a histogram.
"""

import os
from functools import partial

import numpy as np
import rainflow

from pipeline.arrays import NS
from pipeline.counting.rainflow import close_cycles
from pipeline.counting.tno import TnoSettings, half_cycles
from pipeline.intake.counts import count_rainflow, count_tno
from pipeline.segmentation import SegmentationSettings, find_periods
from tests.benchmarks.signals import RATE, awkward_signals, usual_signals
from tests.benchmarks.timing import Row, median_seconds

BLOCK = round(3 * 3600 * RATE)
CLASSES = 100
SLICE = 200_000
"""The samples on which the `rainflow` package is timed."""


def peers(x):
    """For each peer, a function that counts x, and one that gives ranges and counts from its result."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    import rfcnt
    import typhoon
    from pylife.stress.rainflow import FourPointDetector, FullRecorder

    width = np.ptp(x) / (CLASSES - 1)
    classes = {"class_count": CLASSES, "class_offset": x.min() - width / 2, "hysteresis": 0.0}
    plain = {"residual_method": rfcnt.ResidualMethod.NONE, "spread_damage": rfcnt.SDMethod.NONE}
    steps = np.abs(np.subtract.outer(np.arange(CLASSES), np.arange(CLASSES)))
    return {
        "pyLife": (
            lambda: FourPointDetector(recorder=FullRecorder()).process(x).recorder,
            lambda found: (np.abs(found.values_to - found.values_from), 1),
        ),
        "typhoon": (
            partial(typhoon.rainflow, x.astype(np.float32), bin_size=width),
            lambda found: (np.ptp(list(found[0]), axis=1), list(found[0].values())),
        ),
        "rfcnt": (
            partial(rfcnt.rfc, x, width, **classes, **plain),
            lambda found: (width * steps, found["rfm"]),
        ),
    }


def count_by_package(samples):
    return list(rainflow.extract_cycles(samples))


def check_agreement(x, rivals):
    """Closed cycles equal pyLife's, and their damage at slope 3 is within 1 % of the histograms'."""
    ours = count_rainflow(x, residue="discard")
    for name, (count, read) in rivals.items():
        ranges, counts = read(count())
        if name == "pyLife":
            np.testing.assert_array_equal(np.sort(ranges), np.sort(ours.range))
        np.testing.assert_allclose(np.sum(counts * ranges**3), np.sum(ours.range**3), rtol=0.01, err_msg=name)
    assert count_rainflow(x[:SLICE]) == count_rainflow(x[:SLICE], engine="reference")


def against_peers(samples):
    for name, x in usual_signals(samples).items():
        rivals = peers(x)
        check_agreement(x, rivals)
        contenders = {peer: count for peer, (count, _) in rivals.items()}
        contenders |= {call.__name__: partial(call, x) for call in (count_rainflow, close_cycles, count_tno)}
        contenders["array"] = partial(count_by_package, x[:SLICE])
        contenders["list"] = partial(count_by_package, x[:SLICE].tolist())
        taken = median_seconds(contenders, rounds=5)
        taken |= {kind: taken[kind] * samples / len(x[:SLICE]) for kind in ("array", "list")}
        speed = {key: f"{key} {samples / seconds / 1e6:.0f} M/s" for key, seconds in taken.items()}
        best = min(rivals, key=taken.get)
        for call in ("count_rainflow", "close_cycles"):
            detail = f"{speed[call]}, {speed[best]}"
            yield Row(f"{call} / fastest peer, {name}", taken[best] / taken[call], 3, detail)
        ours = taken["count_rainflow"]
        detail = f"{taken['list'] / ours:.0f} if the package is given a ready Python list"
        yield Row(f"count_rainflow / rainflow package, {name}", taken["array"] / ours, 100, detail)
        yield Row(f"count_tno / count_rainflow, {name}", ours / taken["count_tno"], 1, speed["count_tno"])


def count_everything(x):
    """Both counts of a whole signal, and the periods and TNO count of its valid samples as one block."""
    count_rainflow(x)
    count_tno(x)
    valid = np.flatnonzero(~np.isnan(x))
    periods = find_periods(valid * round(NS / RATE), x[valid], SegmentationSettings(), 0)
    half_cycles(x[valid], periods.bounds, periods.mean, periods.std, TnoSettings())
    close_cycles(x[valid])


def linearity(samples=BLOCK, factor=8):
    """Time per sample of a block over that of a part of it. Quadratic time would give `factor`."""
    for (name, whole), part in zip(
        awkward_signals(samples).items(), awkward_signals(samples // factor).values(), strict=True
    ):
        taken = median_seconds({len(x): partial(count_everything, x) for x in (whole, part)})
        growth = taken[len(whole)] / taken[len(part)] / factor
        detail = f"{taken[len(whole)] / samples * NS:.0f} ns a sample"
        yield Row(f"time per sample at {factor} x the length, {name}", growth, 3, detail, at_most=True)


def measure(samples=5_000_000):
    """Yield every row."""
    yield from against_peers(samples)
    yield from linearity()


def main():
    for row in measure():
        print(row, flush=True)


if __name__ == "__main__":
    main()
