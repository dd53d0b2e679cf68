from itertools import pairwise, product

import numpy as np
import pytest

from pipeline.counting.tno import TnoSettings, half_cycles
from pipeline.errors import FatigueError
from pipeline.intake.counts import count_tno
from tests.benchmarks.signals import sea_state
from tests.counting.oracles import plain_tno, random_signals

EXAMPLE = [-1, 2, 1, 3, -2, -1, -4, 1, 2, -1]


def pairs(cycles):
    return list(zip(cycles.start.tolist(), cycles.end.tolist(), strict=True))


def test_a_worked_example():
    cycles = count_tno(EXAMPLE)
    assert (cycles.min.tolist(), cycles.max.tolist()) == ([-4, -4], [3, 2])
    assert (cycles.count.tolist(), cycles.frequency.tolist()) == ([0.5, 0.5], [1 / 6, 1 / 4])
    assert pairs(count_tno(EXAMPLE, edges="keep")) == [(0, 3), (3, 6), (6, 8), (8, 9)]


@pytest.mark.parametrize("size", [2, 5, 63, 64, 65, 128, 129, 3000])
@pytest.mark.parametrize(("band", "edges"), list(product([0, 0.1, 0.43], ["drop", "keep"])))
def test_equals_a_plain_reading(size, band, edges):
    for seed in range(5):
        for x in random_signals(seed, size):
            if np.mean(np.abs(x - x.mean()) <= band * x.std()) <= 0.75:
                assert pairs(count_tno(x, band=band, edges=edges)) == plain_tno(x, band, edges)


def test_every_short_signal_of_three_levels():
    for x in product(range(3), repeat=7):
        assert pairs(count_tno(x, edges="keep")) == plain_tno(x, edges="keep")


@pytest.mark.parametrize("edges", ["drop", "keep"])
def test_periods_are_counted_apart(edges):
    x = random_signals(0, 2000)[1]
    bounds = np.array([0, 1, 3, 67, 131, 132, 900, 1999, 2000])
    parts = [x[first:stop] for first, stop in pairwise(bounds)]
    mean, std = (np.array([measure(part) for part in parts]) for measure in (np.mean, np.std))
    found = half_cycles(x, bounds, mean, std, TnoSettings(edges=edges))
    expected = [
        (first + start, first + end)
        for first, part in zip(bounds, parts, strict=False)
        for start, end in plain_tno(part, 0.1, edges)
    ]
    assert list(zip(*found, strict=True)) == expected


@pytest.mark.parametrize("x", [[], [1], [0.1] * 1000])
def test_no_movement_is_no_cycle(x):
    assert len(count_tno(x, edges="keep")) == 0


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.1, 0), (1e6, 0), (0.3, 46.1), (1e-9, 0)])
def test_a_sample_on_the_mean_is_no_passage_in_any_unit(scale, offset):
    x = np.array([-1, 2, 0, 2, -1, 0, -3, 1]) * scale + offset
    assert pairs(count_tno(x, edges="keep")) == [(0, 1), (1, 6), (6, 7)]


def test_the_band_keeps_noise_from_cutting_half_cycles():
    clean = sea_state(200_000, rate=100.0)
    noisy = clean + np.random.default_rng(0).normal(0, 0.03, len(clean))
    waves = len(count_tno(clean, band=0.1))
    assert len(count_tno(noisy)) > 3 * waves
    assert len(count_tno(noisy, band=0.1)) == pytest.approx(waves, rel=0.1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 0.0001, 0.0003])
def test_the_band_does_not_swallow_the_baseline_of_rare_pulses(sign, noise):
    x = np.random.default_rng(0).normal(0, noise, 36_000)
    x[[5000, 17_000, 30_000]] = sign * np.array([1, 3, 2])
    assert plain_tno(x, 0.1, "keep") == []
    cycles = count_tno(x, band=0.1, edges="keep")
    assert cycles.range[cycles.range > 0.5] == pytest.approx([1, 1, 3, 3, 2, 2], abs=0.01)


@pytest.mark.parametrize("options", [{"band": -0.1}, {"band": np.inf}, {"band": True}, {"edges": "both"}])
def test_bad_options(options):
    with pytest.raises(FatigueError, match=f"^{next(iter(options))}: "):
        count_tno(EXAMPLE, **options)
