"""A check: one curve with the factors, corrections and limits under which it is used."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, InstanceOf, field_serializer, model_serializer, model_validator

from pipeline.arrays import DAY, YEAR
from pipeline.counting.cycles import Cycles
from pipeline.curves.base import Curve, CurveDescription
from pipeline.curves.catalogue import CURVES, as_curve, curve, curve_class
from pipeline.curves.parameters import Positive, one_or_more
from pipeline.curves.tno import FREQUENCY_EXPONENT
from pipeline.damage.cycle_damage import Correction, CycleDamage, columns, cycle_damage
from pipeline.damage.load_factors import LoadFactors
from pipeline.damage.screening.catalogue import rule_set
from pipeline.damage.screening.rules import Rules
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.json_form import Json
from pipeline.settings import Duration, Settings
from pipeline.toml_file import read_toml


def _correction_choice(given: Any) -> Any:
    if not (given is None or isinstance(given, bool) or given == "full"):
        raise FatigueError(f'choose from true (below 1 Hz only), false or "full", not {given!r}')
    return given


def _entry(given: Any) -> Any:
    if not isinstance(given, str | Mapping):
        raise FatigueError(f"a rule set is a name or a table, not {given!r}")
    return given


RuleEntry = Annotated[str | Json, BeforeValidator(_entry)]


class Check(Settings):
    """One [checks.NAME] table. The curve's parameters stand beside these keys."""

    curve: InstanceOf[Curve]
    """The name of a curve; in Python also a curve, or any object with log_n."""
    load_factors: LoadFactors = LoadFactors()
    """The name of a set, or numbers for permanent, static and fluctuating."""
    method: Literal["tno", "rainflow"] | None = None
    """The counting method of record. By default rainflow, but TNO for the curves `tno` and `dnv-1977`."""
    frequency_correction: Annotated[bool | Literal["full"] | None, BeforeValidator(_correction_choice)] = None
    """true corrects slow cycles, "full" also fast ones. By default on for `tno`, or with test_frequency."""
    miner_limit: Positive | None = None
    """The Miner sum at which life ends. By default that of the curve's source."""
    screening: Annotated[tuple[RuleEntry, ...], one_or_more] | None = None
    """Rule sets: names, or tables with `rules` and parameters. By default those of the curve's source."""
    reference_period: Duration = 50 * YEAR
    """The service life to which screening scales the counts of a record. Left out, the design life."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Build the curve from the keys that are not the check's own."""
        if not isinstance(given, Mapping):
            return given
        if "curve" not in given:
            raise FatigueError(f"curve is required; add it. Choose from: {', '.join(CURVES)}.")
        named = given["curve"]
        allowed = [*(curve_class(named).fields_by_key() if isinstance(named, str) else ()), *cls.model_fields]
        for key in given:
            if key not in allowed:
                raise FatigueError(f"unknown key '{key}'. {suggest(str(key), allowed)}")
        own = {key: value for key, value in given.items() if key in cls.model_fields}
        parameters = {key: value for key, value in given.items() if key not in own}
        own["curve"] = curve(named, **parameters) if isinstance(named, str) else as_curve(named)
        return own

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.reference_period < DAY / 24:
            raise FatigueError('reference_period: a bare number is in seconds; write "50 years"')
        for entry in self.screening or ():
            rule_set(entry, self.curve)
        return self

    @field_serializer("curve")
    def _curve_name(self, value: Curve) -> str:
        return value.name

    @model_serializer(mode="wrap")
    def _flat(self, dump: Any) -> Json:
        own = dump(self)
        return {"curve": own["curve"], **self.curve.parameters(), **own} if "curve" in own else dict(own)

    @property
    def sn(self) -> Curve:
        return self.curve

    @property
    def method_of_record(self) -> Literal["tno", "rainflow"]:
        return self.method or self.curve.counting

    @property
    def limit(self) -> float:
        return self.miner_limit or self.curve.miner_limit

    @property
    def factored(self) -> bool:
        """Whether any load factor differs from 1."""
        return self.load_factors != LoadFactors()

    @property
    def rule_sets(self) -> list[Rules]:
        entries = (self.curve.declared.screening,) if self.screening is None else self.screening
        return [rule_set(entry, self.curve) for entry in entries]

    @property
    def correction(self) -> Correction:
        exponent = self.curve.frequency_exponent
        if self.frequency_correction is not None:
            exponent = (exponent or FREQUENCY_EXPONENT) if self.frequency_correction else 0.0
        reference = self.curve.reference_frequency if exponent else 1.0
        return Correction(exponent, self.frequency_correction == "full", reference)

    def assess(
        self,
        min: ArrayLike,
        max: ArrayLike,
        count: ArrayLike,
        frequency: ArrayLike,
        permanent: float = 0.0,
        static: float = 0.0,
    ) -> CycleDamage:
        """The damage of each cycle of a record (MPa), with `permanent` and `static` stress added.

        The load factors are applied here. The frequencies (Hz) are taken as given, with no floor.
        """
        factors, cycles = self.load_factors, columns(min, max, count, frequency)
        offset = factors.offset(permanent, static)
        return cycle_damage(self.curve, cycles, offset, factors.fluctuating, self.correction)

    def scaled_damage(
        self,
        cycles: Cycles,
        permanent: float = 0.0,
        static: float = 0.0,
        load: float = 1.0,
        strength: float = 1.0,
    ) -> float:
        """The Miner sum with the record multiplied by `load` and all stress divided by `strength`."""
        if not (load >= 0 and strength > 0):
            raise FatigueError(f"load must be 0 or more and strength above 0, not {load:g} and {strength:g}")
        offset = self.load_factors.offset(permanent, static) / strength
        scale = self.load_factors.fluctuating * load / strength
        table = columns(cycles.min, cycles.max, cycles.count, cycles.frequency)
        return float(cycle_damage(self.curve, table, offset, scale, self.correction).damage.sum())

    def over(self, design_life: float | None) -> Self:
        """The check with the design life (s) as its reference period, unless it states one itself."""
        if design_life is None or "reference_period" in self.model_fields_set:
            return self
        return self.model_copy(update={"reference_period": design_life})

    def fingerprint(self) -> Json:
        """Only what changes the damage of a cycle. It stays as it was released while that damage does."""
        correction = asdict(self.correction)
        if self.correction.reference == 1:
            del correction["reference"]
        return {
            **self.curve.fingerprint(),
            "load_factors": self.load_factors.model_dump(),
            "frequency_correction": correction,
        }

    def earlier_keys(self) -> Json:
        """The keys left unset whose default gave other damage in version 0.1.0, with their values then."""
        return self.curve.earlier_keys()

    def with_earlier_keys(self) -> Self:
        """The check as version 0.1.0 understood the same config: it has that damage and that fingerprint."""
        return self.model_copy(update={"curve": self.curve.with_earlier_keys()})

    @property
    def description(self) -> "CheckDescription":
        return CheckDescription(
            curve=self.curve.description,
            load_factors=self.load_factors,
            method=self.method_of_record,
            frequency_correction=self.correction,
            miner_limit=self.limit,
            screening=[{"rules": rules.name, **rules.parameters()} for rules in self.rule_sets],
            reference_period_years=self.reference_period / YEAR,
        )


@dataclass(frozen=True, kw_only=True)
class CheckDescription:
    """A check as results state it: everything in force, with the defaults resolved."""

    curve: CurveDescription
    load_factors: LoadFactors
    method: Literal["tno", "rainflow"]
    frequency_correction: Correction
    miner_limit: float
    screening: list[Json]
    """Each rule set as the table that a config would give for it."""
    reference_period_years: float

    def rebuilt(self) -> Check | None:
        """A check with this curve, load factors and correction; None if the catalogue lacks the curve."""
        correction = self.frequency_correction
        keys = {
            "curve": self.curve.name,
            **self.curve.parameters,
            "load_factors": self.load_factors,
            "frequency_correction": "full" if correction.above_1_hz else bool(correction.exponent),
        }
        try:
            return Check.parse(keys)
        except FatigueError:
            return None


def with_curve_file(check: Any, folder: Path, place: str) -> Any:
    """The keys of a check's table on top of those of its `curve_file`, as `fatigue fit` writes one.

    The file's path is relative to `folder`, and `place` names the table in errors. Anything that is not a
    table with a `curve_file` is returned as it is.
    """
    if not isinstance(check, Mapping) or "curve_file" not in check:
        return check
    own = dict(check)
    with faults_in(f"{place}.curve_file"):
        return read_toml(folder / str(own.pop("curve_file"))) | own
