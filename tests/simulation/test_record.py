from fractions import Fraction
from math import ceil

import numpy as np
import pytest
from dask.callbacks import Callback

from pipeline.errors import FatigueError
from pipeline.simulation.dataset import simulate
from pipeline.simulation.loading import load_scenario
from pipeline.simulation.record import pieces, span
from tests.simulation.theory import signal

EVERYTHING = {
    "duration": "65 min",
    "sample_rate": 4,
    "sea": {"state_duration": "20 min"},
    "tide": {"range": 2, "spring_range": 3},
    "traffic": {"trucks": [{"weight": 300}], "per_day": 20000, "span": 40},
    "gaps": {"per_day": 100, "duration": "2 min"},
    "channels": {
        "a": {
            "wave_gain": 1,
            "tide_gain": 1,
            "traffic_gain": 0.01,
            "natural_frequency": 0.4,
            "noise": 0.1,
            "drift": 50,
            "spikes": {"per_day": 500, "size": 9},
        },
        "b": {"wave_gain": 2, "noise": 0.1, "unit": "microstrain"},
    },
}


@pytest.mark.parametrize("rate", [4, 3, 2.56, 7.0013])
def test_any_span_is_the_same_to_the_last_bit(rate):
    scenario = load_scenario(EVERYTHING, sample_rate=rate)
    whole = np.concatenate([values["a"] for _, values in pieces(scenario)])
    assert len(whole) == ceil(3900 * rate)
    edges = [ceil(600 * rate * frame) + shift for frame in (1, 2) for shift in (-1, 0, 1)]
    for first in [0, *edges, *np.random.default_rng(0).integers(len(whole), size=8).tolist()]:
        for stop in first + 1, min(first + 3001, len(whole)):
            assert span(scenario, "a", first, stop).tobytes() == whole[first:stop].tobytes()


@pytest.mark.parametrize(("chunk", "scheduler"), [(None, "sync"), (997, "threads"), (2400, "sync")])
def test_the_dataset_does_not_depend_on_chunks(chunk, scheduler):
    record = simulate(EVERYTHING, chunk=chunk).compute(scheduler=scheduler)
    times, values = zip(*pieces(load_scenario(EVERYTHING)), strict=True)
    assert np.array_equal(record.time.values.view("int64"), np.concatenate(times))
    assert record["b"].values.tobytes() == np.concatenate([piece["b"] for piece in values]).tobytes()
    assert record["b"].units == "microstrain"


def test_ten_years_are_lazy_and_their_end_is_computed_directly():
    with Callback(start=lambda graph: pytest.fail("something was computed")):
        record = simulate(duration="10 year", seed=1)
    assert record.sizes["time"] == 3652.5 * 86400 * 20
    end = record.isel(time=slice(-100, None)).compute()
    assert end.time.values[-1] == np.datetime64("2035-01-01T11:59:59.95")
    assert end["stress"].std() > 0


def test_times_do_not_drift_at_a_rate_with_no_whole_step():
    grid = load_scenario(sample_rate=3, start="2025-01-01T01:00+01:00").grid
    first = 3 * 86400 * 3650
    assert grid.times(first, first + 4).tolist() == [
        1735689600 * 10**9 + round(Fraction(sample * 10**9, 3)) for sample in range(first, first + 4)
    ]


def test_only_the_seed_changes_the_samples():
    def first_hour(**keys):
        return span(load_scenario(EVERYTHING | {"gaps": None}, **keys), "b", 0, 14400)

    renamed = {"c": EVERYTHING["channels"]["a"], "d": {"noise": 1}, "b": EVERYTHING["channels"]["b"]}
    assert np.array_equal(first_hour(), first_hour(duration="1 year", channels=renamed))
    assert abs(np.corrcoef(first_hour(), first_hour(seed=1))[0, 1]) < 0.2


def test_the_tide_is_two_cosines():
    keys = {"duration": "15 day", "sample_rate": 0.1, "tide": {"range": 2, "spring_range": 2.8}}
    x = signal({"tide_gain": 3, "mean": -9}, start="1970-01-02", **keys)
    hours = 24 + np.arange(len(x)) / 360
    expected = np.cos(2 * np.pi * hours / 12.4206012) + 0.4 * np.cos(2 * np.pi * hours / 12)
    np.testing.assert_allclose(x, 3 * expected - 9, atol=1e-9)


def test_noise_is_independent_between_channels():
    record = simulate({"duration": "1 h", "channels": {"a": {"noise": 2}, "b": {"noise": 2}}})
    assert np.cov(record["a"], record["b"]) == pytest.approx(4 * np.eye(2), abs=0.07)


def test_drift_is_per_year():
    x = signal({"drift": 365.25}, duration="2 day", sample_rate=0.1)
    np.testing.assert_allclose(x, np.arange(17280) / 8640)


def test_spikes_go_both_ways():
    x = signal({"spikes": {"per_day": 400, "size": 7}}, duration="2 day")
    assert set(np.unique(x)) == {-7, 0, 7}
    assert np.count_nonzero(x) == pytest.approx(800, abs=3 * 800**0.5)


def test_gaps_leave_the_expected_coverage():
    x = signal({}, duration="20 day", sample_rate=0.1, gaps={"per_day": 24, "duration": "15 min"})
    assert np.isfinite(x).mean() == pytest.approx(np.exp(-0.25), abs=0.03)


def test_a_gap_lasts_past_midnight():
    x = signal({}, duration="6 day", sample_rate=0.1, gaps={"per_day": 20, "duration": "2 day"})
    assert np.isnan(x[8640:]).all()


@pytest.mark.parametrize("chunk", [0, -1, 2.5])
def test_a_bad_chunk_is_refused(chunk):
    with pytest.raises(FatigueError, match="chunk"):
        simulate(chunk=chunk)


@pytest.mark.parametrize(("record", "every"), [(600, 1800), (100, 250), (700, 2000), (600, 600)])
def test_a_duty_cycle_keeps_the_samples_of_the_unbroken_record(record, every):
    gaps = EVERYTHING["gaps"] | {"record": record, "every": every}
    whole = span(load_scenario(EVERYTHING), "a", 0, 15600)
    expected = np.where(np.arange(15600) / 4 % every < record, whole, np.nan)
    scenario = load_scenario(EVERYTHING, gaps=gaps)
    np.testing.assert_array_equal(np.concatenate([values["a"] for _, values in pieces(scenario)]), expected)
    np.testing.assert_array_equal(simulate(EVERYTHING, gaps=gaps, chunk=997)["a"], expected)


def test_frames_that_are_not_recorded_are_not_made():
    scenario = load_scenario(duration="20 years", gaps={"record": "10 min", "every": "1 year"})
    assert [len(time) for time, _ in pieces(scenario, pauses=False)] == [12000] * 20


@pytest.mark.parametrize(
    ("gaps", "message"),
    [
        ({}, "give per_day and duration"),
        ({"record": 600}, "every is required"),
        ({"duration": 600}, "per_day is required"),
        ({"record": 600, "every": 60}, "lower record"),
        ({"record": 0.01, "every": 60}, "raise gaps.record"),
    ],
)
def test_gaps_that_make_no_sense_are_refused(gaps, message):
    with pytest.raises(FatigueError, match=message):
        load_scenario(gaps=gaps)


def test_drag_multiplies_the_response_by_one_plus_drag_times_hs():
    keys = {"duration": "6 h", "sea": {"states": [{"hs": 2, "tp": 8}, {"hs": 10, "tp": 12}]}}
    linear, dragged = (
        signal({"wave_gain": 3, "drag": drag}, **keys).reshape(2, -1) for drag in (0, "0.04/m")
    )
    np.testing.assert_allclose(dragged[:, 600:], linear[:, 600:] * [[1.08], [1.4]], atol=1e-12)
