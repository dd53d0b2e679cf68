import pickle

import numpy as np
import pandas as pd
import pytest

from pipeline.counting.cycles import Cycles
from pipeline.errors import FatigueError
from pipeline.intake.counts import count_rainflow
from tests.counting.oracles import ASTM

SPECTRUM = Cycles.from_table([-10, -8, 1], [-2, -4, 1], [100, 0.5, 7], frequency=0.1)


def test_a_spectrum_as_a_table():
    assert SPECTRUM.to_dataframe().to_dict("list") == {
        "min": [-10, -8, 1],
        "max": [-2, -4, 1],
        "range": [8, 4, 0],
        "mean": [-6, -6, 1],
        "count": [100, 0.5, 7],
        "start": [0, 1, 2],
        "end": [0, 1, 2],
        "frequency": [0.1, 0.1, 0.1],
    }
    assert repr(SPECTRUM) == "<Cycles: 107.5 cycles in 3 rows, largest range 8>"


def test_single_numbers_make_one_row():
    assert Cycles.from_table(-10, -2, 100, 0.1) == SPECTRUM[0]


def test_rows_are_selected_and_joined():
    assert SPECTRUM[SPECTRUM.range > 1] == SPECTRUM[:2] == SPECTRUM[[0, 1]] != SPECTRUM
    assert Cycles.concatenate([SPECTRUM[:2], SPECTRUM[-1]]) == SPECTRUM
    assert Cycles.concatenate([]) == SPECTRUM[:0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([0, -2], [1, -10], 1), "row 2 .*min is above max; tension is positive"),
        ((0, 1, [1, 1, -1]), "row 3 .*count is negative"),
        ((0, [1, np.nan], 1), "row 2 .*max is missing"),
        ((0, 1, np.ma.masked_equal([1, 9], 9)), "row 2 .*count is missing"),
        ((0, 1, 1, 0), "row 1 .*frequency"),
        (([0, 0], [1, 1, 1], 1), "of one length"),
        (([[0]], 1, 1), "column of numbers"),
        (("low", 1, 1), "column of numbers"),
    ],
)
def test_bad_spectra(columns, message):
    with pytest.raises(FatigueError, match=message):
        Cycles.from_table(*columns)


COUNTED = count_rainflow(ASTM, sample_rate=2)
"""ASTM E1049, figure 6: half cycles -2 to 1, 1 to -3, -3 to 5, 5 to -4, -4 to 4 and 4 to -2; one of
-1 to 3.
"""


def test_cycles_behave_as_a_table():
    frame = COUNTED.to_dataframe()
    assert COUNTED["range"].tolist() == [3, 4, 8, 9, 4, 8, 6]
    assert "range" in COUNTED
    pd.testing.assert_frame_equal(COUNTED[["range", "count"]], frame[["range", "count"]])
    pd.testing.assert_frame_equal(pd.DataFrame(COUNTED), frame)
    np.testing.assert_array_equal(np.asarray(COUNTED), frame.to_numpy())
    assert COUNTED[frame["count"] == 1]["mean"].tolist() == [1]
    assert [row.range.tolist() for row in COUNTED[:2]] == [[3], [4]]
    assert sum(COUNTED) == COUNTED[:3] + COUNTED[3:] == pickle.loads(pickle.dumps(COUNTED)) == COUNTED


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: COUNTED["rang"], "Did you mean 'range'"),
        (lambda: COUNTED[1.5], "a mask, a slice or row numbers"),
        (lambda: COUNTED + 5, "only Cycles .* type int"),
        (lambda: Cycles.concatenate([COUNTED.to_dataframe()]), "only Cycles .* DataFrame"),
        (lambda: COUNTED + Cycles.from_table(0, 1, 1, unit="kN"), "'kN' is not a unit that converts"),
        (lambda: COUNTED.equivalent_range("3", 1), "finite numbers above 0"),
        (lambda: COUNTED.histogram([0, 4, 8]), "'range' runs from 3 to 9; widen"),
        (lambda: COUNTED.histogram([9, 0]), "edges that rise"),
        (lambda: COUNTED.histogram(2.5), "whole number"),
        (lambda: COUNTED.histogram(width=0), "above 0"),
        (lambda: COUNTED.histogram(width=1e-12), "fewer or wider"),
        (lambda: COUNTED.histogram(3, width=3), "not both"),
        (lambda: COUNTED.matrix(kind="fromto"), "Did you mean 'from-to'"),
        (lambda: SPECTRUM.matrix(kind="from-to"), "which extreme came first"),
        (lambda: COUNTED.plot("red"), "give matplotlib Axes"),
        (lambda: COUNTED.to_csv(3), "a path or an open text file"),
    ],
)
def test_a_wrong_call_names_the_right_one(call, message):
    with pytest.raises(FatigueError, match=message):
        call()


def test_equivalent_range_of_a_load():
    moment = count_rainflow(50_000 + 20_000 * np.sin(np.pi * np.arange(3001) / 50), unit="kN-m")
    assert moment.equivalent_range(4, 60) == pytest.approx(((29.5 * 40_000**4 + 20_000**4) / 60) ** 0.25)


@pytest.mark.parametrize("how", [{"width": 3}, {"bins": 3}, {"bins": [0, 3, 6, 9]}])
def test_the_histogram_of_the_standards_example(how):
    found = count_rainflow(ASTM, unit="ksi").histogram(**how)
    assert found.values.tolist() == [0.5, 2, 1.5]
    assert (found.range_lower.values.tolist(), found.range_upper.values.tolist()) == ([0, 3, 6], [3, 6, 9])
    assert (found["range"].values.tolist(), found["range"].units) == ([1.5, 4.5, 7.5], "ksi")
    assert set(found.to_dataframe()["unit"]) == {"ksi"}


def test_rounding_does_not_move_a_cycle_across_an_edge():
    assert Cycles.from_table(0.1, 0.4, 1).histogram(width=0.1).values.tolist() == [0, 0, 1]


def cells(matrix):
    """The filled cells by their upper edges."""
    rows, columns = (matrix[f"{name}_upper"].values for name in matrix.dims)
    return {(rows[i], columns[j]): matrix.values[i, j] for i, j in np.argwhere(matrix.values)}


def test_the_matrices_of_the_standards_example():
    halves = dict.fromkeys([(-2, 1), (1, -3), (-3, 5), (5, -4), (-4, 4), (4, -2)], 0.5)
    assert cells(COUNTED.matrix(width=1, kind="from-to")) == halves | {(-1, 3): 1}
    halves = dict.fromkeys([(3, -0.5), (4, -1), (8, 1), (9, 0.5), (8, 0), (6, 1)], 0.5)
    assert cells(COUNTED.matrix(width=(1, 0.5))) == halves | {(4, 1): 1}


@pytest.mark.parametrize("bins", [None, 7, (4, 9), (np.linspace(0, 9, 5), np.linspace(-4, 4, 6))])
def test_a_matrix_agrees_with_numpy(bins):
    cycles = count_rainflow(np.random.default_rng(0).normal(size=3000))
    found = cycles.matrix(bins)
    edges = [np.append(found[f"{name}_lower"], found[f"{name}_upper"][-1]) for name in found.dims]
    np.testing.assert_array_equal(
        found, np.histogram2d(cycles.range, cycles.mean, edges, weights=cycles.count)[0]
    )
    assert found.sum() == cycles.count.sum()
    assert cycles[:0].matrix(bins).sum() == 0
