"""`fatigue assess`."""

from pipeline.cli.output import AllFlag, JsonFlag
from pipeline.cli.run import ConfigFile, OtherStore, SchedulerName, Workers
from pipeline.cli.status import FailOn, print_status


def command(
    config: ConfigFile,
    store: OtherStore = None,
    scheduler: SchedulerName = "auto",
    workers: Workers = None,
    fail_on: FailOn = None,
    as_json: JsonFlag = False,
    everything: AllFlag = False,
) -> None:
    """What if: this config's results from the store alone. No record is read and nothing is written."""
    from pipeline.cli.progress import progress_bars
    from pipeline.config import load_project
    from pipeline.execution.run import store_path
    from pipeline.execution.schedulers import open_scheduler
    from pipeline.execution.what_if import assess_store
    from pipeline.results.limits import parse_limit

    limits, project = [parse_limit(text) for text in fail_on or ()], load_project(config)
    with progress_bars(False) as listener, open_scheduler(scheduler, workers) as pool:
        summary = assess_store(project, store_path(project, store), pool, listener).summary
    print_status(summary, limits, as_json, everything)
