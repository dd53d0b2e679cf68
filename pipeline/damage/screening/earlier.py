"""The screening rules that Siemes (1988) reviews in Part I, chapter 2."""

import math

import numpy as np

from pipeline.curves.dnv_1977 import Dnv1977Strength
from pipeline.curves.levels import levels
from pipeline.curves.parameters import ConcreteStrength
from pipeline.damage.screening.rules import Loading, Rules, Verdict

PART_I = "Siemes (1988), I"


class Dnv1977Rules(Rules, Dnv1977Strength):
    """Fatigue is negligible if any one criterion is met."""

    name = "dnv-1977"
    title = "DNV Rules 1977, concrete"

    def judge(self, loading: Loading) -> list[Verdict]:
        clause, test = f"{PART_I} 2.3", "no tension, stress <= 0.5 f_d"
        low_stress = self.stress_within(test, clause, loading.compression, self.f_d / 2)
        if loading.tension:
            low_stress = self.verdict(test, clause, math.inf, f"tension up to {loading.tension:.4g} MPa")
        few = self.few_cycles("few cycles", clause, loading, 10_000, reach=True)
        return [low_stress, few, self._frequent_range(clause, loading)]

    def _frequent_range(self, clause: str, loading: Loading) -> Verdict:
        """The strength at 2e6 cycles is that of the rules' own curve, at each cycle's minimum."""
        test = "range at 10,000 cycles <= strength at 2e6"
        _, s_min = levels(-loading.low, -loading.high, self.f_d)
        allowed = np.maximum(1 - s_min, 0.0) * (1 - math.log10(2e6) / self.c) * self.f_d
        ranges = loading.high - loading.low
        order = np.argsort(np.divide(allowed, ranges, out=np.full_like(ranges, np.inf), where=ranges > 0))
        frequent = order[np.cumsum(loading.count[order]) >= 10_000]
        return self.worst_within(test, clause, ranges[frequent], allowed[frequent], loading.tension_ignored)


class Fip1985(Rules):
    """Fatigue is negligible if either criterion is met."""

    name = "fip-1985"
    title = "FIP Recommendations 1985, concrete"
    factored = False

    f_ck: ConcreteStrength
    """Characteristic compressive cylinder strength."""

    def judge(self, loading: Loading) -> list[Verdict]:
        clause, more = f"{PART_I} 2.5", loading.tension_ignored
        return [
            self.few_cycles("few cycles", clause, loading, 1000, reach=False),
            self.stress_within("stress <= 0.5 f_ck", clause, loading.compression, self.f_ck / 2, more),
        ]


class Gtg15(Rules):
    """The review gives the number of cycles from which the procedure applies, but not its stress limits."""

    name = "gtg-15"
    title = "CEB GTG 15 of 1987, number of cycles"

    def judge(self, loading: Loading) -> list[Verdict]:
        return [self.few_cycles("few cycles", f"{PART_I} 2.9", loading, 10_000, reach=True)]


class DutchBridges1988(Rules):
    """Concrete only: the draft's limits for steel are Table A of `tno-bars`."""

    name = "dutch-bridges-1988"
    title = "Dutch draft rules for bridges 1988, concrete"
    factored = False

    f_ck: ConcreteStrength
    """Characteristic compressive strength."""

    def judge(self, loading: Loading) -> list[Verdict]:
        test, more = "stress <= 0.25 f_ck", loading.tension_ignored
        return [self.stress_within(test, f"{PART_I} 2.8", loading.compression, self.f_ck / 4, more)]
