"""The residue rules, and the fold that makes the count independent of where a record is cut."""

from itertools import pairwise, product

import numpy as np
import pytest

from pipeline.counting.rainflow import close_cycles, count_residue
from pipeline.errors import FatigueError
from pipeline.intake.counts import count_rainflow
from tests.counting.oracles import ASTM, by_range, package_rows, random_signals, rows, tally


def fold(x, cuts, rule="half", engine="compiled"):
    """Count x in blocks, as a run does. Returns rows as `rows` does."""
    found = []

    def close(arrive, leave):
        closed = close_cycles(x[arrive], engine)
        found.append((leave[closed.start], arrive[closed.end], closed.count))
        return arrive[closed.residue], leave[closed.leave]

    residues = [close(*[np.arange(*block)] * 2) for block in pairwise([0, *cuts, len(x)])]
    arrive, leave = close(*np.concatenate(residues, axis=1))
    first, last, count = count_residue(x[arrive], rule)
    found.append((leave[first], arrive[last], count))
    start, end, count = (np.concatenate(column) for column in zip(*found, strict=True))
    assert (start < end).all()
    table = zip(np.abs(x[start] - x[end]), (x[start] + x[end]) / 2, count, start, end, strict=True)
    return sorted(table, key=lambda row: row[3])


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_a_cut_at_any_index_changes_nothing(engine):
    for x in [np.array(ASTM, float), *random_signals(0, 70)[:6], *random_signals(1, 30)[:6]]:
        whole = rows(count_rainflow(x))
        assert tally(whole) == tally(package_rows(x))
        for cut in range(len(x) + 1):
            assert fold(x, [cut], engine=engine) == whole
        assert fold(x, range(len(x)), engine=engine) == whole


@pytest.mark.parametrize("engine", ["compiled", "reference"])
@pytest.mark.parametrize("rule", ["half", "repeat", "discard"])
def test_many_cuts_keep_ranges_means_and_counts(rule, engine):
    for seed in range(25):
        random = np.random.default_rng(seed)
        for x in random_signals(seed, 400):
            cuts = np.sort(random.integers(0, len(x), random.integers(0, 12)))
            whole = package_rows(x) if rule == "half" else rows(count_rainflow(x, residue=rule))
            assert tally(fold(x, cuts, rule, engine)) == tally(whole)


@pytest.mark.parametrize("rule", ["half", "repeat", "discard"])
def test_a_run_of_equal_ranges_may_be_cut_anywhere(rule):
    x = np.array([0, *[1, -1] * 21, 3, *[-2, 2] * 20, -5, *[5, -5] * 12, 0], float)
    whole = tally(rows(count_rainflow(x, residue=rule)))
    for cut in range(len(x)):
        assert tally(fold(x, [cut], rule)) == whole


@pytest.mark.parametrize("size", [1000, 1001])
def test_a_constant_range_leaves_a_short_residue_and_no_long_half_cycle(size):
    x = (-1.0) ** np.arange(size)
    assert len(close_cycles(x).residue) <= 18
    assert fold(x, range(0, size, 97)) == [(2, 0, 0.5, i, i + 1) for i in range(size - 1)]


def test_a_stuck_sensor_leaves_one_point():
    assert close_cycles(np.full(100_000, 3.0)).residue.tolist() == [99_999]


def test_discard_keeps_the_closed_cycles():
    assert by_range(count_rainflow(ASTM, residue="discard")) == {4: 1}
    assert by_range(count_rainflow([0, 1] * 50, residue="discard")) == {1: 49}


def test_repeat_gives_the_count_of_one_more_repetition():
    short = [np.array(x, float) for x in product(range(3), repeat=5)]
    for x in [*short, *(x for seed in range(20) for x in random_signals(seed, 60))]:
        cycles = count_rainflow(x, residue="repeat")
        assert tally(rows(cycles)) == tally(package_rows(np.tile(x, 3))) - tally(package_rows(np.tile(x, 2)))
        assert (cycles.start < cycles.end).all()
        assert (np.diff(cycles.start) > 0).all()


def test_repeat_gives_the_standards_count_for_repeating_histories():
    assert by_range(count_rainflow(ASTM, residue="repeat")) == {3: 1, 4: 1, 7: 1, 9: 1}


@pytest.mark.parametrize("rule", ["half", "repeat", "discard"])
@pytest.mark.parametrize("x", [[], [1.0]])
def test_no_range_is_no_cycle(x, rule):
    assert len(count_rainflow(x, residue=rule)) == 0


def test_an_unknown_rule_is_refused():
    with pytest.raises(FatigueError, match="Did you mean 'half'"):
        count_residue(np.zeros(1), "halve")
