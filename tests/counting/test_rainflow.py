from itertools import product

import numpy as np
import pytest

from pipeline.counting.rainflow import RainflowSettings
from pipeline.errors import FatigueError
from pipeline.intake.counts import count_rainflow
from tests.counting.oracles import ASTM, by_range, package_rows, random_signals, rows, tally

ENGINES = ["compiled", "reference"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (ASTM, {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        (np.array(ASTM, np.int16) * 100, {300: 0.5, 400: 1.5, 600: 0.5, 800: 1, 900: 0.5}),
        (np.array([-30000, 30000, -30000], np.int16), {60000: 1}),
        (np.array([200, 10, 250], np.uint8), {190: 0.5, 240: 0.5}),
        ([], {}),
        ([1], {}),
        ([5, 5], {}),
        ([5, 5, 5], {}),
        ([0.0, -0.0, 0.0], {}),
        ([0, 1], {1: 0.5}),
        ([1, 2, 3, 4, 5], {4: 0.5}),
        ([0, 2, 2, 0], {2: 1}),
        ([0, 1, 1, 2, 0], {2: 1}),
        ([0, 5, np.nan, 0, 1], {5: 1, 1: 0.5}),
    ],
)
def test_known_counts(x, expected, engine):
    assert by_range(count_rainflow(x, engine=engine)) == expected


def assert_equals_package(x):
    expected = [row for row in package_rows(x) if row[0]]
    if expected:  # A leading plateau turns at its last sample, as any other; the package takes its first.
        expected[0] = (*expected[0][:3], np.flatnonzero(x != x[0])[0] - 1, expected[0][4])
    cycles = count_rainflow(x)
    assert rows(cycles) == expected
    assert count_rainflow(x, engine="reference") == cycles


@pytest.mark.parametrize("size", [3, 4, 17, 63, 64, 65, 66, 128, 129, 700, 2049, 2113, 10_000])
def test_equals_the_rainflow_package_with_indices(size):
    for seed in range(20 if size < 1000 else 2):
        for x in random_signals(seed, size):
            assert_equals_package(x)


def test_every_short_signal_of_four_levels():
    for x in product(range(4), repeat=6):
        assert tally(rows(count_rainflow(x))) == tally(package_rows(x))


def test_every_sample_may_be_a_reversal_that_stays_open():
    index = np.arange(9000)
    for size in (index + 1.0, 9000.0 - index, np.abs(index - 4500.0) + 1, np.ones(9000)):
        assert_equals_package(size * (-1.0) ** index)


def test_reversals_that_lie_far_apart():
    assert_equals_package(np.repeat([0.0, 3, 1, 2, -1, 4], [5, 70_000, 1, 140_000, 65_536, 9]))


def test_ranges_are_compared_without_rounding():
    cycles = count_rainflow([0.0, 1e17, 1.0, 2e17])
    assert (cycles.count.tolist(), cycles.min.tolist()) == ([0.5, 1], [0, 1])


def test_a_sine_gives_half_cycles_at_its_own_frequency():
    cycles = count_rainflow(np.tile(np.cos(np.arange(40) * np.pi / 20), 100), sample_rate=20)[:-1]
    assert len(cycles) == 199
    assert set(zip(cycles.range, cycles.count, cycles.frequency, strict=True)) == {(2, 0.5, 0.5)}


def test_gate_drops_smaller_ranges_only():
    assert by_range(count_rainflow(ASTM, gate=6)) == {6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"residue": "full"}, "residue.*'half', 'repeat' or 'discard'"),
        ({"engine": "fast"}, "engine.*'compiled' or 'reference'"),
        ({"gate": -1}, "gate.*greater than or equal to 0"),
        ({"gate": np.nan}, "gate.*finite"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(FatigueError, match=message):
        count_rainflow(ASTM, **options)


@pytest.mark.parametrize(("given", "frequency"), [("period", "period"), (2, 2.0), ("100 mHz", 0.1)])
def test_settings_take_a_rule_or_a_frequency(given, frequency):
    settings = RainflowSettings.parse({"frequency": given, "gate": "500 kPa"})
    assert (settings.frequency, settings.gate) == (frequency, 0.5)
    assert RainflowSettings.parse(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize("given", ["wave", 0, "3 m"])
def test_a_bad_frequency_gets_one_message(given):
    with pytest.raises(FatigueError, match=r'^frequency: write "cycle", "period" or a frequency'):
        RainflowSettings.parse({"frequency": given})
