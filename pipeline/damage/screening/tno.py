"""The levels of the TNO procedure: Siemes (1988), Part II, 5.1, 5.3 and 5.5."""

import math
from collections.abc import Iterable, Iterator

from pipeline.curves.tno import FATIGUE_LIMIT, TnoSteel, TnoStrength
from pipeline.damage.load_factors import NAMED_SETS, LoadFactors
from pipeline.damage.screening.rules import Loading, Rules, Verdict

PART_II = "Siemes (1988), II"
LEAST_FACTORS = NAMED_SETS["tno"] | {"permanent": 0.9}
"""The load factors of 3.3. A permanent load takes 0.9 only if the check says that it is favourable."""
_THIRD = "level 3, Miner sum"
_DOUBT = 1.2
"""An estimated sum that is within this factor of its limit decides nothing."""


def failed_third_level(verdicts: Iterable[Verdict]) -> Verdict | None:
    """That level is a Miner sum too, and with its own factors it can fail where the check's sum passes."""
    return next((one for one in verdicts if one.rule.endswith(_THIRD) and not one.passed), None)


class Levels(Rules):
    """The procedure judges design loads, and 3.3 puts its factors on measured loads too."""

    def factors(self, given: LoadFactors) -> LoadFactors:
        return LoadFactors(**{key: max(getattr(given, key), least) for key, least in LEAST_FACTORS.items()})

    def judge(self, loading: Loading) -> list[Verdict]:
        static, *second = self._on_stress(loading)
        factors = ", ".join(f"{factor:g}" for factor in loading.factors.as_json().values())
        static, *rest = (
            one.noting(f"load factors {factors}") for one in (static, *second, *self._third(loading))
        )
        return [static, self._first(loading), *rest]

    def _on_stress(self, loading: Loading) -> list[Verdict]:
        """The static check, and then the criteria of the second level."""
        raise NotImplementedError

    def _first(self, loading: Loading) -> Verdict:
        return self.few_cycles("level 1, few cycles", f"{PART_II} 5.3.1", loading, 1000, reach=False)

    def _third(self, loading: Loading) -> list[Verdict]:
        """Only on the procedure's own curve is the check's Miner sum the third level."""
        if loading.curve.name != self.name:
            return []
        note = f"Miner sum {loading.damage:.4g} against {loading.code_limit:g}"
        used = loading.damage / loading.code_limit
        if loading.estimated:
            note += ", estimated"
            if 1 / _DOUBT < used < _DOUBT:
                note += ' and too near the limit to decide: count it with load_factors = "tno"'
        return [self.verdict(_THIRD, f"{PART_II} 5.5", used, note)]


class TnoLevels(Levels, TnoStrength):
    """Static check, then three levels; any one level that passes is enough by the procedure."""

    name = "tno"
    title = "TNO procedure, concrete: static check and three levels"
    corrected = True

    def judge(self, loading: Loading) -> list[Verdict]:
        static, first, *rest = super().judge(loading)
        if self.gamma_m < (own := TnoStrength.model_fields["gamma_m"].default):
            lower = f"gamma_m {self.gamma_m:g} is below the procedure's {own:g}"
            static, *rest = (one.noting(lower) for one in (static, *rest))
        if not self.large_normal_force:
            static = static.noting("no large normal force is assumed")
        return [static, first, *rest]

    def _on_stress(self, loading: Loading) -> list[Verdict]:
        return [self.static(f"{PART_II} 5.1", loading, *self.design_strengths), *self._second(loading)]

    def _second(self, loading: Loading) -> Iterator[Verdict]:
        """Every cycle is taken to span from the least compression of all to the greatest."""
        strength, tensile_strength = self.design_strengths
        peak, log_n = loading.compression, math.log10(max(loading.cycles, 1.0))
        ratio = max(-float(loading.high.max()), 0.0) / peak if peak else 0.0
        allowed = {
            "Smax <= 0.25": (FATIGUE_LIMIT, ""),
            "Smax <= 1 - log n / 12": (1 - log_n / 12, "; can pass what the Miner sum fails"),
            "Smax <= 1 - sqrt(1 - R) log n / 10": (1 - math.sqrt(1 - ratio) * log_n / 10, ""),
        }
        clause, ignored = f"{PART_II} 5.3.2", loading.tension_ignored
        for test, (level, more) in allowed.items():
            yield self.stress_within(f"level 2, {test}", clause, peak, level * strength, more + ignored)
        if loading.tension:
            limit = FATIGUE_LIMIT * tensile_strength
            yield self.stress_within("tension <= 0.25 fdv", f"{PART_II} 4.1", loading.tension, limit)


class TnoBarLevels(Levels, TnoSteel):
    """The levels for FeB 500 bars, with Table A, which is taken from the Dutch bridge draft of 1988."""

    name = "tno-bars"
    title = "TNO procedure, bars: static check, three levels and Table A"

    def _on_stress(self, loading: Loading) -> list[Verdict]:
        stress_range, share = {
            "straight": (200, 65),
            "hook": (150, 50),
            "butt-weld": (120, 40),
            "cross-weld": (120, 40 if self.steel == "HW" else 35),
        }[self.detail]
        clause, total = f"{PART_II} 5.3.3, Table A", max(loading.tension, loading.compression)
        of_total = f"level 2, range <= {share} % of the total"
        return [
            self.static(f"{PART_II} 5.1", loading, 500.0, 500.0),
            self.stress_within(of_total, clause, loading.range, share / 100 * total),
            self.stress_within("level 2, range", clause, loading.range, stress_range),
        ]
