"""`fatigue sensitivity`."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from pipeline.cli.output import AllFlag, JsonFlag, cell, print_grouped_findings, print_json, print_table, say
from pipeline.cli.run import ConfigFile, SchedulerName, Workers

if TYPE_CHECKING:
    from pipeline.execution.sensitivity import SensitivityStudy

_LENGTH = Option(
    help="A length of fixed periods to try. Repeatable.", show_default="10 min, 30 min, 1 h, 3 h"
)


def _print_study(study: "SensitivityStudy", tolerance: float) -> None:
    for verdict in study.verdicts:
        cells: dict[tuple[str, str], list[float | None]] = {}
        for row in study.variants:
            if (row.channel, row.check) == (verdict.channel, verdict.check):
                at = 0 if row.method == "tno" else 2
                cells.setdefault((row.setting, row.value), [None] * 4)[at : at + 2] = row.damage, row.ratio
        headers = ("setting", "value", "TNO damage", "ratio", "rainflow damage", "ratio")
        title = f"{verdict.channel}, check {verdict.check}"
        print_table(headers, [(*key, *row) for key, row in cells.items()], title)
        if verdict.conservative:
            fact = f"no other gives over {tolerance:.0%} more TNO damage"
            say(f"The division into periods is conservative: {fact}.", "bold")
        else:
            more = f"{cell(verdict.ratio)} times the" if verdict.ratio else "some"
            fact = f"'{verdict.worst_division}' gives {more} TNO damage"
            remedy = "Use that division in [segmentation], or allow for the difference."
            say(f"The division into periods is NOT conservative: {fact}. {remedy}", "bold red")
        say()


def _print_ranking(study: "SensitivityStudy", most: int) -> None:
    """The checks whose periods are not conservative first, and among them the most damaged."""
    own = {
        (row.channel, row.check): row.damage
        for row in study.variants
        if (row.setting, row.method) == ("config", "tno")
    }
    ranked = sorted(study.verdicts, key=lambda v: (v.conservative, -own[v.channel, v.check] * (v.ratio or 1)))
    print_table(
        ("channel", "check", "TNO damage", "worst division", "ratio", "conservative"),
        [
            (
                v.channel,
                v.check,
                own[v.channel, v.check],
                v.worst_division,
                v.ratio,
                "yes" if v.conservative else "no",
            )
            for v in ranked[:most]
        ],
        f"The first {most} of {len(ranked):,}. --all or --json gives every choice for every channel.",
    )
    if unsafe := sum(not verdict.conservative for verdict in ranked):
        remedy = "Use the worst division in [segmentation], or allow for the difference."
        say(
            f"The division into periods is NOT conservative for {unsafe:,} of {len(ranked):,}. {remedy}",
            "bold red",
        )
    else:
        say(f"The division into periods is conservative for all {len(ranked):,}.", "bold")


def command(
    config: ConfigFile,
    length: Annotated[list[str] | None, _LENGTH] = None,
    scheduler: SchedulerName = "threads",
    workers: Workers = None,
    as_json: JsonFlag = False,
    everything: AllFlag = False,
) -> None:
    """Try other periods and counting rules, and say whether the config's periods are conservative."""
    from pipeline.cli.progress import progress_bars
    from pipeline.config import load_project
    from pipeline.execution.schedulers import open_scheduler
    from pipeline.execution.sensitivity import TOLERANCE, study_sensitivity
    from pipeline.results.ranking import FEW_CHANNELS

    project = load_project(config)
    with open_scheduler(scheduler, workers) as pool, progress_bars(quiet=False) as listener:
        study = study_sensitivity(project, pool, listener, length or ())
    channels = [] if everything else list(dict.fromkeys(verdict.channel for verdict in study.verdicts))
    brief = len(channels) > FEW_CHANNELS and not as_json
    if as_json:
        print_json(study)
    elif not brief:
        _print_study(study, TOLERANCE)
    print_grouped_findings(study.findings, channels)
    if brief:
        _print_ranking(study, FEW_CHANNELS)
    if study.skipped or any(own.code == "no_data" for own in study.findings):
        raise Exit(3)
