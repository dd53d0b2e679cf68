"""The Miner sum of a load spectrum, row by row, with its screening and the measures that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.damage.beam_growth import BeamGrowth, deflection_after, growth_of
from pipeline.damage.check import CheckDescription
from pipeline.damage.cycle_damage import CycleDamage
from pipeline.damage.findings import cycle_findings
from pipeline.damage.given_cycles import mean_assumed
from pipeline.damage.load_spectrum import Spectrum
from pipeline.damage.measures import stress_factor
from pipeline.damage.screening.rules import Verdict
from pipeline.damage.screening.screen import screen
from pipeline.findings import WithFindings, gravest_first


@dataclass(frozen=True)
class RowDamage:
    """One row of a spectrum, with its design stresses in MPa and its uncorrected log N."""

    row: str
    min: float
    max: float
    count: float
    frequency: float
    log_n: float
    damage: float
    static: bool
    uncovered: bool


@dataclass(frozen=True)
class EquivalentRange:
    slope: float
    cycles: float
    range: float


@dataclass(frozen=True)
class SpectrumGrowth(BeamGrowth):
    deflection_by_cycles: float


@dataclass(frozen=True, kw_only=True)
class SpectrumDamage(WithFindings):
    """What `fatigue spectrum` reports. docs/curves.md explains each field."""

    damage: float
    damage_uncorrected: float
    miner_limit: float
    cycles: float
    static_cycles: float
    uncovered_cycles: float
    stress_factor: float
    equivalent_ranges: list[EquivalentRange]
    growth: SpectrumGrowth | None
    screening: list[Verdict]
    permanent: float
    static: float
    table_unit: str
    check: CheckDescription
    rows: list[RowDamage]

    @property
    def verdict(self) -> str:
        """A sum is within its limit only if the curve could judge every cycle."""
        if self.damage > self.miner_limit:
            return "over the limit"
        if self.static_cycles:
            return "the static strength is reached"
        return "INCOMPLETE: not every cycle is covered" if self.uncovered_cycles else "within the limit"


def spectrum_damage(spectrum: Spectrum, slopes: Sequence[float], reference_cycles: float) -> SpectrumDamage:
    """Assess `spectrum` by its check, and give its equivalent range in `reference_cycles` for each slope."""
    check, cycles, resting = spectrum.check, spectrum.cycles, (spectrum.permanent, spectrum.static)
    harm = check.assess(cycles.min, cycles.max, cycles.count, cycles.frequency, *resting)
    damage, total = float(harm.damage.sum()), float(cycles.count.sum())
    beam = growth_of(check.curve, damage / check.limit)
    growth = SpectrumGrowth(beam.deflection, beam.crack_width, deflection_after(total)) if beam else None
    verdicts, found = screen(check, cycles, *resting, None), cycle_findings(check, cycles, harm)
    if not spectrum.has_means and check.curve.range_only and _depend_on_means(spectrum, verdicts):
        found.append(mean_assumed("The screening", sum(resting)))
    return SpectrumDamage(
        damage=damage,
        damage_uncorrected=float(harm.uncorrected.sum()),
        miner_limit=check.limit,
        cycles=total,
        static_cycles=float(cycles.count[harm.static].sum()),
        uncovered_cycles=float(cycles.count[harm.uncovered].sum()),
        stress_factor=stress_factor(check, cycles, *resting, check.limit),
        equivalent_ranges=[
            EquivalentRange(m, reference_cycles, cycles.equivalent_range(m, reference_cycles)) for m in slopes
        ],
        growth=growth,
        screening=verdicts,
        permanent=spectrum.permanent,
        static=spectrum.static,
        table_unit=spectrum.unit,
        check=check.description,
        rows=_rows(spectrum, harm),
        findings=gravest_first([*spectrum.findings, *found]),
    )


def _depend_on_means(spectrum: Spectrum, verdicts: list[Verdict]) -> bool:
    """Whether the screening would differ if each cycle started at the stress on which it is centred."""
    cycles = replace(spectrum.cycles, min=0 * spectrum.cycles.min, max=spectrum.cycles.range)
    others = screen(spectrum.check, cycles, spectrum.permanent, spectrum.static, None)
    return [f"{one.utilisation:.6g}" for one in verdicts] != [f"{one.utilisation:.6g}" for one in others]


def _rows(spectrum: Spectrum, harm: CycleDamage) -> list[RowDamage]:
    check, cycles, resting = spectrum.check, spectrum.cycles, (spectrum.permanent, spectrum.static)
    low, high = (check.load_factors.applied(side, *resting) for side in (cycles.min, cycles.max))
    log_n = check.curve.log_n(low, high)
    columns = (low, high, cycles.count, cycles.frequency, log_n, harm.damage, harm.static, harm.uncovered)
    labels = spectrum.labels or [str(row + 1) for row in range(len(cycles))]
    return [RowDamage(*row) for row in zip(labels, *(column.tolist() for column in columns), strict=True)]
