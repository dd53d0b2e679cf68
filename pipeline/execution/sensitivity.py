"""How damage depends on the choices of the analysis, from one read of the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pipeline.analysis.block import join_batches
from pipeline.analysis.channel_job import ChannelJob, make_jobs
from pipeline.analysis.period_table import PeriodTable
from pipeline.analysis.residue_join import join_residues
from pipeline.arrays import overlaps
from pipeline.columns import Tables
from pipeline.config import Project
from pipeline.counting.methods import METHODS, Method
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import Dispatch, PlanOutdated
from pipeline.execution.progress import Listener
from pipeline.execution.schedulers import Scheduler
from pipeline.execution.tasks import WorkOrder
from pipeline.findings import Finding, WithFindings, gravest_first, merge_channels
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.inventory.reader_notes import ReaderNotes
from pipeline.results.channel_findings import NO_DATA, curve_findings
from pipeline.results.input_findings import skipped_findings
from pipeline.results.summary import ResultKey, SkippedFile
from pipeline.units import quantity

_LENGTHS = (600.0, 1800.0, 3600.0, 10800.0)
TOLERANCE = 0.01
"""Another division into periods may give this much more damage before the config's is called unsafe."""


@dataclass(frozen=True)
class VariantDamage(ResultKey):
    """The damage when one `setting` has another `value`, and its ratio to the damage under the config."""

    setting: str
    static_cycles: float
    uncovered_cycles: float
    value: str
    damage: float
    ratio: float | None


@dataclass(frozen=True)
class DivisionVerdict:
    """Whether no other division into periods gives more TNO damage, as the TNO procedure demands."""

    channel: str
    check: str
    conservative: bool
    worst_division: str
    ratio: float | None
    static_cycles: float
    uncovered_cycles: float


@dataclass(frozen=True, kw_only=True)
class SensitivityStudy(WithFindings):
    variants: list[VariantDamage]
    verdicts: list[DivisionVerdict]
    skipped: list[SkippedFile]


class _Variant(NamedTuple):
    setting: str
    value: str
    job: ChannelJob
    methods: tuple[Method, ...] = METHODS
    """Those that the setting acts on."""


def study_sensitivity(
    project: Project, scheduler: Scheduler, listener: Listener, lengths: Sequence[float | str] = ()
) -> SensitivityStudy:
    """Try fixed periods of these `lengths`, and other counting rules. No store is touched."""
    seconds = [quantity(length, "s") for length in list(lengths) or _LENGTHS]
    scan = InputScan(project, FileIndex(), scheduler, listener.progress)
    notes = ReaderNotes()
    while True:
        notes.renew(scan.notes(), ())
        index = scan.file_index()
        jobs = [
            replace(job, detail=False)
            for job in make_jobs(scan.project, index, scan.skipped).values()
            if not job.load
        ]
        if not jobs:
            raise FatigueError(
                f"{project.name}: it has only loads, which do not depend on periods. Add a channel."
            )
        variants = [variant for job in jobs for variant in _variants(job, seconds)]
        try:
            batches = _analyse(
                Dispatch(scan, index, [own.job for own in variants], scheduler, listener, notes)
            )
            break
        except PlanOutdated:
            continue

    groups: dict[tuple[str, str], list[VariantDamage]] = {}
    findings: dict[str, list[Finding]] = {}
    for (setting, value, job, methods), own in zip(variants, batches, strict=True):
        name = job.recipe.name
        if not (joined := join_residues(join_batches(own), job, scan.cases)):
            if project.written and any(batches):  # One dead gauge of a pattern is no fault of the config.
                findings[name] = [NO_DATA]
                continue
            raise FatigueError(f"channels.{name}: there is no valid sample. Mend it or leave it out.")
        periods = PeriodTable(joined["periods"])
        for check, method in ((check, method) for check in job.checks for method in methods):
            rows, sums = groups.setdefault((name, check), []), periods.damage(method, check)
            damage, doubts = (
                periods.total(sums.damage),
                (float(sums.static_cycles.sum()), float(sums.uncovered_cycles.sum())),
            )
            base = damage if setting == "config" else rows[METHODS.index(method)].damage
            rows.append(
                VariantDamage(
                    name, check, method, setting, *doubts, value, damage, damage / base if base else None
                )
            )
            if (setting, method) == ("config", "tno"):
                findings.setdefault(name, []).extend(curve_findings(periods, check, job.checks[check], None))
    skipped = [SkippedFile(*item) for item in scan.skipped.items()]
    return SensitivityStudy(
        variants=[row for rows in groups.values() for row in rows],
        verdicts=[_verdict(rows) for rows in groups.values()],
        skipped=skipped,
        findings=gravest_first(
            [*merge_channels(findings), *scan.project.findings, *skipped_findings(skipped), *notes.findings()]
        ),
    )


def _variants(base: ChannelJob, lengths: Sequence[float]) -> list[_Variant]:
    """The config first, then each choice that differs from it in one setting."""
    variants = list(_divisions(base, lengths))
    rules: list[tuple[Method, str, Sequence[float | str]]] = [
        ("tno", "band", (0.0, 0.05, 0.1, 0.2, 0.5)),
        ("tno", "edges", ("keep", "drop")),
        ("rainflow", "frequency", ("cycle", "period", 1.0)),
        ("rainflow", "residue", ("half", "repeat", "discard")),
    ]
    for method, key, values in rules:
        for value in values:
            changed = getattr(base.counting, method).model_copy(update={key: value})
            job = replace(base, counting=base.counting.model_copy(update={method: changed}))
            shown = value if isinstance(value, str) else f"{value:g}{' Hz' * (key == 'frequency')}"
            variants.append(_Variant(f"counting.{method}.{key}", shown, job, (method,)))
    others = (
        own
        for own in variants
        if (own.job.segmentation, own.job.counting) != (base.segmentation, base.counting)
    )
    return [_Variant("config", "", base), *others]


def _divisions(base: ChannelJob, lengths: Sequence[float]) -> Iterator[_Variant]:
    own = base.segmentation
    choices: dict[str, dict[str, float | str]] = {"changepoint": {"method": "changepoint"}}
    for length in sorted(min(length, own.block) for length in lengths):
        choices[f"fixed, {length / 60:g} min"] = {"method": "fixed", "length": length}
    for value, keys in choices.items():
        yield _Variant(
            "segmentation",
            value,
            replace(base, segmentation=own.parse(own.model_dump() | keys, "sensitivity")),
        )


def _analyse(dispatch: Dispatch) -> list[list[Tables]]:
    """The tables of all blocks of each job, in batches."""
    orders = []
    for number, job in enumerate(dispatch.jobs):
        pieces = dispatch.index.pieces(job.recipe.columns)
        blocks = np.unique(overlaps(pieces["start"], pieces["end"], job.block_ns)[1])
        orders += [WorkOrder(block, number) for block in blocks.tolist()]
    batches: list[list[Tables]] = [[] for _ in dispatch.jobs]
    for wave in dispatch.analyse_in_waves(sorted(orders)):
        for number, tables in wave.tables:
            batches[number].append(tables)
    return batches


def _verdict(rows: list[VariantDamage]) -> DivisionVerdict:
    own, *others = (row for row in rows if row.method == "tno" and row.setting in ("config", "segmentation"))
    worst = max(others, key=lambda row: row.damage, default=own)
    safe, doubts = worst.damage <= own.damage * (1 + TOLERANCE), (own.static_cycles, own.uncovered_cycles)
    return DivisionVerdict(own.channel, own.check, safe, worst.value, worst.ratio, *doubts)
