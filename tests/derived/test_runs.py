"""What a run keeps in its store, and what is derived from that, against closed forms."""

import math
from statistics import NormalDist

import pytest

import pipeline
from tests.derived.by_hand import (
    CONCRETE,
    STEEL,
    analysed,
    config,
    moment,
    notched,
    notched_concrete_damage,
    result,
    steel_damage,
    summary_of,
    write,
)


@pytest.mark.parametrize(
    ("channel", "check", "loading"),
    [
        ({"static": -2}, {}, (-12, 1, 24)),
        ({"permanent": -11}, {}, (-11, 1, 24)),
        ({"scf": 1.5}, {}, (-10, 1.5, 24)),
        ({}, {"load_factors": {"fluctuating": 1.3}}, (-10, 1.3, 24)),
        ({}, {"gamma_m": 1.5}, (-10, 1, 20)),
    ],
    ids=["static", "permanent", "scf", "load factors", "material factor"],
)
def test_a_changed_setting_never_leaves_the_old_damage(tmp_path, channel, check, loading):
    files = {"files": write(tmp_path / "a.csv", a=notched(100))}

    def damage(channel, check):
        settings = config(tmp_path, CONCRETE | check, {"permanent": -10} | channel, input=files)
        return result(summary_of(pipeline.run(settings)))["damage_uncorrected"]

    assert damage({}, {}) == pytest.approx(notched_concrete_damage(100, -10), rel=1e-9)
    assert damage(channel, check) == pytest.approx(notched_concrete_damage(100, *loading), rel=1e-9)


def test_a_last_sample_on_the_edge_of_a_block_is_counted(tmp_path):
    stress = notched(900)
    stress[-1] = -26  # at 3600 s, so that the last half cycle has a range of 30 in place of 10
    files = {"files": write(tmp_path / "a.csv", a=stress)}
    summary = summary_of(pipeline.run(config(tmp_path, STEEL, input=files, segmentation={"block": "1 h"})))

    assert summary["channels"]["a"]["samples"] == 3601
    assert result(summary)["largest_range"] == 30
    assert result(summary)["damage"] == pytest.approx(steel_damage(900) + (30**3 - 10**3) / 2e9, rel=1e-9)


def test_the_comparison_puts_a_notched_wave_in_the_middle_band(tmp_path):
    pipeline.run(config(tmp_path, STEEL, input={"files": write(tmp_path / "a.csv", a=notched(100))}))
    (band,) = pipeline.compare(tmp_path / "store.zarr").bandwidths.to_dict("records")

    assert (band["irregularity_from"], band["irregularity_to"]) == (0.4, 0.6)  # one crossing, two peaks
    ratios = [band[key] for key in ("ratio", "ratio_counting", "ratio_spanning", "ratio_frequency")]
    expected = moment("rainflow") / moment("tno")
    assert ratios == pytest.approx([expected, expected, 1, 1], rel=1e-9)


def test_reliability_takes_the_factors_off_every_load():
    curve = STEEL | {"mean_stress": "goodman", "f_u": 400}
    found = result(
        analysed(10 * notched(100), curve, permanent=50, static=100, check={"load_factors": "tno"})
    )

    def damage(resting, scale):
        ranges = (
            scale * size / (1 - (resting + scale * mean) / 400) for size, mean in ((100, -10), (20, 30))
        )
        return 100 * sum(size**3 for size in ranges) / 1e9

    factored, unfactored = damage(50 + 1.2 * 100, 1.3), damage(150, 1)
    assert found["damage"] == pytest.approx(factored, rel=1e-9)
    assert found["reliability"]["beta"] == pytest.approx(-math.log10(unfactored) / 0.2)
    assert found["reliability"]["target_damage"] == pytest.approx(10 ** (-3.6 * 0.2) * factored / unfactored)


def test_the_system_has_one_member_for_each_check_by_its_method_of_record(tmp_path):
    scales = {"a": 15, "b": 16}
    file = write(tmp_path / "a.csv", **{name: scale * notched(100) for name, scale in scales.items()})
    settings = config(tmp_path, STEEL | {"method": "tno"}, input={"files": file}, channels={"a": {}, "b": {}})
    system = summary_of(pipeline.run(settings))["system"]

    betas = [-math.log10(scale**3 * steel_damage(100, "tno")) / 0.2 for scale in scales.values()]
    assert system["members"] == 2
    assert system["beta_correlated"] == pytest.approx(min(betas))
    assert system["failure_probability_independent"] == pytest.approx(
        1 - math.prod(map(NormalDist().cdf, betas))
    )


@pytest.fixture(scope="module")
def half_spent(tmp_path_factory):
    """A store in which TNO, the method of record, finds 0.2 on top of a prior 0.3. Rainflow finds 0.2016."""
    folder = tmp_path_factory.mktemp("half_spent")
    check = STEEL | {"method": "tno", "log_a": math.log10(100 * moment("tno") / 0.2)}
    files = {"files": write(folder / "a.csv", a=notched(100))}
    pipeline.run(config(folder, check, input=files, life={"prior_damage": 0.3}))
    return folder / "store.zarr"


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        ("damage>0.499", 4),
        ("damage>0.501", 0),
        ("life<1003 s", 4),  # 401 s did 0.2, so the 0.5 that is left lasts 1002.5 s
        ("life<1002 s", 0),
        ("coverage<1", 0),
    ],
)
def test_limits_judge_the_total_by_the_method_of_record(fatigue, half_spent, limit, code):
    assert fatigue("status", half_spent, "--fail-on", limit).code == code
