import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import Cycles, FatigueError, RainflowCounter, count_rainflow, miner_sum
from tests.counting.oracles import ASTM
from tests.intake.record import CURVE, codes


def counted(x, cuts, *arguments, **keys):
    counter = RainflowCounter(*arguments, **keys)
    for first, stop in pairwise([0, *sorted(cuts), len(x)]):
        counter = pickle.loads(pickle.dumps(counter.add(getattr(x, "iloc", x)[first:stop])))
    return counter.cycles()


@pytest.mark.parametrize("cut", range(len(ASTM) + 1))
def test_the_standards_example_cut_anywhere(cut):
    by_range = counted(ASTM, [cut]).to_dataframe().groupby("range")["count"].sum()
    assert by_range.to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@settings(max_examples=150, deadline=None)
@given(
    st.lists(st.sampled_from([0, 1, 2, 3, 4, 5, np.nan]), max_size=60),
    st.lists(st.integers(0, 60), max_size=12),
    st.sampled_from(["half", "repeat", "discard"]),
    st.sampled_from([0, 2]),
)
def test_ties_plateaus_and_gaps_give_the_rows_of_the_reference_engine(values, cuts, residue, gate):
    x, keys = np.array([*values, 2.0]), {"residue": residue, "gate": gate}
    found, whole = counted(x, cuts, 20, **keys), count_rainflow(x, 20, engine="reference", **keys)
    assert found == whole
    assert found.rising.tolist() == (x[found.start] < x[found.end]).tolist()


def test_one_sample_at_a_time_with_uneven_stamps_and_results_on_the_way():
    random = np.random.default_rng(1)
    x = pd.Series(random.normal(size=600), pd.to_datetime(random.integers(1, 90, 600).cumsum(), unit="ms"))
    counter = RainflowCounter()
    for row in range(len(x)):
        counter.add(pd.Series(x.values[[row]], x.index[[row]].as_unit(["ms", "ns"][row % 2])))
        if row % 200 == 199:
            assert counter.cycles() == count_rainflow(x.iloc[: row + 1])


def test_a_constant_range_is_not_counted_again_with_each_chunk():
    counter = RainflowCounter()
    for _ in range(50):
        counter.add(np.tile([0.0, 1.0], 100))
    assert len(counter._open["value"]) <= 3
    assert counter.cycles().count.sum() == (10_000 - 1) / 2


def test_later_chunks_are_converted_to_the_unit_of_the_first():
    counter = RainflowCounter(1).add(xr.DataArray([0, 4000], attrs={"units": "kPa"}))
    cycles = counter.add(xr.DataArray([5, 1], attrs={"units": "MPa"})).cycles()
    assert (cycles.unit, cycles.range.tolist()) == ("kPa", [5000, 4000])


@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        (pd.Series([1.0, 2.0], [1.0, 2.0]), "without overlap"),
        ([1, 2], "not of the kind before it"),
        (pd.Series([1.0, 2.0], [2.0, 3.0], name="s [ksi]"), "only some chunks state their unit"),
        (pd.Series([1.0, np.inf], [2.0, 3.0]), "after sample 2: the sample at index 1 is inf"),
        (5.0, "one series"),
    ],
)
def test_a_chunk_that_is_refused_changes_nothing(chunk, message):
    counter = RainflowCounter().add(first := pd.Series([0.0, 3.0], [0.0, 1.0]))
    with pytest.raises(FatigueError, match=message):
        counter.add(chunk)
    assert counter.cycles() == count_rainflow(first)


def test_no_samples_are_no_result():
    assert codes(RainflowCounter().add([]).cycles)[1] == ["no_data"]
    with pytest.raises(FatigueError, match="all 2 samples are missing"):
        RainflowCounter(missing=-9999).add([np.nan, -9999]).cycles()


def test_joining_chunks_that_were_counted_apart_is_never_silent():
    chunks = [0, 4, 3, 5], [10, 6, 7, 0]
    assert counted(np.concatenate(chunks), [4]).equivalent_range(3, 1) ** 3 == pytest.approx(2 + 10**3)
    one, other = parts = [count_rainflow(chunk, 1) for chunk in chunks]
    for call in (
        (Cycles.concatenate, parts),
        (one.__add__, other),
        (miner_sum, parts, CURVE),
        (miner_sum, pd.concat(part.to_dataframe() for part in parts), CURVE),
    ):
        assert codes(*call)[1] == ["counted_apart"]
    separate, said = codes(Cycles.concatenate, parts, separate=True)
    assert (
        said == codes(Cycles.concatenate, [separate[:2], separate[2:], Cycles.from_table(0, 1, 1)])[1] == []
    )
