"""Screening for any curve, from the curve itself."""

import math

import numpy as np

from pipeline.damage.screening.rules import Loading, Rules, Verdict


class WorstCycle(Rules):
    """The static strength, and a bound on the Miner sum that needs no spectrum."""

    name = "worst-cycle"
    title = "Any curve: static strength, and every cycle as the worst"

    def judge(self, loading: Loading) -> list[Verdict]:
        curve = loading.curve
        clause = f"curve {curve.name}"
        lives = curve.log_n(loading.low, loading.high)
        log_n = float(np.where(lives > 0, np.maximum(lives + loading.shift, 0.0), 0.0).min(initial=math.inf))
        bound = loading.cycles * 10 ** -min(log_n, 400.0)
        life = f"log N = {log_n:.4g}" if math.isfinite(log_n) else "unlimited life"
        note = f"{loading.cycles:,.0f} cycles at {life}"
        if loading.shift.any():
            note += ", corrected for frequency"
        if not curve.covers(loading.low, loading.high).all():
            note += "; stress outside the curve is not judged"
        worst = self.verdict("every cycle as the worst", clause, bound / loading.limit, note)
        if all(math.isinf(strength) for strength in curve.strengths):
            return [worst]
        return [self.static(clause, loading, *curve.strengths), worst]
