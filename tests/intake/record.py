"""One minute of a sine at 50 Hz, with its damage and life by hand."""

import warnings

import numpy as np
import pandas as pd

import pipeline

STRESS = 40 * np.sin(2 * np.pi * np.arange(3001) / 100)
STAMPS = pd.date_range("2026", periods=len(STRESS), freq="20ms")
KEYS = {"slopes": 3, "reference_range": 100, "reference_cycles": 2e6}
CURVE = pipeline.curve("power-law", **KEYS)
CURVE_OPTIONS = ("--curve", "power-law", *(f"--set={key}={value}" for key, value in KEYS.items()))
DAMAGE = (29.5 * 0.8**3 + 0.4**3) / 2e6
"""29.5 cycles of 80 MPa, and two halves of 40."""
LIFE = (1 - DAMAGE) / DAMAGE * 60.02 / 31_557_600
KSI = 6.894757293
_OF_ANY_SHORT_RECORD = ("short_record", "life_not_determined", "service_assumed", "uneven_seasons")


def codes(function, *arguments, **keys):
    """The result of a call, and the codes of its findings. They must point at the caller."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = function(*arguments, **keys)
    assert {one.filename for one in seen} <= {__file__}
    return result, [one.message.code for one in seen if one.message.code not in _OF_ANY_SHORT_RECORD]


def write_record(path, header, values):
    pd.DataFrame({"time [s]": np.arange(len(values)) / 50, header: values}).to_csv(path, index=False)
    return path
