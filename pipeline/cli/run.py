"""`fatigue run`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pipeline.cli.output import AllFlag, JsonFlag, print_findings, print_json, print_table, say
from pipeline.cli.start_up import compile_silently, importing
from pipeline.cli.status import FailOn, exit_on_breach

if TYPE_CHECKING:
    from pipeline.config import Project
    from pipeline.execution.dry_run import ChannelWork
    from pipeline.execution.run import RunOptions

ConfigFile = Annotated[
    Path, typer.Argument(help="A TOML config; `fatigue init` writes one.", metavar="CONFIG")
]
OtherStore = Annotated[Path | None, Option(help="The result store, instead of the config's.")]
SchedulerName = Annotated[str, Option(help="auto, threads, processes, sync, or a dask scheduler's address.")]
Workers = Annotated[int | None, Option(help="Threads or processes to use.", show_default="all cores")]


def _alike(channels: "dict[str, ChannelWork]") -> "dict[str, ChannelWork]":
    """Of many channels, one row for those with the same work, the most work first."""
    from pipeline.records.names import some_of
    from pipeline.results.ranking import FEW_CHANNELS

    if len(channels) <= FEW_CHANNELS:
        return channels
    groups: dict[str, tuple[ChannelWork, list[str]]] = {}
    for name, own in channels.items():
        work = replace(own, changed=[key.removeprefix(f"channels.{name}.") for key in own.changed])
        groups.setdefault(repr(work), (work, []))[1].append(name)
    ranked = sorted(
        groups.values(),
        key=lambda own: (-own[0].seconds_dropped, -own[0].blocks_read, -own[0].blocks_reassessed),
    )
    if rest := [name for _, names in ranked[2 * FEW_CHANNELS :] for name in names]:
        say(f"{len(rest):,} channels with less to do are left out; --all lists them.", "dim")
    return {some_of(names, 2): work for work, names in ranked[: 2 * FEW_CHANNELS]}


def _print_dry_run(project: "Project", options: "RunOptions", as_json: bool, everything: bool) -> None:
    from pipeline.cli.progress import progress_bars
    from pipeline.execution.dry_run import dry_run
    from pipeline.timestamps import show_duration

    with progress_bars(False) as listener:
        planned = dry_run(project, options, listener)
    if as_json:
        print_json(planned)
    else:
        rows = [
            (
                *(name, own.blocks_read, own.blocks_reassessed, own.blocks_estimated, own.blocks_reused),
                own.blocks_with_earlier_settings,
                show_duration(own.seconds_dropped) if own.seconds_dropped else None,
                ", ".join(own.changed),
            )
            for name, own in (planned.channels if everything else _alike(planned.channels)).items()
        ]
        headers = (
            "channel",
            "read",
            "reassessed",
            "by estimate",
            "reused",
            "earlier settings",
            "dropped",
            "changed",
        )
        print_table(headers, rows, "The blocks of a run now")
        files = f"{planned.files_new:,} file(s) are new or changed, {planned.files_gone:,} have gone"
        say(f"{files} and {len(planned.files_forgotten):,} would be forgotten. Nothing was written.")
    print_findings(planned.findings)


def command(
    config: ConfigFile,
    store: OtherStore = None,
    report: Annotated[Path | None, Option(help="Also write the HTML report to this file.")] = None,
    scheduler: SchedulerName = "auto",
    workers: Workers = None,
    rebuild: Annotated[bool, Option("--rebuild", help="Read and compute everything again.")] = False,
    strict: Annotated[
        bool, Option("--strict", help="Stop at an unreadable file instead of skipping it.")
    ] = False,
    forget: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Drop the damage of gone files with this name or pattern."),
    ] = None,
    forget_missing: Annotated[
        bool, Option("--forget-missing", help="Drop the damage of all gone files.")
    ] = False,
    forget_channel: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Drop all that is stored of a channel that has left the config."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be read, reassessed or dropped, and change nothing.")
    ] = False,
    fail_on: FailOn = None,
    commit_interval: Annotated[
        float, Option(min=0, help="Seconds between the commits of a long run.")
    ] = 60.0,
    log_to: Annotated[Path | None, Option("--log-file", help="Append a log of the run to this file.")] = None,
    quiet: Annotated[
        bool, Option("--quiet", "-q", help="Print only alarms and passed limits, for cron.")
    ] = False,
    as_json: JsonFlag = False,
    everything: AllFlag = False,
) -> None:
    """Count, sum the damage and forecast the life. Only new or changed input is read."""
    with importing():
        from pipeline.cli.progress import log, log_file, progress_bars
        from pipeline.cli.summary_text import print_summary, print_summary_findings
        from pipeline.config import load_project
        from pipeline.execution.compile_ahead import compiling_ahead
        from pipeline.execution.run import RunOptions, run_project, store_path
        from pipeline.results.limits import breaches, parse_limit

    if quiet:
        compile_silently()
    with log_file(log_to):
        log.info("run of %s started", config)
        limits = [parse_limit(text) for text in fail_on or ()]
        project = load_project(config)
        patterns = [*(forget or ()), *["*"] * forget_missing]
        options = RunOptions(
            store, scheduler, workers, rebuild, strict, patterns, commit_interval, forget_channel or ()
        )
        if dry_run:
            _print_dry_run(project, options, as_json, everything)
            return
        with progress_bars(quiet) as listener, compiling_ahead(scheduler, workers):
            result = run_project(project, options, listener)
        summary, passed = result.summary, breaches(limits, result.summary)
        computed = result.counts.blocks_computed
        work = f"{computed:,} block{'s' * (computed != 1)} computed, {result.counts.blocks_reused:,} reused"
        work += f", {reassessed:,} reassessed" if (reassessed := result.counts.blocks_reassessed) else ""
        for finding in summary.findings:
            log.warning("%s [%s, %s]", finding.text, finding.code, finding.severity)
        for text in passed:
            log.warning("limit passed: %s", text)
        log.info("run ended: %s", work)

        if as_json:
            print_json(result)
        if as_json or quiet:
            print_summary_findings(summary, everything, only_alarms=quiet)
        else:
            print_summary(summary, everything)
        if report:
            with importing():
                from pipeline.report.page import write_report

            write_report(store_path(project, store), report)
        if not (quiet or as_json):
            say(f"{work}." + (f" Report: {report}" if report else ""), "dim")
    exit_on_breach(passed, summary, everything)
    if result.missed_input:
        raise typer.Exit(3)
