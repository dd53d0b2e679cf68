"""`fatigue spectrum`: the Miner sum of a load spectrum."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pipeline.cli.output import JsonFlag, but_not_level_3, cell, print_findings, print_json, print_table, say

if TYPE_CHECKING:
    from pipeline.spectra.spectrum_damage import RowDamage, SpectrumDamage

FileArgument = Annotated[
    Path, Argument(help="A table of count with min and max, or with range and mean; or a spectrum in TOML.")
]
CurveOption = Annotated[
    str | None, Option("--curve", help="A name from `fatigue curves`, or a curve file in TOML.")
]
SetOption = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting such as f_ck=42; repeat it.")
]


def command(
    file: FileArgument,
    curve: CurveOption = None,
    settings: SetOption = None,
    slopes: Annotated[
        list[float] | None, Option("--slope", help="Add the equivalent range at this slope; repeat it.")
    ] = None,
    reference_cycles: Annotated[float, Option(help="The cycles of the equivalent range.")] = 2e6,
    as_json: JsonFlag = False,
) -> None:
    """Miner sum and screening of a load spectrum, in MPa with tension positive."""
    from pipeline.spectra.spectrum_damage import spectrum_damage
    from pipeline.spectra.spectrum_file import read_spectrum

    result = spectrum_damage(read_spectrum(file, curve, settings), slopes or [], reference_cycles)
    (print_json if as_json else _print)(result)
    print_findings(result.findings)


def pairs(values: Mapping[str, object]) -> str:
    """Keys and values on one line."""
    from pipeline.timestamps import show_duration

    def shown(value: object) -> str:
        if isinstance(value, Mapping):
            return f"({pairs(value)})"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    if isinstance(age := values.get("age"), float):
        values = {**values, "age": show_duration(age)}
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def _print(result: "SpectrumDamage") -> None:
    _print_basis(result)
    rows = [(r.row, r.min, r.max, r.count, r.frequency, r.log_n, r.damage, _remark(r)) for r in result.rows]
    log_n = f"log N, {result.check.curve.parameters.get('test_frequency', 1):g} Hz"
    print_table(("Row", "Design min", "Design max", "Count", "Hz", log_n, "Damage", ""), rows)
    if result.screening:
        say()
        verdicts = [
            (one.rule, "yes" if one.passed else "no", one.utilisation, one.note, one.clause)
            for one in result.screening
        ]
        print_table(("Screening", "Met", "Utilisation", "Values", "Clause"), verdicts)
    say()
    _print_outcome(result)


def _remark(row: "RowDamage") -> str:
    return ", ".join(text for flag, text in ((row.static, "N = 1"), (row.uncovered, "not covered")) if flag)


def _print_basis(result: "SpectrumDamage") -> None:
    curve = result.check.curve
    say(f"{curve.name}: {curve.title} ({curve.kind}{'' if curve.verified else ', NOT VERIFIED'})", "bold")
    say(", ".join(filter(None, (curve.source, curve.clause))))
    say(pairs(curve.parameters | curve.derived))
    if result.table_unit != "MPa":
        say(f"The table is in {result.table_unit}, and was converted to MPa")
    say(f"Stress in MPa: {pairs({'permanent': result.permanent, 'static': result.static})}")
    say(f"Load factors: {pairs(result.check.load_factors.model_dump())}\n")


def _print_outcome(result: "SpectrumDamage") -> None:
    from pipeline.damage.screening.tno import failed_third_level

    damage, limit, factor, growth = result.damage, result.miner_limit, result.stress_factor, result.growth
    say(f"Miner sum {cell(damage)} against {limit:g}: {result.verdict}", "bold")
    if damage <= limit and (third := failed_third_level(result.screening)):
        say(but_not_level_3(third.note))
    if damage != result.damage_uncorrected:
        say(f"Without the frequency correction: {cell(result.damage_uncorrected)}")
    if math.isfinite(factor):
        say(f"Stress factor {cell(factor)}: times this, the fluctuating stress brings the sum to its limit")
    for one in result.equivalent_ranges:
        say(f"Equivalent range {cell(one.range)} MPa: slope {one.slope:g}, {one.cycles:,.0f} cycles")
    if growth and 0 < damage <= limit:
        deflection, crack_width = growth.deflection, growth.crack_width
        say(f"Growth in a reinforced beam: deflection x {deflection:.3g}, crack width x {crack_width:.3g}")
