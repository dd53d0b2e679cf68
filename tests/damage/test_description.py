"""Descriptions of checks, as a store keeps them and reads them back."""

import json
import math
from types import SimpleNamespace

import pytest

from pipeline.damage.check import Check, CheckDescription
from pipeline.json_form import from_json, json_form
from tests.curves.examples import EXAMPLES


def read_back(check):
    stored = json_form(check.description)
    read = from_json(CheckDescription, json.loads(json.dumps(stored, allow_nan=False)))
    assert json_form(read) == stored
    return read


@pytest.mark.parametrize("correction", [False, True, "full"])
def test_every_curve_is_rebuilt_from_its_stored_description(correction):
    for name, parameters in EXAMPLES:
        keys = {"curve": name, **parameters, "load_factors": "tno", "frequency_correction": correction}
        check = Check.parse(keys)
        assert read_back(check).rebuilt().fingerprint() == check.fingerprint()


def test_a_python_object_is_read_back_whatever_it_declares_and_is_not_rebuilt():
    own = SimpleNamespace(log_n=lambda low, high: 6.0, kind="mean", verified="partly", miner_limit=math.inf)
    read = read_back(Check.parse({"curve": own}))
    assert math.isnan(read.miner_limit)
    assert read.rebuilt() is None
