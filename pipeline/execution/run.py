"""The main job: bring a store up to date with its input, committing as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.config import Project
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import Dispatch, PlanOutdated
from pipeline.execution.on_demand import OnDemand
from pipeline.execution.plan import work_orders
from pipeline.execution.progress import Listener
from pipeline.execution.store_update import StoreUpdate, read_ledger
from pipeline.inventory.input_scan import InputScan, Pool
from pipeline.records.files.listing import is_url
from pipeline.results.summary import RunResult
from pipeline.store.block_files import WrittenFiles
from pipeline.store.ledger import Ledger
from pipeline.store.transaction import Transaction, writing
from pipeline.store.zarr_groups import DamagedStore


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
    forget_channels: Sequence[str] = ()


def run_project(project: Project, options: RunOptions, listener: Listener | None = None) -> RunResult:
    """Go from the files to the commit: files, samples, stress, periods and cycles, damage, life."""
    listener = listener or Listener()
    with (
        writing(store_path(project, options.store)) as transaction,
        OnDemand(options.scheduler, options.workers) as scheduler,
    ):
        # Look at the files that are new or have changed since the last run.
        ledger, scan = scan_input(transaction, project, options, scheduler, listener)
        files = WrittenFiles(transaction, ledger.last_pack)
        update = StoreUpdate(transaction, files, ledger, scan, scheduler, listener, options.commit_interval)
        while True:
            try:
                # Find the blocks of time whose input or settings differ from those that are stored.
                plans = update.plan(options.forget_channels, only_work=True)
                index, channels = update.ledger.index, update.opened.channels
                orders = work_orders(index, channels, plans)
                ledger.notes.renew(scan.notes(), {order.block for order in orders})

                # Workers read those blocks, turn samples into stress, and count it (`tasks.analyse_blocks`).
                if orders:
                    jobs = [own.job for own in channels]
                    dispatch = Dispatch(scan, index, jobs, scheduler.started(), listener, ledger.notes)
                    update.store_waves(dispatch.analyse_in_waves(orders), plans, orders[-1].block)

                # Where the files have gone, the stored turning points take their place.
                update.reassess(plans)

                # Join each channel's blocks, assess damage and life, and publish it all in one commit.
                update.drop_withdrawn(plans)
                return update.finish()
            except PlanOutdated:  # A file proved unreadable, or its rows lay elsewhere than it seemed.
                continue
            except DamagedStore as fault:
                update.mend(fault)


def scan_input(
    transaction: Transaction, project: Project, options: RunOptions, scheduler: Pool, listener: Listener
) -> tuple[Ledger, InputScan]:
    rebuild, forget = options.rebuild, options.forget
    ledger = read_ledger(transaction, project, rebuild and "*" in forget)
    return ledger, InputScan(
        project, ledger.index, scheduler, listener.progress, options.strict, rebuild, forget
    )


def store_path(project: Project, given: str | Path | None) -> Path:
    """A store that is given outright is relative to here; the config's is relative to the config."""
    chosen = str(given or project.config.store or "")
    if not chosen:
        raise FatigueError(f'{project.name}: store: add store = "results.zarr" at the top, or give --store.')
    if is_url(chosen):
        raise FatigueError(f"{chosen}: the store must be on a local or mounted disk, where it can be locked.")
    return (Path() if given else project.folder) / Path(chosen).expanduser()
