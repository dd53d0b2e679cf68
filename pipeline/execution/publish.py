"""Fold every channel's stored blocks and write the results group that readers see."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from pipeline.analysis.channel_job import Job
from pipeline.analysis.residue import fold
from pipeline.arrays import NS
from pipeline.columns import Tables, length
from pipeline.execution.plan import Plan
from pipeline.inventory.file_index import Ledger
from pipeline.inventory.input_scan import Survey
from pipeline.inventory.reader_notes import Notes
from pipeline.results.dataset import timelines, variables
from pipeline.results.summary import Summary, to_json
from pipeline.store.blocks import Parts
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Writer
from pipeline.store.zarr_groups import write_array, write_group
from pipeline.timestamps import show_time

BLOCKS_WITH_ENVELOPE = 64
"""A longer record is drawn from the extremes of its periods."""
_NAMED_FILES = 20


@dataclass(frozen=True)
class Publisher:
    writer: Writer
    survey: Survey
    ledger: Ledger
    notes: Notes
    log: RunLog

    def write(
        self, jobs: Mapping[str, Job], stored: Mapping[str, Parts], final: bool
    ) -> tuple[str | None, dict[str, Any]]:
        """The new group's name, and the summary with what this run did. No group while there is no sample."""
        config = self.survey.config
        summary = Summary(config, self.ledger.calendar and not config.cases, self.survey.study)
        group = self.writer.new_group("results")
        path, unread, computed, filled = self.writer.path / group, self._unread_seconds(), 0, 0
        for number, (name, parts) in enumerate(stored.items()):
            self.survey.listener.progress("Joining results", number, len(stored))
            plan, blocks = parts.plan(self.ledger)
            folded = self._fold(jobs[name], parts, length(blocks))
            folded["timeline"] = timelines(summary.add(name, blocks, folded, unread))
            summary.channels[name]["stale_blocks"] = int(plan.stale.sum())
            summary.warnings[name] += self._gone_warnings(jobs[name], plan, summary.calendar)
            write_group(path / f"channel_{number}", folded, {"name": name})
            with_rows = blocks["block"][blocks["rows"] > 0] if length(blocks) else np.empty(0)
            filled += len(with_rows)
            computed += len(self.log.computed.get(name, set()).intersection(with_rows.tolist()))
        self.survey.listener.progress("Joining results", len(stored), len(stored))
        if not (final or summary.courses):
            self.writer.discard(group)
            return None, {}
        summary.require_samples(self.ledger.inputs[0].name)

        found: dict[str, Any] = summary.as_dict() | {"complete": final, "inputs": self._inputs()}
        found["warnings"] += self._input_warnings(jobs, final)
        did = {
            "blocks_computed": computed,
            "blocks_reused": filled - computed,
            "blocks_declined": self.log.declined,
            "files_new": len(self.survey.fresh - set(self.survey.skipped)),
            "files_skipped": len(self.survey.skipped),
        }
        write_group(path / "runs", {"runs": self.log.table(did, final)}, {"versions": self.log.versions})
        arrays = variables(summary.labels, summary.courses, summary.calendar)
        for name, (dimensions, values, attrs) in arrays.items():
            write_array(path / name, values, dimensions, attrs)
        write_group(path, {}, {**summary.labels, "variables": list(arrays), "summary": to_json(found)})
        return group, found | did

    def _fold(self, job: Job, parts: Parts, blocks: int) -> Tables:
        study = self.survey.study
        spectrum = "spectrum" if study else "condensed"
        tables = parts.read("periods", "residue", "worst", spectrum)
        if not length(tables["periods"]):
            return {}
        folded = fold(tables | {"spectrum": tables[spectrum]}, job.analysis, study)
        envelope = parts.read("envelope")["envelope"] if blocks <= BLOCKS_WITH_ENVELOPE else {}
        if envelope and np.isin(folded["periods"]["block"], envelope["block"]).all():
            folded["envelope"] = envelope
        return folded

    def _unread_seconds(self) -> float:
        """The likely length of skipped files that sort before or after all others, and so leave no gap."""
        skipped = self.survey.skipped
        if not skipped:
            return 0.0
        known = {item.name for item in self.ledger.inputs}
        places = [place for place, name in enumerate(self.survey.entries) if name in known]
        timeless = self.ledger.timeless
        outside = sum(
            name not in known and (timeless or not places or not places[0] < place < places[-1])
            for place, name in enumerate(self.survey.entries)
        )
        return outside * median(
            (i.end - i.start + i.step / 1000) / NS for i in self.ledger.inputs if i.pieces
        )

    def _gone_warnings(self, job: Job, plan: Plan, calendar: bool) -> list[str]:
        pieces = self.ledger.pieces(job.recipe.columns)
        gone, found = pieces["gone"] > 0, []
        if len(stale := plan.block[plan.stale]):
            start = int(stale[-1]) * job.block
            near = gone & (pieces["start"] < start + job.block + job.recipe.margin)
            near &= pieces["end"] >= start - job.recipe.margin
            file = self.ledger.inputs[pieces["file"][near][0]].name
            found.append(
                f"{len(stale):,} block(s), the latest from {show_time(start, calendar)}, have new or "
                f"changed input that is not counted, as their earlier input has gone ({file}). What was "
                "stored is kept. Put the file back, or drop its damage with --forget FILE."
            )
        if unseen := len(
            np.unique(pieces["file"][gone & ~np.isin(pieces["start"] // job.block, plan.block)])
        ):
            found.append(f"{unseen:,} file(s) had gone before they could be counted for this channel.")
        return found

    def _inputs(self) -> dict[str, Any]:
        inputs = self.ledger.inputs
        names = [item.name for item in inputs]
        half = _NAMED_FILES // 2
        return {
            "files": sum(not item.gone for item in inputs),
            "gone": sum(bool(item.gone) for item in inputs),
            "examples": names if len(names) <= _NAMED_FILES else names[:half] + names[-half:],
            "skipped": [{"file": name, "reason": reason} for name, reason in self.survey.skipped.items()],
            "notes": self.notes.listed(),
        }

    def _input_warnings(self, jobs: Mapping[str, Job], final: bool) -> list[str]:
        skipped, inputs = self.survey.skipped, self.ledger.inputs
        found = (
            []
            if final
            else ["a run is under way or was interrupted, so not all of the input is counted yet."]
        )
        found += [f"{name} was skipped: {reason}" for name, reason in list(skipped.items())[:_NAMED_FILES]]
        if len(skipped) > _NAMED_FILES:
            found.append(f"{len(skipped) - _NAMED_FILES:,} more files were skipped; --json lists them all.")
        used = self.ledger.holding({column for job in jobs.values() for column in job.recipe.columns})
        if unused := [inputs[index].name for index in np.flatnonzero(~used) if inputs[index].pieces]:
            found.append(f"{len(unused):,} file(s) hold none of the channels' columns, such as {unused[-1]}.")
        present = {item.name for item in inputs if not item.gone}
        shrunk = [item.name for item in inputs if item.gone and item.name in present]
        if shrunk:
            found.append(
                f"{shrunk[0]} no longer holds all that it once did. The damage of the rest is "
                "kept; if the file was corrected, drop it with --forget FILE."
            )
        return found + self.notes.warnings()
