"""The simplified and damage-equivalent verifications of Eurocode 2."""

import math
from typing import ClassVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.bars import BarCurve, BarShape, En1992Detail, En1992DetailOf2023
from pipeline.curves.doubts import Classes
from pipeline.curves.en1992 import (
    CLASSES_2004,
    CLASSES_2023,
    EurocodeStrength,
    Strength2004,
    Strength2023,
    compression_log_n,
)
from pipeline.curves.levels import levels
from pipeline.curves.parameters import ConcreteStrength, Strength
from pipeline.damage.screening.rules import Loading, Rules, Verdict

FIRST, SECOND = "EN 1992-1-1:2004", "EN 1992-1-1:2023"


def _cap_2004(f_ck: float) -> float:
    return 0.9 if f_ck <= 50 else 0.8


def _goodman(s_min: Floats, cap: float) -> Floats:
    return np.minimum(0.5 + 0.45 * s_min, cap)


def _under(limit: float) -> str:
    return f", for a Miner limit of {limit:.3g}" if limit != 1 else ""


class Compression(Rules, EurocodeStrength):
    clauses: ClassVar[tuple[str, str]]
    classes: ClassVar[Classes]

    @property
    def cap(self) -> float:
        return 0.9

    def judge(self, loading: Loading) -> list[Verdict]:
        strength, more = self.design_strength, loading.tension_ignored
        s_max, s_min = levels(-loading.low, -loading.high, strength)
        test, allowed = f"Smax <= 0.5 + 0.45 Smin <= {self.cap}", _goodman(s_min, self.cap) * strength
        limit = loading.code_limit if loading.curve.about.screening == self.name else 1.0
        level, ratio = _equivalent_cycle(s_max, s_min, loading.count / limit)
        note = f"equivalent to 1e6 cycles of Smax {level:.4g} at R {ratio:.3g}{_under(limit)}{more}"
        utilisation = level + 0.43 * math.sqrt(1 - ratio)
        verdicts = [
            self.worst_within(test, self.clauses[0], -loading.low, allowed, more),
            self.verdict("Smax + 0.43 sqrt(1 - R) <= 1", self.clauses[1], utilisation, note),
        ]
        return [one.noting(self.classes.fault(self.f_ck)) for one in verdicts]


def _equivalent_cycle(s_max: Floats, s_min: Floats, count: Floats) -> tuple[float, float]:
    """Smax and R of 1e6 cycles with the same Miner sum, at the R of the most damaging cycles."""
    loaded = s_max > s_min
    if not loaded.any():
        return 0.0, 1.0
    s_max, s_min = s_max[loaded], s_min[loaded]
    log_damage = np.log10(count[loaded]) - compression_log_n(s_max, s_min)
    worst = int(log_damage.argmax())
    log_sum = log_damage[worst] + np.log10((10 ** np.maximum(log_damage - log_damage[worst], -300)).sum())
    ratio = float(s_min[worst] / s_max[worst])
    return max(float(1 - math.sqrt(1 - ratio) * (6 - log_sum) / 14), 0.0), ratio


class En1992Rules(Compression, Strength2004):
    """Concrete in compression. With f_cd_fat alone the class is unknown, and the lower cap holds."""

    name = "en1992"
    title = "EN 1992-1-1:2004, concrete in compression"
    clauses = (f"{FIRST}, Eq. 6.77", f"{FIRST}, Eq. 6.72")
    classes = CLASSES_2004

    @property
    def cap(self) -> float:
        return _cap_2004(self.f_ck or math.inf)


class En1992RulesOf2023(Compression, Strength2023):
    name = "en1992-2023"
    title = "EN 1992-1-1:2023, concrete in compression"
    clauses = (f"{SECOND}, Eq. 10.4", f"{SECOND}, Eq. E.2")
    classes = CLASSES_2023


class Steel(Rules, BarShape):
    clauses: ClassVar[tuple[str, str]]

    detail: str = "bar"

    def _range_limit(self) -> float | None:
        """None for a detail that has no simplified rule."""
        raise NotImplementedError

    def _where_applicable(self, simplified: Verdict, loading: Loading) -> Verdict:
        raise NotImplementedError

    def judge(self, loading: Loading) -> list[Verdict]:
        verdicts, curve = [], loading.curve
        if (limit := self._range_limit()) is not None:
            allowed = limit * self.bend_factor
            simplified = self.stress_within("range", self.clauses[0], loading.range, allowed)
            verdicts.append(self._where_applicable(simplified, loading))
        if isinstance(curve, BarCurve) and curve.name == self.name:
            row, used, more = curve.row(), loading.damage / loading.code_limit, _under(loading.code_limit)
            equivalent = curve.design_knee * used ** (1 / (row.k1 if used > 1 else row.k2))
            test = f"equivalent range at {row.cycles:,.0f} cycles"
            verdicts.append(self.stress_within(test, self.clauses[1], equivalent, curve.design_knee, more))
        return verdicts


class En1992BarRules(Steel):
    """Bars; the damage-equivalent range is added beside the curve `en1992-bars`."""

    name = "en1992-bars"
    title = "EN 1992-1-1:2004, bars"
    clauses = (f"{FIRST}, 6.8.6", f"{FIRST}, Eq. 6.71")

    detail: En1992Detail = "bar"
    """The row of the table; bar and welded have a simplified limit."""
    corroding: bool = False
    """Corrosion has started, so that the simplified limit of a sound bar does not hold."""

    def _where_applicable(self, simplified: Verdict, loading: Loading) -> Verdict:
        if not (self.corroding and loading.range):
            return simplified
        note = f"not applicable to corroding bars; {simplified.note}"
        return self.verdict("range", simplified.clause, math.inf, note)

    def _range_limit(self) -> float | None:
        return {"bar": 70.0, "welded": 35.0}.get(self.detail)


class En1992BarRulesOf2023(Steel):
    """Bars and tendons; the damage-equivalent range is added beside the curve `en1992-2023-bars`."""

    name = "en1992-2023-bars"
    title = "EN 1992-1-1:2023, bars"
    clauses = (f"{SECOND}, 10.4", f"{SECOND}, Annex E")

    detail: En1992DetailOf2023 = "bar"
    """The row of the table; all but tendon-coupler have a simplified limit."""

    def _where_applicable(self, simplified: Verdict, loading: Loading) -> Verdict:
        return self.up_to(1e8, loading, simplified)

    def _range_limit(self) -> float | None:
        if self.detail == "bar":
            return 90.0 if self.size <= 12 else 73.0
        if self.detail == "welded":
            return 40.0 if self.size <= 12 else 30.0
        tendons = {
            "pretensioned": 95,
            "strand-in-plastic": 95,
            "tendon-in-plastic": 80,
            "tendon-in-steel": 55,
        }
        return {"coupler": 19, **tendons}.get(self.detail)


class En1992Shear(Rules):
    """For a record of shear stress in a member without shear reinforcement."""

    name = "en1992-shear"
    title = "EN 1992-1-1:2004, shear without shear reinforcement"

    shear_strength: Strength
    """V_Rd,c as a stress."""
    f_ck: ConcreteStrength
    """Characteristic compressive cylinder strength, which sets the cap."""

    def judge(self, loading: Loading) -> list[Verdict]:
        low, high, strength = np.abs(loading.low), np.abs(loading.high), self.shear_strength
        s_min, reverses = np.minimum(low, high) / strength, (loading.low < 0) & (loading.high > 0)
        allowed = np.where(reverses, 0.5 - s_min, _goodman(s_min, _cap_2004(self.f_ck))) * strength
        verdict = self.worst_within("shear", f"{FIRST}, Eqs. 6.78 and 6.79", np.maximum(low, high), allowed)
        return [verdict.noting(CLASSES_2004.fault(self.f_ck))]
