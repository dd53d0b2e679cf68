import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import curve
from pipeline.damage.check import Check
from pipeline.errors import FatigueError
from tests.curves.examples import EXAMPLES

TNO = {"curve": "tno", "f_ck": 30}
STEEL = {"curve": "dnv-c203", "detail": "D", "environment": "air"}


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_assess_is_count_over_n_at_the_design_stress(name, parameters):
    check = Check(curve=name, **parameters, load_factors="tno", frequency_correction=True)
    rng = np.random.default_rng(1)
    size = 100 if check.sn.material == "steel" else 4
    low, high = np.sort(rng.normal(0, size, (2, 500)), axis=0)
    count, frequency = rng.uniform(0, 9, 500), 10 ** rng.uniform(-3, 1, 500)
    harm = check.assess(low, high, count, frequency, -3.0, -1.0)

    design = -4.2 + 1.3 * low, -4.2 + 1.3 * high
    log_n = check.sn.log_n(*design)
    slowed = np.maximum(log_n + 0.65 * np.log10(np.minimum(frequency, 1)), 0)
    np.testing.assert_allclose(harm.uncorrected, count * 10**-log_n, rtol=1e-12, atol=1e-290)
    np.testing.assert_allclose(harm.damage, count * 10**-slowed, rtol=1e-12, atol=1e-290)
    assert (harm.static == (log_n == 0)).all()
    assert (harm.uncovered == ~check.sn.covers(*design)).all()


def test_a_cycle_has_the_same_damage_whatever_it_is_assessed_with():
    check, rng = Check(**TNO), np.random.default_rng(2)
    table = np.vstack([np.sort(rng.normal(-9, 4, (2, 99)), axis=0), rng.uniform(0.01, 2, (2, 99))])
    assert check.assess(*table).damage.tolist() == [check.assess(*row).damage[0] for row in table.T]


@pytest.mark.parametrize(
    ("settings", "slow", "fast"),
    [
        (TNO, 10**0.65, 1),
        ({**TNO, "frequency_correction": False}, 1, 1),
        ({**TNO, "frequency_correction": "full"}, 10**0.65, 10**-0.65),
        ({"curve": "en1992-2", "f_ck": 30}, 1, 1),
        ({"curve": "en1992-2", "f_ck": 30, "frequency_correction": True}, 10**0.65, 1),
    ],
)
def test_frequency_correction(settings, slow, fast):
    harm = Check(**settings).assess(-10, 0, 1, [0.1, 1, 10])
    assert harm.damage / harm.uncorrected == approx([slow, 1, fast])


def test_the_correction_keeps_n_at_one_or_more_and_never_saves_a_static_failure():
    harm = Check(**TNO, frequency_correction="full").assess([-23, -24, -30], 0, 2, [0.001, 100, 100])
    assert harm.damage.tolist() == [2, 2, 2]
    assert harm.static.tolist() == [False, True, True]


def test_harmless_cycles_and_no_cycles_give_exactly_zero():
    assert Check(**TNO).assess([-5, -12], [0, -12], 1e12, 0.1).damage.tolist() == [0, 0]
    assert Check(**TNO).assess([], [], [], []).damage.sum() == 0


@pytest.mark.parametrize(
    ("cycle", "message"),
    [
        ((np.nan, 0, 1, 1), "cycle 1: min and max must be finite"),
        ((-1, np.inf, 1, 1), "must be finite"),
        ((0, -1, 1, 1), "min 0 is above max -1"),
        ((-1, 0, -1, 1), "count must be"),
        ((-1, 0, np.nan, 1), "count must be"),
        ((-1, 0, 1, 0), "frequency must be"),
        ((-1, 0, 1, np.nan), "frequency must be"),
    ],
)
def test_an_unsound_cycle_is_an_error_even_below_the_fatigue_limit(cycle, message):
    with pytest.raises(FatigueError, match=message):
        Check(**TNO).assess(*np.array([(-1, 0, 1, 1), cycle]).T)


def test_a_permanent_stress_of_nan_is_an_error():
    with pytest.raises(FatigueError, match="not finite"):
        Check(**TNO).assess(-1, 0, 1, 1, permanent=np.nan)


@pytest.mark.parametrize(
    ("factors", "stress"),
    [("none", -111), ("tno", -113.3), ("tno-dynamic", -113.4), ({"permanent": 0.9}, -101)],
)
def test_load_factors(factors, stress):
    check = Check(**TNO, load_factors=factors)
    assert check.load_factors.applied(np.array([-1.0]), -100, -10) == approx([stress])
    assert check.factored == (factors != "none")


def test_scaled_damage_scales_the_record_and_the_strength():
    cycles = Cycles.from_table([-2], [0], [1e4])
    # (-4 + 2.5 x (-2, 0)) / 0.75 is -12 to -16 / 3, so R = 4 / 9.
    expected = 1e4 / 10 ** (5 / (5 / 9) ** 0.5)
    assert Check(**TNO).scaled_damage(cycles, -3, -1, load=2.5, strength=0.75) == approx(expected)


def test_defaults_follow_the_curve():
    concrete, steel = Check(curve="dnv-1977", f_ck=30), Check(**STEEL)
    assert (concrete.method_of_record, concrete.limit) == ("tno", 0.2)
    assert (steel.method_of_record, steel.limit) == ("rainflow", 1)
    stated = Check(**STEEL, method="tno", miner_limit=0.1)
    assert (stated.method_of_record, stated.limit) == ("tno", 0.1)


def test_the_fingerprint_holds_what_changes_damage_and_nothing_else():
    same = [{"f_ck": "30000 kPa"}, {"miner_limit": 0.5}, {"method": "rainflow"}, {"screening": []}]
    same += [{"frequency_correction": True}, {"reference_period": "1 year"}]
    other = [{"f_ck": 31}, {"gamma_m": 1}, {"load_factors": "tno"}, {"frequency_correction": "full"}]
    mark = Check(**TNO).fingerprint()
    assert all(Check(**TNO | change).fingerprint() == mark for change in same)
    assert all(Check(**TNO | change).fingerprint() != mark for change in other)
    fitted = {"curve": "power", "m": 16, "c": 42, "strength": 5}
    assert Check(**fitted).fingerprint() == Check(**fitted, kind="median", scatter=0.4).fingerprint()


def test_the_fingerprint_is_the_same_in_another_process():
    code = f"import json, pipeline.damage.check as c; print(json.dumps(c.Check(**{STEEL}).fingerprint()))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == json.dumps(Check(**STEEL).fingerprint())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"f_ck": 30}, "checks.a: curve is required.*tno"),
        ({"curve": "tn0"}, "Did you mean 'tno'"),
        ({"curve": "module:thing"}, "unknown curve"),
        ({**TNO, "load_factor": "tno"}, "Did you mean 'load_factors'"),
        ({**TNO, "gama_m": 1}, "Did you mean 'gamma_m'"),
        ({**TNO, "load_factors": 1.3}, "tno-dynamic.*give numbers"),
        ({**TNO, "load_factors": {"wave": 1.3}}, "permanent, static, fluctuating"),
        ({**TNO, "frequency_correction": "yes"}, 'true .* false or "full"'),
        ({**TNO, "miner_limit": 0}, "miner_limit: .*greater than 0"),
        ({**TNO, "reference_period": 50}, "bare number is in seconds"),
        ({**TNO, "screening": ["aci215"]}, "Did you mean 'aci-215'"),
        ({**TNO, "screening": [3]}, "a name or a table"),
        ({**STEEL, "screening": "aci-215-tendons"}, "f_pu is required"),
        ({**STEEL, "screening": "en1992-2023-bars"}, "diameter is required"),
        ({"curve": curve("tno", f_ck=30), "f_ck": 40}, "unknown key 'f_ck'"),
    ],
)
def test_bad_settings_name_the_key_and_the_remedy(given, message):
    with pytest.raises(FatigueError, match=message):
        Check.parse(given, "checks.a")
