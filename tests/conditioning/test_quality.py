import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.conditioning.quality import qartod_flags
from pipeline.conditioning.sample_statistics import sample_statistics
from tests.conditioning.signals import conditioned, findings, noise, recipe, sampled, sea, trucks


def half_sine(samples):
    return np.sin(np.pi * np.arange(1, samples + 1) / (samples + 1))


def freak_wave():
    values, t = sea(rate=2), np.arange(-20, 21) / 2
    values[1000:1041] += 10 * np.cos(2 * np.pi * t / 8) * np.exp(-((t / 4) ** 2))
    return values


SOUND = {
    "sea": sea(),
    "coarse sea": sea(10_800, rate=1),
    "quantised sea": np.round(sea() * 8),
    "freak wave": freak_wave(),
    "white noise": noise(200_000),
    "coarse sine": np.sin(np.arange(5000) * 2 * np.pi / 3.1),
    "sine at four samples a cycle": np.tile([0.0, 1, 0, -1], 500),
    "quantised sine": np.round(100 * np.sin(np.arange(20_000) * 2 * np.pi / 200)),
    "square wave": np.tile(np.repeat([0.0, 1], 50), 50),
    "held between updates": np.repeat(sea(rate=2), 10),
    "counts": np.round(noise(100_000) * 0.6),
    "night": np.round(noise(200_000) * 0.14),
    "night with drift": np.round(np.linspace(0, 6, 200_000) + noise(200_000) * 0.05),
    "trucks": trucks(half_sine(20)),
    "trucks of three samples": trucks(half_sine(3)),
    "trucks on noise": trucks(half_sine(4)) + noise(36_000) * 0.1,
    "trucks in counts": np.round(trucks(half_sine(5)) + noise(36_000) * 0.2),
    "abrupt trucks": trucks(1 + 0.05 * np.sin(np.arange(60))),
    "a truck cut by the end": trucks(half_sine(5))[: 1200 + 2400 * 10 + 1],
    "a step": sea() + 50 * (np.arange(24_000) > 9000),
}


@pytest.mark.parametrize("name", SOUND)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 3e-4)])
def test_sound_signals_pass_untouched(name, scale, offset):
    assert findings(conditioned(SOUND[name] * scale + offset)) == {}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, -0.0, 1.0]), min_size=1, max_size=80))
def test_the_statistics_agree_with_numpy(values):
    found, steps = sample_statistics(np.array(values), 4.0), np.abs(np.diff(values))
    assert (found.low, found.high, found.ties) == (min(values), max(values), np.sum(steps == 0))
    dwarfing = [i + 1 for i in range(4, len(steps)) if steps[i] / 4 > steps[i - 4 : i].max()]
    assert found.jumps[5:].tolist() == dwarfing


@pytest.mark.parametrize("base", ["sea", "quantised sea", "white noise", "trucks", "night"])
@pytest.mark.parametrize(
    "spikes",
    [
        {500: 1},
        {500: -1},
        {500: 1, 501: 0.7},
        {500: 1, 501: -1},
        {500: 1, 510: 1, 520: -1},
        {0: 1},
        {1: -1},
        {19_999: 1},
        {19_998: -1, 19_999: -1},
    ],
)
def test_spikes_are_found_kept_and_removable(base, spikes):
    values, where = SOUND[base][:20_000].copy(), list(spikes)
    values[where] += 6 * max(np.ptp(values), 2) * np.array(list(spikes.values()))
    kept = conditioned(values)
    assert (kept.suspects.tolist(), findings(kept)) == (where, {"spikes": len(where)})
    np.testing.assert_array_equal(kept.stress, values)
    removed = conditioned(values * 1e6, units={"x": "Pa"}, quality={"spikes": "remove"})
    assert (len(removed.suspects), findings(removed)) == (0, {"removed": len(where)})
    np.testing.assert_allclose(removed.stress, np.delete(values, where))
    assert not conditioned(values, quality={"spikes": "ignore"}).counts.spikes


def test_a_spike_beside_a_gap_is_found_but_a_lone_crest_between_gaps_is_not():
    values = sea()
    crest = values[:10_000].argmax()
    values[crest - 30 : crest] = values[crest + 1 : crest + 31] = values[20_001:20_500] = np.nan
    values[20_000] = 30
    result = conditioned(values)
    assert result.stress[result.suspects].tolist() == [30]


def test_a_short_drop_to_a_held_value_is_suspect():
    values = sea() + 100
    values[700:740] = 0
    assert conditioned(values).suspects.tolist() == list(range(700, 740))


def test_codes_ranges_and_exclusions():
    values = [
        1,
        -9999,
        float(np.float32(-99.9)),
        9.969209968386869e36,
        np.nan,
        np.inf,
        -np.inf,
        11,
        10,
        2,
        99,
    ]
    quality = {"missing": [-9999, -99.9, 9.97e36], "valid_range": [0, "10000 kPa"], "exclude": [[9, "1 min"]]}
    result = conditioned(sampled(values, rate=1), quality=quality)
    assert result.stress.tolist() == [1, 10]
    assert findings(result) == {"missing": 4, "out_of_range": 3, "excluded": 2}


@pytest.mark.parametrize("code", [-9999, 7999, -7999, -999, float(np.float32(-999.9)), 9.97e36])
def test_undeclared_codes_are_counted(code):
    values = sea()
    values[[100, 5000, 5001, 5002]] = code
    other = "out_of_range" if code > 1e30 else "spikes"
    assert findings(conditioned(values)) == {"undeclared": 4, other: 4}


def test_a_real_peak_that_equals_a_code_is_not_one():
    values = sea()
    assert findings(conditioned(np.round(values / values.max() * 999))) == {}


@pytest.mark.parametrize("base", ["sea", "quantised sea", "white noise"])
@pytest.mark.parametrize(("first", "stop"), [(5000, 7000), (0, 3000), (15_000, 24_000)])
@pytest.mark.parametrize("level", [0.5, 500])
def test_a_stuck_sensor_is_a_gap(base, first, stop, level):
    values = SOUND[base][:24_000].copy()
    values[first:stop] = level
    result = conditioned(values)
    assert findings(result) == {"stuck": stop - first}
    assert level not in result.stress
    assert not conditioned(values, quality={"flat_duration": "10 min"}).counts.stuck


def test_dropouts_and_a_glitch_do_not_revive_a_stuck_sensor():
    values = sea()
    values[5000:15_000] = 0.25
    values[7000:7010], values[9000] = np.nan, 40
    assert findings(conditioned(values)) == {"stuck": 9989, "missing": 10, "spikes": 1}


def test_a_constant_record_is_never_silent():
    assert findings(conditioned(np.zeros(2000))) == {"stuck": 2000}
    assert findings(conditioned(np.zeros(100))) == {"constant": 100}
    assert findings(conditioned(np.zeros(2000), quality={"flat_lines": "ignore"})) == {"constant": 2000}


@pytest.mark.parametrize(
    ("base", "limit"), [(sea(), 1.5), (sea(), sea().max() - 0.1), (np.round(sea() * 200), 300)]
)
def test_clipped_samples_are_counted_and_kept(base, limit):
    values = base.clip(max=limit)
    assert findings(conditioned(values)) == {"clipped": np.sum(base >= limit)}
    values[base.argmin()] = 20 * limit
    assert findings(conditioned(-values)) == {"clipped": np.sum(base >= limit), "spikes": 1}


def test_qartod_flags():
    values = sea()
    values[[100, 200, 300]] = np.nan, 500, 30
    values[1000:3000] = 0
    expected = np.ones(len(values))
    expected[:20], expected[[100, 200, 300]], expected[1000:3000] = 2, (9, 4, 3), 4
    limits = recipe({"valid_range": [-99, 99], "exclude": [{"end": 1}]}).gauges[0].limits
    np.testing.assert_array_equal(qartod_flags(sampled(values), limits), expected)


@pytest.mark.parametrize(
    ("file", "options", "first", "rate", "alarms"),
    [
        ("wafo_sea.dat", {"sep": r"\s+", "header": None}, 1, 4, 0),
        ("spotter_displacement.csv", {}, 7, 2.5, 0),
        ("catman_strain_gauges.asc", {"sep": "\t", "skiprows": 38, "header": None}, 1, 50, 0),
        ("scb_fibre_strain_20220901-1030.txt.gz", {"sep": "\t"}, 4, 20, 1e-4),
    ],
)
def test_measured_records(public_records, file, options, first, rate, alarms):
    columns = (
        pd.read_csv(public_records / file, encoding="latin-1", **options).iloc[:, first:].to_numpy(float).T
    )
    flagged = detected = injected = 0
    for values in columns:
        found = findings(conditioned(sampled(values, rate)))
        flagged += found.pop("spikes", 0)
        assert found == {}
        where = np.arange(100, len(values), 211)
        spiked = values.copy()
        spiked[where] += 10 * values.std() * (-1) ** where
        detected += np.isin(where, conditioned(sampled(spiked, rate)).suspects).sum()
        injected += len(where)
    assert flagged <= alarms * columns.size
    assert detected >= 0.99 * injected
