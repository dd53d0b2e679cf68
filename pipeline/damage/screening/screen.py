"""Screening the cycles of a record or a spectrum by a check's rule sets."""

import math

from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.damage.load_factors import LoadFactors
from pipeline.damage.screening.rules import Loading, Verdict
from pipeline.errors import FatigueError


def screen(
    check: Check,
    cycles: Cycles,
    permanent: float,
    static: float,
    observed_seconds: float | None,
    *,
    damage: float | None = None,
) -> list[Verdict]:
    """The verdicts of every rule set of `check`.

    Counts are scaled from `observed_seconds` to the reference period; with None they already stand for it.
    `damage` is the exact Miner sum of the observed time, if `cycles` are only a condensed spectrum.
    """
    if observed_seconds is not None and not 0 < observed_seconds < math.inf:
        raise FatigueError(f"screening needs an observed time above 0 s, not {observed_seconds:g}")
    scale = 1.0 if observed_seconds is None else check.reference_period / observed_seconds
    own_damage = check.scaled_damage(cycles, permanent, static)  # also refuses unsound cycles
    total = scale * (own_damage if damage is None else damage)
    verdicts = []
    for rules in check.rule_sets:
        factors = check.load_factors if rules.factored else LoadFactors()
        low, high = (factors.applied(side, permanent, static) for side in (cycles.min, cycles.max))
        occurs, count = cycles.count > 0, scale * cycles.count * (low < high)
        loading = Loading(low[occurs], high[occurs], count[occurs], check.curve, total, check.limit)
        verdicts += rules.judge(loading)
    return verdicts
