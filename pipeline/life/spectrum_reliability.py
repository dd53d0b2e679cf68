"""The reliability of a spectrum, or of counted cycles, by every method side by side."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any

from pydantic import Field

from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check, CheckDescription
from pipeline.damage.findings import cycle_findings
from pipeline.damage.load_spectrum import Spectrum, SpectrumSettings
from pipeline.errors import FatigueError, type_name
from pipeline.findings import Code, Finding, WithFindings, gravest_first, warn_of
from pipeline.json_form import Json, json_form
from pipeline.life import safety_formats as warner
from pipeline.life.indices import Index, logarithmic_index, miner_index
from pipeline.life.levels import FirstOrder, MonteCarlo, first_order, monte_carlo
from pipeline.life.limit_state import LimitState, not_known
from pipeline.life.settings import ReliabilitySettings
from pipeline.life.spread import spread_of

if TYPE_CHECKING:
    from pandas import DataFrame


class MethodSettings(ReliabilitySettings):
    """The keys of [life.reliability], and those of the methods that only a spectrum is given."""

    probability: float = Field(default=0.05, ge=1e-15, lt=1)
    """The probability of failure for the characteristic M and D, and for the life that goes with them."""
    partial_factor: float | None = Field(default=None, gt=0)
    """The factor on life in the block procedure. By default it is the one that the target beta needs."""
    draws: int = Field(default=4000, ge=100, le=200_000)
    """The number of draws in the Monte Carlo simulation."""
    seed: int = Field(default=0, ge=0)


@dataclass(frozen=True, kw_only=True)
class MethodResults:
    """The verdict, which is that of level III where anything but the Miner number varies, and each method."""

    beta: float
    failure_probability: float
    target_met: bool | None
    """None if beta reaches the target, but the curve does not cover every cycle."""
    repeats_to_target: float | None
    miner_number: Index
    index_d: Index | None
    level_2: FirstOrder
    level_3: MonteCarlo
    formats: dict[str, warner.Verification | None]
    blocks: warner.BlockProcedure | None


@dataclass(frozen=True, kw_only=True)
class SpectrumReliability(WithFindings):
    """`damage` is the Miner sum of the unfactored spectrum, applied `repeats` times."""

    damage: float
    repeats: float
    settings: MethodSettings
    check: CheckDescription
    missing: str | None
    """Why there are no `results`, if there are none."""
    results: MethodResults | None

    def as_json(self) -> Json:
        """The results stand beside the other keys, and are null if anything is missing."""
        own = vars(self) | {"settings": self.settings.model_dump()}
        results = own.pop("results")
        return own | {field.name: results and getattr(results, field.name) for field in fields(MethodResults)}


def reliability(
    cycles: "Cycles | DataFrame",
    curve: Any,
    *,
    repeats: float = 1.0,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    **settings: Any,
) -> Json:
    """The probability of failure under `cycles`, by every method.

    Args:
        cycles: `Cycles` or a table, as in `miner_sum`: tension positive, and MPa unless they carry a unit.
        curve: One made by `curve()`, or any object with `log_n`.
        repeats: How often the cycles are applied in the life.
        permanent, static: Stresses that are added to every cycle, in MPa or with a unit.
        settings: The keys of [life.reliability]; probability, partial_factor, draws and seed; and unit,
            modulus, sign and min_frequency, as in a spectrum file.

    Returns:
        The dict that `fatigue reliability --json` prints, with infinities kept. If there can be no
        probability, `missing` says why and `beta` is None. Each finding is also raised as a `FatigueWarning`.
    """
    if not isinstance(repeats, Real):
        raise FatigueError(f"repeats: give a number, not {type_name(repeats)}")
    own = {key: settings.pop(key) for key in SpectrumSettings.model_fields if key in settings}
    given = SpectrumSettings.parse({"permanent": permanent, "static": static, **own})
    spectrum = Spectrum.of(cycles, Check.parse({"curve": curve}), given)
    result = spectrum_reliability(spectrum, MethodSettings.parse(settings), repeats)
    warn_of(result.findings)
    return dict(json_form(result, infinity=True))


def spectrum_reliability(
    spectrum: Spectrum,
    settings: MethodSettings,
    repeats: float = 1.0,
    degradation: warner.Degradation = warner.furtak,
    prefix: str = "",
) -> SpectrumReliability:
    """Assess `spectrum`, applied `repeats` times, by every method.

    `degradation` is the law of the strength format. `prefix` goes before each setting that `missing` names.
    """
    resting = spectrum.permanent, spectrum.static
    state = LimitState(spectrum.check, spectrum.cycles, settings, *resting, repeats)
    missing, damage = state.statement(prefix), state.damage()
    if not (missing or damage or state.deviations[:2].any()):
        missing = not_known("these cycles do no damage on this curve")
    return SpectrumReliability(
        damage=damage,
        repeats=repeats,
        settings=settings,
        check=spectrum.check.description,
        missing=missing,
        results=None if missing else _results(state, settings, degradation),
        findings=gravest_first([*spectrum.findings, *_findings(state)]),
    )


def _findings(state: LimitState) -> list[Finding]:
    found = cycle_findings(state.check, state.cycles, state.assessed)
    if state.check.factored:
        fact = "The load factors are left out: a probability needs unfactored stresses."
        found.append(Finding.of(Code.SETTING_IGNORED, fact, "State the load's uncertainty as stress_cov."))
    if state.check.curve.kind == "median" and state.settings.offset:
        fact = "The offset is left out, since this is a median curve."
        found.append(Finding.of(Code.SETTING_IGNORED, fact, "Use shift to move the Miner number."))
    return found


def _results(state: LimitState, settings: MethodSettings, degradation: warner.Degradation) -> MethodResults:
    first, sampled = first_order(state), monte_carlo(state, settings.draws, settings.seed)
    # With the Miner number as the only variable, level II is exact.
    best = sampled if state.deviations.any() and math.isfinite(sampled.beta) else first
    target, damage = settings.target_beta, state.damage()
    allowed = spread_of(state).damage_at(state.miner, target) / damage if damage else None
    return MethodResults(
        beta=best.beta,
        failure_probability=best.failure_probability,
        target_met=None if best.beta >= target and state.uncovered else best.beta >= target,
        repeats_to_target=allowed and allowed * state.repeats,
        miner_number=miner_index(state, settings.probability),
        index_d=logarithmic_index(state, settings.probability),
        level_2=first,
        level_3=sampled,
        formats={
            "stress": warner.stress_format(state),
            "cycle": warner.cycle_format(state),
            "damage": warner.damage_format(state),
            "strength": warner.strength_format(state, degradation),
        },
        blocks=warner.block_procedure(state, settings.probability, settings.partial_factor),
    )
