"""`fatigue curves`: list the curves and screening rules, or describe one."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from pipeline.cli.output import JsonFlag, cell, print_json, print_table, say
from pipeline.cli.spectrum import SetOption, pairs
from pipeline.errors import FatigueError, suggest

if TYPE_CHECKING:
    from pipeline.curves.parameters import Key
    from pipeline.damage.listing import CurveListing, RulesListing


def command(
    name: Annotated[str | None, Argument(help="A curve or rule set to describe.")] = None,
    settings: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the S-N curves and screening rules, or describe one with its parameters."""
    from pipeline.curves.catalogue import CURVES
    from pipeline.damage.listing import CurveListing, RulesListing
    from pipeline.damage.screening.catalogue import RULE_SETS
    from pipeline.spectra.spectrum_file import parse_settings

    if settings and name not in CURVES:
        raise FatigueError(f"--set needs the name of a curve. {suggest(name or '', CURVES, len(CURVES))}")
    if name is None:
        curves, rules = [*map(CurveListing.of, CURVES.values())], [*map(RulesListing.of, RULE_SETS.values())]
        if as_json:
            print_json({"curves": curves, "screening": rules})
        else:
            _print_list(curves, rules)
    elif name in CURVES:
        (print_json if as_json else _print_curve)(CurveListing.of(CURVES[name], parse_settings(settings)))
    elif name in RULE_SETS:
        (print_json if as_json else _print_rules)(RulesListing.of(RULE_SETS[name]))
    else:
        known = list(dict.fromkeys([*CURVES, *RULE_SETS]))
        raise FatigueError(f"unknown curve or rule set '{name}'. {suggest(name, known, len(known))}")


def _print_list(curves: "list[CurveListing]", rules: "list[RulesListing]") -> None:
    rows = []
    for about in (curve.about for curve in curves):
        verified = "-" if about.kind == "unknown" else "yes" if about.verified else "NO"
        rows.append((about.name, about.material, about.kind, verified, about.title))
    print_table(("Curve", "Material", "Kind", "Verified", "What it is"), rows)
    say()
    print_table(("Screening", "What it is"), [(one.name, one.title) for one in rules])
    say("\nNO: a part could not be checked against a source. Codes were checked in secondary sources only.")
    say("`fatigue curves NAME` gives the formula, evidence and parameters.")


def _print_curve(curve: "CurveListing") -> None:
    from pipeline.curves.base import CurveDescription

    about = curve.about
    say(f"{about.name}: {about.title}", "bold")
    if not about.verified:
        say("NOT VERIFIED against its source", "bold yellow")
    say("".join(f"\n    {line}" for line in curve.formula.splitlines()) + "\n")
    for key in ("source", "clause", "material", "kind", "validity", "evidence", "miner_limit", "screening"):
        if value := getattr(about, key):
            say(f"{key.replace('_', ' ').capitalize():12} {cell(value)}")
    if isinstance(about, CurveDescription):
        say(f"{'Parameters':12} {pairs(about.parameters)}\n{'Derived':12} {pairs(about.derived)}")
    _print_keys(curve.keys)


def _print_rules(rules: "RulesListing") -> None:
    say(f"{rules.name}: {rules.title}", "bold")
    say(f"A rule set for screening, on {rules.stresses} stresses.")
    _print_keys(rules.keys)


def _print_keys(keys: "list[Key]") -> None:
    rows = []
    for key in keys:
        default = str(key.default).lower() if isinstance(key.default, bool) else cell(key.default or None)
        choices = f" One of: {', '.join(map(str, key.choices))}." if key.choices else ""
        rows.append((key.key, "required" if key.required else default, key.meaning + choices))
    if rows:
        say()
        print_table(("Key", "Default", "Meaning"), rows)
