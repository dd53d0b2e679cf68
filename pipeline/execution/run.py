"""The main job: bring a store up to date with its input, committing as it goes."""

import json
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.analysis.channel_job import Job, block_settings, changed_keys, make_jobs
from pipeline.config import Project
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import Dispatch, PlanOutdated
from pipeline.execution.plan import Plan
from pipeline.execution.progress import Listener
from pipeline.execution.publish import BLOCKS_WITH_ENVELOPE, Publisher
from pipeline.execution.schedulers import Scheduler, open_scheduler
from pipeline.execution.tasks import Order
from pipeline.inventory.file_index import Ledger
from pipeline.inventory.input_scan import Survey
from pipeline.inventory.reader_notes import Note, Notes
from pipeline.records.files.listing import is_url
from pipeline.store.blocks import Parts
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Writer, writing
from pipeline.store.zarr_groups import read_group, write_group

_MOST_WAITING_BYTES = 128 << 20

log = logging.getLogger("pipeline")


@dataclass(frozen=True)
class Options:
    """How to run. None of this changes the results of the input that is counted."""

    store: str | Path | None = None
    scheduler: str = "threads"
    workers: int | None = None
    rebuild: bool = False
    strict: bool = False
    forget: Sequence[str] = ()
    """Patterns for the names of gone files whose stored damage is to be dropped."""
    commit_interval: float = 60.0


def store_path(project: Project, given: str | Path | None) -> Path:
    """A store given outright is relative to here; the config's is relative to the config."""
    chosen = str(given or project.config.store or "")
    if not chosen:
        raise FatigueError(f'{project.name}: store: add store = "results.zarr" at the top, or give --store.')
    if is_url(chosen):
        raise FatigueError(f"{chosen}: the store must be on a local or mounted disk, where it can be locked.")
    return (Path() if given else project.folder) / Path(chosen).expanduser()


def run_project(project: Project, options: Options, listener: Listener | None = None) -> dict[str, Any]:
    """Update the store. Gives the summary of its results, with what this run did."""
    with (
        writing(store_path(project, options.store)) as writer,
        open_scheduler(options.scheduler, options.workers) as scheduler,
    ):
        return _Run(project, options, writer, scheduler, listener or Listener()).finish()


def shortfalls(summary: dict[str, Any]) -> list[str]:
    """The input that a run could not count."""
    found = [f"{item['file']} was skipped: {item['reason']}" for item in summary["inputs"]["skipped"]]
    found += [
        f"{name} has no valid sample." for name, facts in summary["channels"].items() if not facts["samples"]
    ]
    if summary["blocks_declined"]:
        found.append(
            f"{summary['blocks_declined']:,} block(s) could not take in new input, as earlier input has gone."
        )
    return found


class _Run:
    def __init__(
        self, project: Project, options: Options, writer: Writer, scheduler: Scheduler, listener: Listener
    ) -> None:
        self.project, self.options, self.writer, self.listener = project, options, writer, listener
        old, attrs = Ledger(), dict[str, Any]()
        # Starting from nothing reads nothing, so that it also mends a damaged store.
        if writer.manifest["ledger"] and not (options.rebuild and "*" in options.forget):
            tables, attrs = read_group(writer.path / writer.manifest["ledger"])
            old = Ledger.load(tables, attrs)
            if bool(old.patterns) == bool(project.config.cases):
                raise FatigueError(
                    f"{writer.path}: the store holds {'a record' if old.patterns else 'load cases'}, and "
                    "the config does not. Use another --store, or replace it with --rebuild "
                    "--forget-missing."
                )
        self.published: dict[str, dict[str, Any]] = attrs.get("channels", {})
        self.staged: dict[str, dict[str, Any]] = {} if options.rebuild else attrs.get("staged", {})
        self.notes = Notes(attrs.get("notes", {}))
        self.log = RunLog(writer)
        self.survey = Survey(
            project,
            old,
            scheduler,
            listener,
            strict=options.strict,
            afresh=options.rebuild,
            forget=options.forget,
        )
        self.parts: dict[str, Parts] = {}
        self.replacing = bool(writer.manifest["results"] and (options.rebuild or self.staged))
        """Whether published results are being replaced, and so must stay until the new ones are complete."""
        self.due = time.monotonic() + options.commit_interval

    def finish(self) -> dict[str, Any]:
        while True:
            self.ledger = self.survey.ledger()
            self.jobs, units = make_jobs(self.project, self.ledger, self.survey.skipped)
            self.parts = {name: self._parts(name, job) for name, job in self.jobs.items()}
            try:
                self._compute(units)
            except PlanOutdated:
                continue
            return self._commit(final=True)

    def _parts(self, name: str, job: Job) -> Parts:
        """The stored blocks that were made with this channel's settings, under any name, or none yet."""
        config = self.project.config
        settings = json.loads(json.dumps(block_settings(config, name, job, self.ledger)))
        before = self.published.get(name)
        own = [self.staged.get(name), *(() if self.options.rebuild else (before, *self.published.values()))]
        match = next(
            (described for described in own if described and described["settings"] == settings), None
        )
        if before and match is not before:
            self.replacing = True
            changed = changed_keys(config, name, before["settings"], settings)
            if loss := self._loss(name, before, changed):
                if changed or self.options.rebuild:
                    raise FatigueError(loss)
                return Parts(self.writer, before)  # An interrupted rebuild that can no longer be finished.
            if changed and name not in self.parts:
                self.listener.notice(f"{name} is computed again, as {', '.join(changed)} changed.")
        if name in self.parts and self.parts[name].described["settings"] == settings:
            return self.parts[name]
        empty = {
            "settings": settings,
            "columns": job.recipe.columns,
            "block": job.block,
            "margin": job.recipe.margin,
        }
        return Parts(self.writer, match or empty)

    def _loss(self, name: str, before: dict[str, Any], changed: list[str]) -> str | None:
        """Why computing this channel again would lose stored damage, if it would."""
        holding = self.ledger.holding(before["columns"])
        gone = [
            item.name for item, holds in zip(self.ledger.inputs, holding, strict=True) if item.gone and holds
        ]
        if gone and (lost := int(Parts(self.writer, before).plan(self.ledger)[0].orphaned.sum())):
            cause = f"{', '.join(changed)} changed" if changed else "a rebuild was asked for"
            unread = (
                f" (it cannot be read: {self.survey.skipped[gone[0]]})"
                if gone[0] in self.survey.skipped
                else ""
            )
            return (
                f"{self.writer.path}: {cause}, so channel {name} must be computed again, but input of "
                f"{lost:,} of its blocks has gone, such as {gone[0]}{unread}. Undo the change, put the "
                "files back, use another --store, or drop their damage with --rebuild --forget-missing."
            )
        return None

    def _orders(self) -> tuple[list[Order], list[Plan]]:
        orders, plans = [], []
        for job, parts in enumerate(self.parts.values()):
            plan, stored = parts.plan(self.ledger)
            digests = dict(zip(stored["block"].tolist(), stored["digest"].tolist(), strict=True))
            held = parts.periods_of(plan.block[plan.dirty & plan.orphaned].tolist())
            dirty = plan.block[plan.dirty].tolist()
            orders += [Order(block, job, digests.get(block), held.get(block)) for block in dirty]
            plans.append(plan)
        return sorted(orders, key=lambda order: order[:2]), plans

    def _compute(self, units: dict[str, str | None]) -> None:
        orders, plans = self._orders()
        names, parts = list(self.parts), list(self.parts.values())
        jobs = [
            replace(job, envelope=len(plan.block) <= BLOCKS_WITH_ENVELOPE)
            for job, plan in zip(self.jobs.values(), plans, strict=True)
        ]
        dispatch = Dispatch(self.survey, self.ledger, jobs, units, self.notes)
        self.notes.renew(self.survey.notes(), {order.block for order in orders})
        withdrawn = sum(int(plan.rows[plan.void].sum()) for plan in plans)
        for outcomes, batches in dispatch.waves(orders):
            for job, tables in batches:
                parts[job].add(tables)
            for outcome in outcomes:
                plan = plans[outcome.job]
                row = np.searchsorted(plan.block, outcome.block)
                parts[outcome.job].put(
                    outcome, int(plan.signature[row]), int(plan.expected[row]), self.ledger.stamp
                )
                if outcome.verdict == "computed":
                    withdrawn += max(int(plan.rows[row]) - outcome.facts["rows"], 0)
                self.log.count(names[outcome.job], outcome)
            if outcomes and outcomes[-1].block < orders[-1].block:
                crowded = sum(own.waiting_bytes for own in parts) > _MOST_WAITING_BYTES
                for own in parts:
                    own.flush(None if crowded else outcomes[-1].block)
                if time.monotonic() >= self.due:
                    self._commit(final=False)
        for own, plan in zip(parts, plans, strict=True):
            own.drop(plan.block[plan.void].tolist())
        if withdrawn and (files := self.survey.rewritten()):
            text = (
                f"it was changed, and {withdrawn:,} rows that had been counted were dropped with their damage"
            )
            self.notes.add([Note(files[0], text)])

    def _commit(self, final: bool) -> dict[str, Any]:
        began, writer = time.monotonic(), self.writer
        for parts in self.parts.values():
            parts.flush()
        current = {name: json.loads(json.dumps(parts.described)) for name, parts in self.parts.items()}
        # A channel that has left the config keeps its blocks, in case it comes back.
        retired = {} if final and "*" in self.options.forget else self.published
        results, summary, channels, staged = None, dict[str, Any](), self.published, current
        if final or not self.replacing:
            results, summary = Publisher(writer, self.survey, self.ledger, self.notes, self.log).write(
                self.jobs, self.parts, final
            )
            if results:
                channels, staged = retired | current, {}
        tables, attrs = self.ledger.dump()
        ledger = writer.new_group("ledger")
        attrs |= {"channels": channels, "staged": staged, "notes": self.notes.dump()}
        write_group(writer.path / ledger, tables, attrs)
        groups = [group for own in (*channels.values(), *staged.values()) for group in own["parts"].values()]
        writer.commit(ledger, groups, results)
        log.info("committed generation %d of %s", writer.manifest["generation"], writer.path)
        now = time.monotonic()
        interval = self.options.commit_interval
        self.due = now + (max(interval, 10 * (now - began)) if interval >= 60 else interval)
        return summary
