"""A store compares fingerprints, so one changes exactly where the damage of version 0.1.0 was corrected."""

import json
from pathlib import Path

import pytest

from pipeline.curves.catalogue import CURVES
from pipeline.damage.check import Check
from tests.damage.earlier_damage import pinned

RELEASED = json.loads(Path(__file__).with_name("earlier_damage.json").read_text(encoding="utf-8"))


def test_every_curve_is_pinned():
    assert {row["keys"]["curve"] for row in RELEASED} == set(CURVES)


@pytest.mark.parametrize("row", RELEASED, ids=[row["keys"]["curve"] for row in RELEASED])
def test_the_fingerprint_changes_with_the_damage_and_the_earlier_keys_restore_both(row):
    check = Check.parse(row["keys"])
    now, earlier = pinned(check), check.earlier_keys()
    corrected = now["log_n"] != pytest.approx(row["log_n"], abs=1e-7)
    assert (now["fingerprint"] != row["fingerprint"]) == corrected == bool(earlier)
    assert not earlier.keys() & row["keys"].keys()
    for restored in (check.with_earlier_keys(), Check.parse(row["keys"] | earlier)):
        assert json.dumps(pinned(restored)["fingerprint"]) == json.dumps(row["fingerprint"])
        assert pinned(restored)["log_n"] == pytest.approx(row["log_n"], abs=1e-7)
        assert restored.earlier_keys() == {}
        assert restored.description.rebuilt().fingerprint() == restored.fingerprint()


@pytest.mark.parametrize(
    ("keys", "earlier"),
    [
        ({"curve": "en1992-2", "f_ck": 35}, {"alpha_cc": 1}),
        ({"curve": "dnv-c502-bars"}, {"detail": "straight", "gamma_m": 1}),
        ({"curve": "fib-2010", "f_ck": 80, "age": "1 year"}, {"high_strength_ageing": False}),
        ({"curve": "en1992-bars", "detail": "welded"}, {"straight_bar_cap": False}),
        ({"curve": "en1992-bars", "detail": "welded", "straight_bar_cap": True}, {}),
    ],
)
def test_the_earlier_keys_are_those_left_unset(keys, earlier):
    assert Check.parse(keys).earlier_keys() == earlier


@pytest.mark.parametrize(
    ("keys", "new", "changes"),
    [
        ({"curve": "aas-jakobsen", "f_cm": 45}, {"test_frequency": 6}, True),
        ({"curve": "aas-jakobsen", "f_cm": 45, "frequency_correction": True}, {"test_frequency": 6}, True),
        ({"curve": "aas-jakobsen", "f_cm": 45, "frequency_correction": False}, {"test_frequency": 6}, False),
        ({"curve": "power-law", "slopes": 3, "log_a": 12}, {"test_frequency": 6}, False),
        ({"curve": "en1992-bars"}, {"corroding": True}, True),
        ({"curve": "en1992-bars", "detail": "coupler"}, {"corroding": True}, False),
    ],
)
def test_a_new_key_enters_the_fingerprint_where_it_changes_the_damage(keys, new, changes):
    without, given = pinned(Check.parse(keys)), pinned(Check.parse(keys | new))
    assert (without["fingerprint"] != given["fingerprint"]) == (without["log_n"] != given["log_n"]) == changes
