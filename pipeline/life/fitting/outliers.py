"""Chauvenet's criterion."""

import math

import numpy as np
from scipy.special import ndtr

from pipeline.arrays import Mask
from pipeline.life.fitting.censored import NORMAL, fit_censored
from pipeline.life.fitting.specimens import Specimens

MIN_FAILURES = 5
"""With fewer failures at a level, no life can lie far enough from the mean."""


def chauvenet(tests: Specimens) -> Mask:
    """The failures so far out in log EN that under half a test at their level is expected there.

    It is applied once. Run-outs count in the mean and deviation, as censored lives, and are never rejected.
    """
    rejected = np.zeros(len(tests), dtype=np.bool_)
    for level in tests.levels:
        here = tests.stress_level == level
        group = tests[here]
        if group.failures < MIN_FAILURES:
            continue
        fit = fit_censored(np.ones((len(group), 1)), group.log_life, group.runout, NORMAL)
        if deviation := fit.scale * math.sqrt(group.failures / (group.failures - 1)):
            expected = len(group) * 2 * ndtr(-np.abs(group.log_life - fit.coefficients[0]) / deviation)
            rejected[here] = (expected < 0.5) & ~group.runout
    return rejected
