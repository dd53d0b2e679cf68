"""`fatigue spectrum`: the Miner sum of a load spectrum."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.output import JsonFlag, cell, print_json, print_table, say, warn

if TYPE_CHECKING:
    from pipeline.damage.cycle_damage import CycleDamage
    from pipeline.damage.spectrum import Spectrum

FileArgument = Annotated[
    Path, typer.Argument(help="A table with min, max, count and optionally frequency; or a spectrum in TOML.")
]
CurveOption = Annotated[
    str | None, typer.Option("--curve", help="A name from `fatigue curves`, or a curve file in TOML.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting such as f_ck=42; repeat it.")
]


def command(
    file: FileArgument,
    curve: CurveOption = None,
    settings: SetOption = None,
    slopes: Annotated[
        list[float] | None, typer.Option("--slope", help="Add the equivalent range at this slope; repeat it.")
    ] = None,
    reference_cycles: Annotated[float, typer.Option(help="The cycles of the equivalent range.")] = 2e6,
    as_json: JsonFlag = False,
) -> None:
    """Miner sum and screening of a load spectrum, in MPa with tension positive."""
    from pipeline.cli.spectrum_file import load_spectrum

    spectrum = load_spectrum(file, curve, settings)
    result = _assess(spectrum, slopes or [], reference_cycles)
    (print_json if as_json else _print)(result)
    for text in result["warnings"]:
        warn(text)


def _assess(spectrum: "Spectrum", slopes: list[float], reference_cycles: float) -> dict[str, Any]:
    from pipeline.damage.beam_growth import deflection_after
    from pipeline.damage.growth import growth_ratios
    from pipeline.damage.measures import equivalent_range, stress_factor
    from pipeline.damage.miner import damage_warnings
    from pipeline.damage.screening.screen import screen

    check, cycles, resting = spectrum.check, spectrum.cycles, (spectrum.permanent, spectrum.static)
    harm = check.assess(cycles.min, cycles.max, cycles.count, cycles.frequency, *resting)
    damage = float(harm.damage.sum())
    warnings = [*spectrum.notes, *damage_warnings(check.sn, harm, cycles.count)]
    if not check.sn.verified:
        warnings.append(f"Curve '{check.sn.name}' is not verified against its source. {check.sn.evidence}")
    total = float(cycles.count.sum())
    growth = growth_ratios(damage / check.limit) | {"deflection_by_cycles": deflection_after(total)}
    return {
        "damage": damage,
        "damage_uncorrected": float(harm.uncorrected.sum()),
        "miner_limit": check.limit,
        "cycles": total,
        "static_cycles": float(cycles.count[harm.static].sum()),
        "uncovered_cycles": float(cycles.count[harm.uncovered].sum()),
        "stress_factor": stress_factor(check, cycles, *resting, check.limit),
        "equivalent_ranges": [
            {"slope": m, "cycles": reference_cycles, "range": equivalent_range(cycles, m, reference_cycles)}
            for m in slopes
        ],
        "growth": growth if check.sn.material == "concrete" or check.sn.name.endswith("-bars") else None,
        "screening": [asdict(verdict) for verdict in screen(check, cycles, *resting, None)],
        "permanent": spectrum.permanent,
        "static": spectrum.static,
        "check": check.describe(),
        "warnings": warnings,
        "rows": _rows(spectrum, harm),
    }


def _rows(spectrum: "Spectrum", harm: "CycleDamage") -> list[dict[str, Any]]:
    """Design stresses, and log N at 1 Hz."""
    check, cycles, resting = spectrum.check, spectrum.cycles, (spectrum.permanent, spectrum.static)
    low, high = check.design_stress(cycles.min, *resting), check.design_stress(cycles.max, *resting)
    columns: dict[str, Any] = {
        "min": low,
        "max": high,
        "count": cycles.count,
        "frequency": cycles.frequency,
        "log_n": check.sn.log_n(low, high),
        "damage": harm.damage,
        "static": harm.static,
        "uncovered": harm.uncovered,
    }
    values = zip(spectrum.labels, *(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(("row", *columns), row, strict=True)) for row in values]


def pairs(values: Mapping[str, Any]) -> str:
    """Keys and values on one line."""

    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"({pairs(value)})"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def _print(result: dict[str, Any]) -> None:
    _print_basis(result)
    numbers = ("min", "max", "count", "frequency", "log_n", "damage")
    rows = [(row["row"], *(row[key] for key in numbers), _remark(row)) for row in result["rows"]]
    print_table(("Row", "Design min", "Design max", "Count", "Hz", "log N, 1 Hz", "Damage", ""), rows)
    if result["screening"]:
        say()
        verdicts = [
            (one["rule"], "yes" if one["passed"] else "no", one["utilisation"], one["note"], one["clause"])
            for one in result["screening"]
        ]
        print_table(("Screening", "Met", "Utilisation", "Values", "Clause"), verdicts)
    say()
    _print_outcome(result)


def _remark(row: dict[str, Any]) -> str:
    return ", ".join(text for key, text in (("static", "N = 1"), ("uncovered", "not covered")) if row[key])


def _print_basis(result: dict[str, Any]) -> None:
    check, curve = result["check"], result["check"]["curve"]
    say(
        f"{curve['name']}: {curve['title']} ({curve['kind']}{'' if curve['verified'] else ', NOT VERIFIED'})",
        "bold",
    )
    say(", ".join(filter(None, (curve["source"], curve["clause"]))))
    say(pairs(curve["parameters"] | curve["derived"]))
    say(f"Stress in MPa: {pairs({key: result[key] for key in ('permanent', 'static')})}")
    say(f"Load factors: {pairs(check['load_factors'])}\n")


def _print_outcome(result: dict[str, Any]) -> None:
    damage, limit, factor = result["damage"], result["miner_limit"], result["stress_factor"]
    if damage > limit:
        verdict = "over the limit"
    elif result["static_cycles"]:
        verdict = "the static strength is reached"
    else:
        verdict = (
            "INCOMPLETE: not every cycle is covered" if result["uncovered_cycles"] else "within the limit"
        )
    say(f"Miner sum {cell(damage)} against {limit:g}: {verdict}", "bold")
    if damage != result["damage_uncorrected"]:
        say(f"Without the frequency correction: {cell(result['damage_uncorrected'])}")
    if math.isfinite(factor):
        say(f"Stress factor {cell(factor)}: times this, the fluctuating stress brings the sum to its limit")
    for one in result["equivalent_ranges"]:
        say(f"Equivalent range {cell(one['range'])} MPa: slope {one['slope']:g}, {one['cycles']:,.0f} cycles")
    if result["growth"] and 0 < damage <= limit:
        deflection, crack_width = result["growth"]["deflection"], result["growth"]["crack_width"]
        say(f"Growth in a reinforced beam: deflection x {deflection:.3g}, crack width x {crack_width:.3g}")
