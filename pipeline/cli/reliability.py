"""`fatigue reliability`: the probability of failure under a load spectrum."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.output import JsonFlag, cell, print_json, print_table, say, warn
from pipeline.cli.spectrum import CurveOption, FileArgument, SetOption
from pipeline.errors import FatigueError

if TYPE_CHECKING:
    from pipeline.life.formats import Degradation
    from pipeline.life.limit_state import LimitState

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
    repeats: Annotated[float, typer.Option(help="How often the spectrum is applied in the life.")] = 1.0,
    target_beta: Annotated[float, typer.Option(help="The reliability index to stay above.")] = 3.6,
    offset: Annotated[
        float | None, typer.Option(help="log10 of median life over the curve's; for a design curve.")
    ] = None,
    scatter: Annotated[float | None, typer.Option(help="s(log10 N); by default the curve's.")] = None,
    shift: Annotated[float, typer.Option(help="Median of log10 of the Miner sum at failure.")] = 0.0,
    distribution: Annotated[str, typer.Option(help="Of that sum: lognormal or weibull.")] = "lognormal",
    stress_cov: Annotated[str, typer.Option(help="Coefficient of variation of stress: 0.1 or 10%.")] = "0",
    strength_cov: Annotated[str, typer.Option(help="Coefficient of variation of the strength.")] = "0",
    count_cov: Annotated[str, typer.Option(help="Coefficient of variation of the counts.")] = "0",
    probability: Annotated[float, typer.Option(help="Give the life at this probability of failure.")] = 0.05,
    partial_factor: Annotated[
        float | None, typer.Option(help="On life, in the block procedure; by default what the target needs.")
    ] = None,
    degradation: Annotated[
        Path | None, typer.Option(help="A table of life_used and strength, both from 0 to 1.")
    ] = None,
    draws: Annotated[int, typer.Option(help="Of the Monte Carlo simulation.")] = 4000,
    seed: Annotated[int, typer.Option(help="Of the Monte Carlo simulation.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Probability of failure, safety factors and life under a spectrum or counted cycles."""
    from pipeline.cli.spectrum_file import load_spectrum
    from pipeline.life.limit_state import LimitState
    from pipeline.life.settings import ReliabilitySettings
    from pipeline.life.spectrum import MethodSettings, assess_spectrum

    miner = {"offset": offset, "scatter": scatter, "shift": shift, "distribution": distribution}
    variation = {"stress_cov": stress_cov, "strength_cov": strength_cov, "count_cov": count_cov}
    reliability = ReliabilitySettings.parse({"target_beta": target_beta, **miner, **variation})
    methods = MethodSettings.parse(
        {"probability": probability, "partial_factor": partial_factor, "draws": draws, "seed": seed}
    )
    spectrum = load_spectrum(file, curve, settings)
    state = LimitState(
        spectrum.check, spectrum.cycles, reliability, spectrum.permanent, spectrum.static, repeats
    )
    result = assess_spectrum(state, methods, _read_law(degradation), prefix="--")
    result |= {"check": spectrum.check.describe(), "warnings": [*spectrum.notes, *_warnings(state)]}
    (print_json if as_json else _print)(result)
    for text in result["warnings"]:
        warn(text)


def _read_law(path: Path | None) -> "Degradation":
    from pipeline.life.formats import furtak, tabulated
    from pipeline.records.small_tables import read_table

    if path is None:
        return furtak
    table = read_table(path)
    columns = table.numbers("life_used"), table.numbers("strength")
    try:
        return tabulated(*columns)
    except FatigueError as error:
        raise FatigueError(f"{path}: {error}") from None


def _warnings(state: "LimitState") -> list[str]:
    from pipeline.damage.miner import damage_warnings

    curve = state.check.sn
    found = damage_warnings(curve, state.assessed, state.cycles.count)
    if state.check.factored:
        found.append("The load factors are left out: a probability needs unfactored stresses.")
    if curve.kind == "median" and state.settings.offset:
        found.append("--offset is left out, since this is a median curve; --shift moves the Miner number.")
    if not curve.verified:
        found.append(f"Curve '{curve.name}' is not verified against its source. {curve.evidence}")
    return found


def _print(result: dict[str, Any]) -> None:
    curve, target = result["check"]["curve"], result["settings"]["target_beta"]
    say(f"{curve['name']}: {curve['title']} ({curve['kind']})", "bold")
    times = "" if result["repeats"] == 1 else f", applied {cell(result['repeats'])} times"
    say(f"Miner sum of the unfactored spectrum{times}: {cell(result['damage'])}")
    if missing := result["missing"]:
        say(f"{missing[0].upper()}{missing[1:]}.", "bold")
        return
    for section in (_print_indices, _print_levels, _print_formats, _print_blocks):
        say()
        section(result)
    verdict = {True: "met", False: "NOT MET", None: "NOT SHOWN: cycles are not covered"}[result["target_met"]]
    pf = cell(result["failure_probability"])
    say(f"\nBeta {_beta(result['beta'])}, probability of failure {pf}: target {target:g} {verdict}", "bold")
    if (repeats := result["repeats_to_target"]) is not None:
        say(f"Beta falls to the target when the spectrum has been applied {cell(repeats)} times")


def _beta(beta: float) -> str:
    return f"{beta:.2f}" if abs(beta) < 38 else ("over 38" if beta > 0 else "under -38")


def _print_indices(result: dict[str, Any]) -> None:
    at = f"{100 * result['settings']['probability']:g} %"
    keys = ("value", "deviation", "failure_probability", "characteristic", "safety_factor", "repeats")
    indices = (("Miner sum M", result["miner_number"]), ("Index D", result["index_d"]))
    print_table(
        ("", "Value", "Deviation", "Pf", f"At {at}", "Safety factor", f"Repeats to {at}"),
        [(name, *(index and index[key] for key in keys)) for name, index in indices],
        "On the median curve, with stresses as given (Fernández Canteli)",
    )


def _print_levels(result: dict[str, Any]) -> None:
    first, sampled = result["level_2"], result["level_3"]
    for name, level in (("Level II, first order", first), ("Level III, Monte Carlo", sampled)):
        error = f" ± {level['standard_error']:.2g}" if level is sampled else ""
        say(f"{name}: beta {_beta(level['beta'])}, Pf {cell(level['failure_probability'])}{error}", "bold")
    alphas, point = first["sensitivities"], first["design_point"]
    rows = [(name.replace("_", " "), round(a, 3), round(a * a, 3), point[name]) for name, a in alphas.items()]
    if rows:
        print_table(("Variable", "Alpha", "Share", "Design point"), rows)


def _print_formats(result: dict[str, Any]) -> None:
    keys, rows = ("resistance", "action", "factor", "required_factor"), []
    for name, check in result["formats"].items():
        verdict = (
            (_beta(check["beta"]), "yes" if check["passed"] else "no") if check else (None, "does not apply")
        )
        rows.append((name, _MEASURES[name], *(check and check[key] for key in keys), *verdict))
    headers = ("Format", "In", "Resistance", "Action", "Factor", "Needed", "Beta", "Met")
    print_table(headers, rows, "Characteristic values (Warner)")


def _print_blocks(result: dict[str, Any]) -> None:
    if (blocks := result["blocks"]) is None:
        say("Block procedure: no damage, so no limit to the number of blocks")
        return
    shown = {key: cell(value) for key, value in blocks.items()}
    at = f"{100 * result['settings']['probability']:g} %"
    say(f"Block procedure: {'met' if blocks['passed'] else 'not met'}", "bold")
    say(
        f"Blocks of {shown['block_cycles']} cycles to failure: median {shown['median_blocks']}, "
        f"at {at} {shown['blocks_at_probability']}"
    )
    say(
        f"Design life {shown['characteristic_cycles']} / {shown['partial_factor']} = "
        f"{shown['design_cycles']} cycles, against {shown['applied_cycles']}"
    )
