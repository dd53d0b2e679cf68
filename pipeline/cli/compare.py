"""`fatigue compare`."""

import math
from collections.abc import Collection
from typing import Annotated

from typer import Option

from pipeline.cli.output import NOT_DETERMINED, JsonFlag, cell, print_json, print_table, say
from pipeline.cli.status import Store
from pipeline.json_form import Json

_FIGURES = {
    "cycles": "cycles",
    "largest_range": "largest range (MPa)",
    "damage_uncorrected": "damage without frequency correction",
    "damage": "damage",
    "remaining_life_years": "remaining life (years)",
}
_CAUSES = {
    "counting": "counting within periods",
    "spanning": "cycles that span periods",
    "frequency": "the frequency correction",
}
_DAMAGES = {"tno_damage": "TNO damage", "rainflow_damage": "rainflow damage", "ratio": "ratio"}


def _explanation(total: Json) -> str:
    if math.isnan(total["tno_damage"]):
        return "There is no valid sample."
    if math.isnan(total["ratio"]):
        return "Only rainflow finds damage." if total["rainflow_damage"] else "Neither method finds damage."
    ratios = {text: total[f"ratio_{cause}"] for cause, text in _CAUSES.items()}
    parts = [f"{cell(ratio)} from {text}" for text, ratio in ratios.items() if not math.isnan(ratio)]
    return f"Rainflow gives {cell(total['ratio'])} times the damage of TNO: {', '.join(parts)}."


def _print_total(total: Json, open_lives: Collection[str]) -> None:
    """`open_lives` are the methods by which the life is not determined."""
    from pipeline.damage.spectral import SPECTRAL_METHODS

    ranges = "tno_equivalent_range_"
    slopes = [key.removeprefix(ranges) for key in total if key.startswith(ranges)]
    labels = list(_FIGURES.items())
    labels[2:2] = [(f"equivalent_range_{m}", f"equivalent range, slope {m} (MPa)") for m in slopes]
    rows = []
    for key, label in labels:
        tno, rainflow = total[f"tno_{key}"], total[f"rainflow_{key}"]
        both = [
            f"({cell(own)})" if key == "remaining_life_years" and method in open_lives else own
            for method, own in (("tno", tno), ("rainflow", rainflow))
        ]
        rows.append((label, *both, rainflow / tno if 0 < tno < math.inf else None))
    print_table(("", "TNO", "rainflow", "ratio"), rows, f"{total['channel']}, check {total['check']}")
    if open_lives:
        say(NOT_DETERMINED, "dim")
    say(_explanation(total))
    if total.get("spectral_share", 0) > 0:
        estimates = ", ".join(
            f"{name} {cell(total[f'{key}_damage'])}" for key, name in SPECTRAL_METHODS.items()
        )
        say(f"From the spectra of {total['spectral_share']:.0%} of the observed time: {estimates}.")


def _print_parts(total: Json, parts: list[Json], leading: dict[str, str]) -> None:
    """The `parts` of this channel and check, if any. `leading` gives the first columns' keys and headers."""
    columns = leading | _DAMAGES | {f"ratio_{cause}": cause for cause in _CAUSES}
    if own := [row for row in parts if all(row[key] == total[key] for key in ("channel", "check"))]:
        print_table([*columns.values()], [[*map(row.get, columns)] for row in own])
        say()


def command(
    store: Store,
    periods: Annotated[bool, Option("--periods", help="Also list every period.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """TNO beside rainflow, with the causes of their difference."""
    from pipeline.cli.summary_text import is_open
    from pipeline.results.comparison import compare_methods
    from pipeline.results.stored import read_results

    found, summary = read_results(store, lambda own: (compare_methods(own), own.summary))
    listed = found.periods if periods else found.periods[:0]
    if listed["start"].dtype.kind == "M":
        stamps = {key: listed[key].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for key in ("start", "end")}
        listed = listed.assign(**stamps)
    totals, bands, each = (table.to_dict("records") for table in (found.totals, found.bandwidths, listed))
    if as_json:
        print_json({"totals": totals, "bandwidths": bands} | ({"periods": each} if periods else {}))
        return
    if summary.has_cases:
        say("Damage is that of a year, weighted by load case.")
    for band in bands:
        band["irregularity"] = f"{band['irregularity_from']:.1f} to {band['irregularity_to']:.1f}"
    for total in totals:
        results = (
            own for own in summary.results if (own.channel, own.check) == (total["channel"], total["check"])
        )
        _print_total(total, [own.method for own in results if is_open(own)])
        say()
        _print_parts(total, bands, {"irregularity": "irregularity", "periods": "periods"})
        _print_parts(total, each, {"start": "period from", "irregularity": "irregularity"})
