"""`fatigue reliability`: the probability of failure under a load spectrum."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pipeline.cli.output import JsonFlag, cell, print_findings, print_json, print_table, say
from pipeline.cli.spectrum import CurveOption, FileArgument, SetOption

if TYPE_CHECKING:
    from pipeline.life.safety_formats import BlockProcedure
    from pipeline.life.spectrum_reliability import MethodResults, SpectrumReliability

_MEASURES = {
    "stress": "largest range, MPa",
    "cycle": "cycles",
    "damage": "Miner sum",
    "strength": "share of static strength",
}


def command(
    file: FileArgument,
    curve: CurveOption = None,
    settings: SetOption = None,
    repeats: Annotated[float, Option(help="How often the spectrum is applied in the life.")] = 1.0,
    target_beta: Annotated[float, Option(help="The reliability index to stay above.")] = 3.6,
    offset: Annotated[
        float | None, Option(help="log10 of median life over the curve's; for a design curve.")
    ] = None,
    scatter: Annotated[float | None, Option(help="s(log10 N); by default the curve's.")] = None,
    shift: Annotated[float, Option(help="Median of log10 of the Miner sum at failure.")] = 0.0,
    distribution: Annotated[str, Option(help="Of that sum: lognormal or weibull.")] = "lognormal",
    stress_cov: Annotated[str, Option(help="Coefficient of variation of stress: 0.1 or 10%.")] = "0",
    strength_cov: Annotated[str, Option(help="Coefficient of variation of the strength.")] = "0",
    count_cov: Annotated[str, Option(help="Coefficient of variation of the counts.")] = "0",
    probability: Annotated[float, Option(help="Give the life at this probability of failure.")] = 0.05,
    partial_factor: Annotated[
        float | None, Option(help="On life, in the block procedure; by default what the target needs.")
    ] = None,
    degradation: Annotated[
        Path | None, Option(help="A table of life_used and strength, both from 0 to 1.")
    ] = None,
    draws: Annotated[int, Option(help="Of the Monte Carlo simulation.")] = 4000,
    seed: Annotated[int, Option(help="Of the Monte Carlo simulation.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Probability of failure, safety factors and life under a spectrum or counted cycles."""
    from pipeline.life.safety_formats import furtak
    from pipeline.life.spectrum_reliability import MethodSettings, spectrum_reliability
    from pipeline.spectra.degradation_file import read_degradation
    from pipeline.spectra.spectrum_file import read_spectrum

    miner = {"offset": offset, "scatter": scatter, "shift": shift, "distribution": distribution}
    variation = {"stress_cov": stress_cov, "strength_cov": strength_cov, "count_cov": count_cov}
    methods = {"probability": probability, "partial_factor": partial_factor, "draws": draws, "seed": seed}
    given = MethodSettings.parse({"target_beta": target_beta, **miner, **variation, **methods})
    spectrum = read_spectrum(file, curve, settings)
    law = read_degradation(degradation) if degradation else furtak
    result = spectrum_reliability(spectrum, given, repeats, law, prefix="--")
    (print_json if as_json else _print)(result)
    print_findings(result.findings)


def _print(result: "SpectrumReliability") -> None:
    curve, found, target = result.check.curve, result.results, result.settings.target_beta
    say(f"{curve.name}: {curve.title} ({curve.kind})", "bold")
    times = "" if result.repeats == 1 else f", applied {cell(result.repeats)} times"
    say(f"Miner sum of the unfactored spectrum{times}: {cell(result.damage)}")
    if result.missing:
        say(f"{result.missing[0].upper()}{result.missing[1:]}.", "bold")
    if found is None:
        return
    at = f"{100 * result.settings.probability:g} %"
    _print_indices(found, at)
    _print_levels(found)
    _print_formats(found)
    _print_blocks(found.blocks, at)
    verdict = {True: "met", False: "NOT MET", None: "NOT SHOWN: cycles are not covered"}[found.target_met]
    pf = cell(found.failure_probability)
    say(f"\nBeta {_beta(found.beta)}, probability of failure {pf}: target {target:g} {verdict}", "bold")
    if (repeats := found.repeats_to_target) is not None:
        say(f"Beta falls to the target when the spectrum has been applied {cell(repeats)} times")


def _beta(beta: float) -> str:
    return f"{beta:.2f}" if abs(beta) < 38 else ("over 38" if beta > 0 else "under -38")


def _print_indices(found: "MethodResults", at: str) -> None:
    keys = ("value", "deviation", "failure_probability", "characteristic", "safety_factor", "repeats")
    indices = (("Miner sum M", found.miner_number), ("Index D", found.index_d))
    print_table(
        ("", "Value", "Deviation", "Pf", f"At {at}", "Safety factor", f"Repeats to {at}"),
        [(name, *(index and getattr(index, key) for key in keys)) for name, index in indices],
        "\nOn the median curve, with stresses as given (Fernández Canteli)",
    )


def _print_levels(found: "MethodResults") -> None:
    first, sampled = found.level_2, found.level_3
    pf = f"{cell(sampled.failure_probability)} ± {sampled.standard_error:.2g}"
    say(f"\nLevel II, first order: beta {_beta(first.beta)}, Pf {cell(first.failure_probability)}", "bold")
    say(f"Level III, Monte Carlo: beta {_beta(sampled.beta)}, Pf {pf}", "bold")
    alphas, point = first.sensitivities, first.design_point
    rows = [(name.replace("_", " "), round(a, 3), round(a * a, 3), point[name]) for name, a in alphas.items()]
    if rows:
        print_table(("Variable", "Alpha", "Share", "Design point"), rows)


def _print_formats(found: "MethodResults") -> None:
    rows = []
    for name, one in found.formats.items():
        values = (one.resistance, one.action, one.factor, one.required_factor) if one else (None,) * 4
        verdict = (_beta(one.beta), "yes" if one.passed else "no") if one else (None, "does not apply")
        rows.append((name, _MEASURES[name], *values, *verdict))
    headers = ("Format", "In", "Resistance", "Action", "Factor", "Needed", "Beta", "Met")
    print_table(headers, rows, "\nCharacteristic values (Warner)")


def _print_blocks(blocks: "BlockProcedure | None", at: str) -> None:
    if blocks is None:
        say("\nBlock procedure: no damage, so no limit to the number of blocks")
        return
    say(f"\nBlock procedure: {'met' if blocks.passed else 'not met'}", "bold")
    say(
        f"Blocks of {cell(blocks.block_cycles)} cycles to failure: median {cell(blocks.median_blocks)}, "
        f"at {at} {cell(blocks.blocks_at_probability)}"
    )
    say(
        f"Design life {cell(blocks.characteristic_cycles)} / {cell(blocks.partial_factor)} = "
        f"{cell(blocks.design_cycles)} cycles, against {cell(blocks.applied_cycles)}"
    )
