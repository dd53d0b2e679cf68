"""The main job: bring a store up to date with its input, committing as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.analysis.channel_job import make_jobs
from pipeline.config import Project
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import Dispatch, PlanOutdated
from pipeline.execution.plan import plan_channel, with_envelopes, work_orders
from pipeline.execution.progress import Listener
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.store_update import StoreUpdate, read_ledger
from pipeline.inventory.input_scan import InputScan
from pipeline.records.files.listing import is_url
from pipeline.results.summary import RunResult
from pipeline.store.transaction import writing


@dataclass(frozen=True)
class RunOptions:
    """How to run, as `pipeline.run` explains. None of this changes the results of input that is counted."""

    store: str | Path | None = None
    scheduler: str = "threads"
    workers: int | None = None
    rebuild: bool = False
    strict: bool = False
    forget: Sequence[str] = ()
    commit_interval: float = 60.0


def run_project(project: Project, options: RunOptions, listener: Listener | None = None) -> RunResult:
    """Go from the files to the commit: files, samples, stress, periods and cycles, damage, life."""
    listener, rebuild, forget = listener or Listener(), options.rebuild, options.forget
    with (
        writing(store_path(project, options.store)) as transaction,
        open_scheduler(options.scheduler, options.workers) as scheduler,
    ):
        # Look at the files that are new or have changed since the last run.
        ledger = read_ledger(transaction, project, rebuild, forget)
        scan = InputScan(project, ledger.index, scheduler, listener.progress, options.strict, rebuild, forget)
        update = StoreUpdate(transaction, ledger, scan, listener, options.commit_interval)
        while True:
            # Find the blocks of time whose input or settings differ from those that are stored.
            index = scan.file_index()
            jobs = update.with_stored_defaults(index, make_jobs(project, index, scan.skipped))
            blocks = update.open_channels(jobs)
            update.read_site()  # Conditions and climate come first, so that their faults show at once.
            plans = {name: plan_channel(index, blocks[name], job.interval_ns) for name, job in jobs.items()}
            jobs, orders = with_envelopes(jobs, plans), work_orders(plans, blocks)
            ledger.notes.renew(scan.notes(), {order.block for order in orders})

            # Workers read those blocks, turn samples into stress, and count it (`tasks.analyse_blocks`).
            dispatch = Dispatch(scan, index, list(jobs.values()), scheduler, listener, ledger.notes)
            try:
                for wave in dispatch.analyse_in_waves(orders):
                    update.store_outcomes(wave, plans)
                    if wave.outcomes and wave.outcomes[-1].block < orders[-1].block:
                        update.flush_and_commit_if_due(wave.outcomes[-1].block)
                break
            except PlanOutdated:  # A file proved unreadable, or its rows lay elsewhere than it seemed.
                continue

        # Join each channel's blocks, assess damage and life, and publish it all in one commit.
        update.drop_withdrawn(plans)
        return update.finish()


def store_path(project: Project, given: str | Path | None) -> Path:
    """A store that is given outright is relative to here; the config's is relative to the config."""
    chosen = str(given or project.config.store or "")
    if not chosen:
        raise FatigueError(f'{project.name}: store: add store = "results.zarr" at the top, or give --store.')
    if is_url(chosen):
        raise FatigueError(f"{chosen}: the store must be on a local or mounted disk, where it can be locked.")
    return (Path() if given else project.folder) / Path(chosen).expanduser()
