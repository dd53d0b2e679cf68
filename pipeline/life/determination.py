"""Whether a record by itself, at its observed rate, can determine the life.

The limits were set on 20 years of sea states at two buoys; docs/validation.md has the measured outcome.
"""

import math
from collections.abc import Callable

import numpy as np

from pipeline.arrays import DAY, NS
from pipeline.life.bootstrap import MIN_DAYS
from pipeline.life.history import History

STEEP = 6.0
"""A curve is steep if damage grows with the stress to a higher power than this."""
_GENTLE = 3.5
_STORMY = 1.5
"""The load is of the weather if its roughest day is this many times as rough as a middling one."""
_THREE_SEASONS = 250 * DAY * NS


def steepness(damage_at_load: Callable[[float], float]) -> float:
    """The power of the stress with which the damage grows; infinite while there is none."""
    if not (damage := damage_at_load(1.0)):
        return math.inf
    return math.log(max(damage_at_load(1.05) / damage, 1.0)) / math.log(1.05)


def doubt_of(
    days: History, damage_at_load: Callable[[float], float] | None, has_interval: bool
) -> str | None:
    """Why this daily history leaves the life open; None if it does not. The slope is 3 by default."""
    if len(days.start) < MIN_DAYS:
        return f"the record has under {MIN_DAYS} days"
    whole = days.observed >= np.median(days.observed) / 2
    roughness = (
        np.sqrt(days.mean_square[whole] / days.observed[whole].clip(1e-9))
        if len(days.mean_square)
        else np.ones(1)
    )
    stormy = roughness.max() > _STORMY * np.median(roughness)
    if stormy and days.end[-1] - days.start[0] < _THREE_SEASONS:
        return "the load changes from day to day, and the record lacks some of the seasons"
    slope = steepness(damage_at_load) if damage_at_load else 3.0
    # Concrete in tension is flat at low stress, so that its damage is spread until a storm comes.
    if stormy and damage_at_load and slope < STEEP < steepness(lambda load: damage_at_load(2 * load)):
        return "the curve turns steep above the stress that was seen, so that one worse storm would rule"
    total = days.damage.sum()
    worst_days = np.sort(days.damage)[-3:].sum() / total if total else float(stormy)
    most = 1.0 if slope <= _GENTLE else 0.9 if not stormy else 0.5 if slope < STEEP else 0.2
    if worst_days > most or (total and not has_interval):
        return (
            "a few days hold most of the damage, so that one storm or load worse than those seen would rule"
        )
    return None
