"""`fatigue compare`."""

import math
from typing import Annotated

import typer

from pipeline.cli.output import JsonFlag, cell, print_json, print_table, say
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
_RATIOS = ("ratio", *(f"ratio_{cause}" for cause in _CAUSES))


def _explanation(total: Json) -> str:
    if math.isnan(total["tno_damage"]):
        return "There is no valid sample."
    if math.isnan(total["ratio"]):
        return "Only rainflow finds damage." if total["rainflow_damage"] else "Neither method finds damage."
    parts = [
        f"{cell(part)} from {text}"
        for cause, text in _CAUSES.items()
        if not math.isnan(part := total[f"ratio_{cause}"])
    ]
    return f"Rainflow gives {cell(total['ratio'])} times the damage of TNO: {', '.join(parts)}."


def _print_total(total: Json) -> None:
    from pipeline.damage.spectral import SPECTRAL_METHODS

    slopes = [
        key.removeprefix("tno_equivalent_range_") for key in total if key.startswith("tno_equivalent_range_")
    ]
    labels = list(_FIGURES.items())
    labels[2:2] = [
        (f"equivalent_range_{slope}", f"equivalent range, slope {slope} (MPa)") for slope in slopes
    ]
    rows = []
    for key, label in labels:
        tno, rainflow = total[f"tno_{key}"], total[f"rainflow_{key}"]
        rows.append((label, tno, rainflow, rainflow / tno if 0 < tno < math.inf else None))
    print_table(("", "TNO", "rainflow", "ratio"), rows, f"{total['channel']}, check {total['check']}")
    say(_explanation(total))
    if total.get("spectral_share", 0) > 0:
        estimates = ", ".join(
            f"{name} {cell(total[f'{key}_damage'])}" for key, name in SPECTRAL_METHODS.items()
        )
        say(f"From the spectra of {total['spectral_share']:.0%} of the observed time: {estimates}.")


def command(
    store: Store,
    periods: Annotated[bool, typer.Option("--periods", help="Also list every period.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """TNO beside rainflow, with the causes of their difference."""
    from pipeline.results.comparison import compare_methods
    from pipeline.results.stored import read_results

    found, cases = read_results(store, lambda own: (compare_methods(own), own.summary.has_cases))
    listed = found.periods if periods else found.periods[:0]
    if listed["start"].dtype.kind == "M":
        listed = listed.assign(
            **{key: listed[key].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for key in ("start", "end")}
        )
    totals, bands, each = (table.to_dict("records") for table in (found.totals, found.bandwidths, listed))
    if as_json:
        print_json({"totals": totals, "bandwidths": bands} | ({"periods": each} if periods else {}))
        return
    if cases:
        say("Damage is that of a year, weighted by load case.")
    figures = ("tno_damage", "rainflow_damage", *_RATIOS)
    headers = ("TNO damage", "rainflow damage", "ratio", *_CAUSES)
    for total in totals:
        own = {key: total[key] for key in ("channel", "check")}.items()
        _print_total(total)
        say()
        if rows := [
            (
                f"{row['irregularity_from']:.1f} to {row['irregularity_to']:.1f}",
                row["periods"],
                *map(row.get, figures),
            )
            for row in bands
            if own <= row.items()
        ]:
            print_table(("irregularity", "periods", *headers), rows)
            say()
        if rows := [
            (row["start"], row["irregularity"], *map(row.get, figures)) for row in each if own <= row.items()
        ]:
            print_table(("period from", "irregularity", *headers), rows)
            say()
