"""`fatigue run`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pipeline.cli.output import JsonFlag, print_findings, print_json, say
from pipeline.cli.status import FailOn, exit_on_breach

ConfigFile = Annotated[
    Path, typer.Argument(help="A TOML config; `fatigue init` writes one.", metavar="CONFIG")
]
SchedulerName = Annotated[str, Option(help="threads, processes, sync, or the address of a dask scheduler.")]
Workers = Annotated[int | None, Option(help="Threads or processes to use.", show_default="all cores")]


def command(
    config: ConfigFile,
    store: Annotated[Path | None, Option(help="The result store, instead of the config's.")] = None,
    report: Annotated[Path | None, Option(help="Also write the HTML report to this file.")] = None,
    scheduler: SchedulerName = "threads",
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
    fail_on: FailOn = None,
    commit_interval: Annotated[
        float, Option(min=0, help="Seconds between the commits of a long run.")
    ] = 60.0,
    log_to: Annotated[Path | None, Option("--log-file", help="Append a log of the run to this file.")] = None,
    quiet: Annotated[
        bool, Option("--quiet", "-q", help="Print only alarms and passed limits, for cron.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Count, sum the damage and forecast the life. Only new or changed input is read."""
    from pipeline.cli.progress import log, log_file, progress_bars
    from pipeline.cli.summary_text import print_summary
    from pipeline.config import load_project
    from pipeline.execution.run import RunOptions, run_project, store_path
    from pipeline.results.limits import breaches, parse_limit

    with log_file(log_to):
        log.info("run of %s started", config)
        limits = [parse_limit(text) for text in fail_on or ()]
        project = load_project(config)
        patterns = [*(forget or ()), *["*"] * forget_missing]
        options = RunOptions(store, scheduler, workers, rebuild, strict, patterns, commit_interval)
        with progress_bars(quiet) as listener:
            result = run_project(project, options, listener)
        summary, passed = result.summary, breaches(limits, result.summary)
        work = f"{result.counts.blocks_computed:,} blocks computed, {result.counts.blocks_reused:,} reused"
        for finding in summary.findings:
            log.warning("%s [%s, %s]", finding.text, finding.code, finding.severity)
        for text in passed:
            log.warning("limit passed: %s", text)
        log.info("run ended: %s", work)

        if as_json:
            print_json(result)
        elif not quiet:
            print_summary(summary)
        print_findings(finding for finding in summary.findings if finding.severity == "alarm" or not quiet)
        if report:
            from pipeline.report.page import write_report

            write_report(store_path(project, store), report)
        if not (quiet or as_json):
            say(f"{work}." + (f" Report: {report}" if report else ""), "dim")
    exit_on_breach(passed)
    if result.missed_input:
        raise typer.Exit(3)
