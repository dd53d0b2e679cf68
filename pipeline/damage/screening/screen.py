"""Screening the cycles of a record or a spectrum by a check's rule sets."""

import math
from dataclasses import replace

from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.damage.frequency_floor import MIN_FREQUENCY, floored
from pipeline.damage.screening.rules import STATIC, Loading, Rules, Verdict
from pipeline.errors import FatigueError


def screen(
    check: Check,
    cycles: Cycles,
    permanent: float,
    static: float,
    observed_seconds: float | None,
    *,
    damage: float | None = None,
    with_rarest: Cycles | None = None,
) -> list[Verdict]:
    """The verdicts of every rule set of `check`.

    Counts are scaled from `observed_seconds` to the reference period; with None they already stand for it.
    `damage` is the exact Miner sum of the observed time, if `cycles` are only a condensed spectrum.
    `with_rarest` are the cycles of that sum, if `cycles` lack those that are unlikely to come even once.
    """
    if observed_seconds is not None and not 0 < observed_seconds < math.inf:
        raise FatigueError(f"screening needs an observed time above 0 s, not {observed_seconds:g}")
    scale = 1.0 if observed_seconds is None else check.reference_period / observed_seconds
    summed = cycles if with_rarest is None else with_rarest
    own_damage = check.scaled_damage(summed, permanent, static)  # also refuses unsound cycles
    exact = own_damage if damage is None else damage
    verdicts = []
    for rules in check.rule_sets:
        factors, total = rules.factors(check.load_factors), scale * exact
        if demanded := _demanded(check, rules):
            anew = demanded.scaled_damage(_as_corrected(check, summed), permanent, static)
            # What condensing lost at the check's own factors is taken to be lost at these too.
            total = scale * (anew * max(exact / own_damage, 1.0) if own_damage else max(anew, exact))
        low, high = (factors.applied(side, permanent, static) for side in (cycles.min, cycles.max))
        count, shift = scale * cycles.count * (low < high), check.correction.shift(cycles.frequency)
        low, high, count, shift = (column[cycles.count > 0] for column in (low, high, count, shift))
        estimated = bool(demanded) and damage is not None
        found = rules.judge(
            Loading(low, high, count, check.curve, total, check.limit, factors, shift, estimated)
        )
        verdicts += [_beside_the_sum(one) if total > check.limit else one for one in found]
    return verdicts


def _demanded(check: Check, rules: Rules) -> Check | None:
    """The check as the rules of its own curve demand it; None if it is that already."""
    if rules.name != check.curve.name or not rules.factored:
        return None
    factors = rules.factors(check.load_factors)
    turned_off = rules.corrected and not check.correction.exponent
    if factors == check.load_factors and not turned_off:
        return None
    correction = True if turned_off else check.frequency_correction
    return check.model_copy(update={"load_factors": factors, "frequency_correction": correction})


def _as_corrected(check: Check, cycles: Cycles) -> Cycles:
    """Under a check with no correction, the frequencies may not have met their floor yet."""
    if check.correction.exponent:
        return cycles
    return replace(cycles, frequency=floored(cycles.frequency, MIN_FREQUENCY))


def _beside_the_sum(verdict: Verdict) -> Verdict:
    """A rule of thumb that is met must not be read as a pass where the Miner sum fails."""
    misleads = verdict.passed and not verdict.rule.endswith(STATIC)
    return verdict.noting("the Miner sum is over its limit all the same") if misleads else verdict
