"""What every S-N curve declares, and the rules that hold for all of them."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Mask
from pipeline.curves.doubts import Classes, Use
from pipeline.curves.parameters import Parameters
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.json_form import Json
from pipeline.kernels.compiler import kernel
from pipeline.notebook import html_table
from pipeline.units import factor, is_quantity, magnitude_and_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Kind = Literal["median", "characteristic", "design", "unknown"]


@dataclass(frozen=True, kw_only=True)
class About:
    """What a curve declares of itself.

    `validity` says which stresses it covers, and `evidence` how it was checked; `verified` is false if any
    part could not be checked against a source. `range_only` means that the mean stress has no effect.
    """

    name: str
    title: str
    source: str
    clause: str
    material: str = "concrete"
    kind: Kind
    validity: str
    evidence: str
    verified: bool = True
    range_only: bool = False
    miner_limit: float = 1.0
    frequency_exponent: float = 0.0
    screening: str = "worst-cycle"


@dataclass(frozen=True, kw_only=True)
class CurveDescription(About):
    """A curve as results state it."""

    needs_permanent: bool
    parameters: Json
    """The keys of a config that build this curve again."""
    derived: Json


class Strengths(NamedTuple):
    """Static strengths as magnitudes in MPa; infinite on a side for which the curve has none."""

    compression: float = math.inf
    tension: float = math.inf


def _declared(key: str) -> Any:
    """An attribute of a curve that is read from its declaration."""
    return property(attrgetter(f"declared.{key}"))


class Curve(Parameters):
    """An S-N curve; its fields are its parameters. Stresses are MPa, tension positive.

    N is the number of cycles to failure, and log is log10. Each curve's file defines its other symbols.
    A subclass gives `about` and `_formula`. This class adds what holds for all curves: N is at least 1,
    a cycle that reaches the static strength has N = 1, and a zero range does no damage.
    """

    about: ClassVar[About]
    labels: ClassVar[tuple[str, ...]] = ()
    """The parameters that do not change log N."""
    later_keys: ClassVar[tuple[str, ...]] = ()
    """The parameters that version 0.1.0 lacked. They enter the fingerprint only where they change log N."""
    counting: ClassVar[Literal["tno", "rainflow"]] = "rainflow"
    """The method of record: rainflow, unless the source itself pairs the curve with TNO counting."""
    classes: ClassVar[Classes | None] = None

    name: ClassVar[str] = _declared("name")
    source: ClassVar[str] = _declared("source")
    clause: ClassVar[str] = _declared("clause")
    material: ClassVar[str] = _declared("material")
    validity: ClassVar[str] = _declared("validity")
    evidence: ClassVar[str] = _declared("evidence")
    verified: ClassVar[bool] = _declared("verified")
    range_only: ClassVar[bool] = _declared("range_only")
    miner_limit: ClassVar[float] = _declared("miner_limit")

    def _formula(self, low: Floats, high: Floats) -> Floats:
        """The source's log N, as a new array."""
        raise NotImplementedError

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        """The cycles that the source does not cover; None if it covers all."""
        return None

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        return None

    @property
    def declared(self) -> About:
        """The declaration, with whatever the parameters change in it."""
        return self.about

    @property
    def strengths(self) -> Strengths:
        return Strengths()

    def derived(self) -> Json:
        """The values that follow from the parameters, for an engineer to check."""
        sides = self.strengths._asdict().items()
        return {f"strength_in_{side}": value for side, value in sides if math.isfinite(value)}

    def log_n(self, min: "ArrayLike", max: "ArrayLike") -> "Floats":
        """log10 of the life of cycles from `min` to `max` (MPa): at least 0, infinite if harmless.

        It holds at 1 Hz, or at the curve's `test_frequency`.
        """
        low, high, shape = _flat_cycles(min, max)
        return self.evaluate(low, high).reshape(shape)[()]

    def covers(self, min: "ArrayLike", max: "ArrayLike") -> "Mask":
        """Whether the source covers each cycle. Of other cycles, log N judges only the covered part."""
        low, high, shape = _flat_cycles(min, max)
        outside = self.uncovered(low, high)
        return (np.ones(shape, dtype=bool) if outside is None else ~outside.reshape(shape))[()]

    def scatter(self, min: "ArrayLike", max: "ArrayLike") -> "Floats | None":
        """The standard deviation of log N for each cycle, or None if it is not known."""
        low, high, shape = _flat_cycles(min, max)
        with np.errstate(all="ignore"):
            deviation = self._scatter(low, high)
        return None if deviation is None else deviation.reshape(shape)[()]

    def evaluate(self, low: Floats, high: Floats) -> Floats:
        """`log_n` of flat, contiguous arrays that are known to be finite and in order."""
        with np.errstate(all="ignore"):
            log_n = self._formula(low, high)
        if _bound(log_n, low, high, *self.strengths):
            at = int(np.isnan(log_n).argmax())
            raise FatigueError(
                f"curve '{self.name}' gives NaN for the cycle from {low[at]:g} to {high[at]:g} MPa; "
                "log_n must return a number, or inf for no damage"
            )
        return log_n

    def uncovered(self, low: Floats, high: Floats) -> Mask | None:
        """The opposite of `covers`, for arrays as in `evaluate`; None if the curve covers everything."""
        with np.errstate(all="ignore"):
            outside = self._outside(low, high)
        return None if outside is None else outside & (low < high)

    def fingerprint(self) -> Json:
        """What decides log N, the same in every process."""
        idle = {*self.labels, *self.later_keys} - (self._changed().keys() & self.later_keys)
        kept = {key: value for key, value in self.parameters().items() if key not in idle}
        return {"curve": self.about.name, **kept}

    def _earlier_values(self) -> Json:
        """The values that give the log N of version 0.1.0, for those keys that bear on this curve's."""
        return self.earlier_defaults

    def _changed(self) -> Json:
        return {key: value for key, value in self._earlier_values().items() if getattr(self, key) != value}

    def earlier_keys(self) -> Json:
        """The keys left unset whose default gave another log N in version 0.1.0, with their values then."""
        return {key: value for key, value in self._changed().items() if key not in self.model_fields_set}

    def with_earlier_keys(self) -> Self:
        return self.model_copy(update=self.earlier_keys())

    def left_open(self, key: str) -> bool:
        return key not in self.model_fields_set

    @property
    def grade(self) -> float | None:
        """The characteristic compressive strength, if the parameters tell it."""
        f_cm = getattr(self, "f_cm", None)
        return f_cm - 8 if f_cm else getattr(self, "f_ck", None)

    def doubts(self, use: Use) -> Iterator[Finding]:
        """The conditions of the source that do not hold, and the favourable choices that nobody made."""
        if self.classes and (fault := self.classes.fault(self.grade)):
            fact = f"curve {self.name} may give too long a life: {fault}"
            remedy = "Check the strength and its unit, or use a curve that covers this concrete."
            yield Finding.of(Code.OUTSIDE_VALIDITY, fact, remedy)

    @property
    def description(self) -> CurveDescription:
        return CurveDescription(
            **vars(replace(self.declared, kind=self.kind)),
            needs_permanent=self.needs_permanent,
            parameters=self.parameters(),
            derived=self.derived(),
        )

    def describe(self) -> Json:
        """The declaration, parameters and derived values as a dict."""
        return asdict(self.description)

    def _repr_html_(self) -> str:
        own = self.description
        facts = {
            "source": ", ".join(filter(None, (own.source, own.clause))),
            "kind": f"{own.kind} curve for {own.material}",
            "validity": own.validity,
            "evidence": own.evidence if own.verified else f"NOT VERIFIED. {own.evidence}",
            "Miner limit": own.miner_limit,
        }
        rows = [*facts.items(), *own.parameters.items(), *own.derived.items()]
        return html_table(f"Curve {own.name}: {own.title}. Stresses are in MPa.", (), rows)

    def plot(self, ax: "Axes | None" = None, *, mean: float | str | None = None, **line: Any) -> "Figure":
        """Draw the stress range against the cycles to failure, and return the matplotlib figure.

        Args:
            ax: Where to draw; by default in a new figure.
            mean: The mean stress of the cycles, in MPa or with a unit. By default they start at zero stress,
                and go into compression on concrete, unless the curve covers only tension.
            line: The keywords of `Axes.plot`.
        """
        from pipeline.curves.sn_line import sn_line
        from pipeline.shown_figure import axes_for, range_axes

        cycles, ranges, which = sn_line(self.log_n, self.covers, self.material == "concrete", mean)
        figure, axes = axes_for(ax)
        line.setdefault("label", self.name if self.range_only else f"{self.name}, {which}")
        axes.plot(cycles, ranges * range_axes(axes, "Cycles to failure", "MPa"), **line)
        if self.material != "concrete":
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        for text in axes.legend().get_texts():
            text.set_parse_math(False)
        return figure

    @property
    def kind(self) -> Kind:
        """A material factor makes a design curve of any other; without one, none is a design curve."""
        if getattr(self, "gamma_m", 1.0) * getattr(self, "gamma_ed", 1.0) > 1:
            return "design"
        return "characteristic" if self.about.kind == "design" else self.declared.kind

    @property
    def needs_permanent(self) -> bool:
        """Whether damage depends on the stress that a gauge zeroed in service does not see."""
        return not self.range_only

    @property
    def frequency_exponent(self) -> float:
        return self.about.frequency_exponent

    @property
    def reference_frequency(self) -> float:
        """The frequency in Hz at which log N holds."""
        return 1.0


def _in_mpa(stress: Any) -> Floats:
    numbers, unit = magnitude_and_unit(stress) if is_quantity(stress) else (stress, None)
    return np.asarray(numbers * factor(unit, "MPa") if unit else numbers, dtype=float)


def _flat_cycles(min: ArrayLike, max: ArrayLike) -> tuple[Floats, Floats, tuple[int, ...]]:
    try:
        low, high = np.broadcast_arrays(_in_mpa(min), _in_mpa(max))
    except (TypeError, ValueError) as error:
        raise FatigueError(f"min and max must be numbers in MPa, of matching shapes: {error}") from None
    shape, low, high = low.shape, low.flatten(), high.flatten()
    sound = np.isfinite(low) & np.isfinite(high) & (low <= high)
    if not sound.all():
        at = int(sound.argmin())
        raise FatigueError(f"cycle {at}: {stress_fault(low[at], high[at])}")
    return low, high, shape


def stress_fault(low: float, high: float) -> str:
    """What is wrong with a cycle's stresses; empty if nothing is."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return f"min and max must be finite stresses, not {low:g} and {high:g}"
    if low > high:
        return f"min {low:g} is above max {high:g}; tension is positive, so min is the larger compression"
    return ""


@kernel
def _bound(log_n: Floats, low: Floats, high: Floats, compression: float, tension: float) -> int:
    """Apply the rules common to all curves in place, and count the NaN that remain."""
    unknown = 0
    for i in range(len(log_n)):
        value = log_n[i]
        if (value < 0) | (-low[i] >= compression) | (high[i] >= tension):
            value = 0.0
        if low[i] == high[i]:
            value = np.inf
        unknown += value != value
        log_n[i] = value
    return unknown
