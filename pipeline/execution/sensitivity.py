"""How damage depends on the choices of the analysis, from one read of the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pipeline.analysis.channel_job import Job, make_jobs
from pipeline.analysis.period_damage import METHODS, Analysis
from pipeline.analysis.residue import fold
from pipeline.columns import Tables
from pipeline.config import Project
from pipeline.errors import FatigueError
from pipeline.execution.dispatch import Dispatch, PlanOutdated
from pipeline.execution.plan import overlaps
from pipeline.execution.progress import Listener
from pipeline.execution.schedulers import Scheduler
from pipeline.execution.tasks import Order, gather
from pipeline.inventory.file_index import Ledger
from pipeline.inventory.input_scan import Survey
from pipeline.inventory.load_cases import Study
from pipeline.inventory.reader_notes import Notes
from pipeline.units import quantity

_LENGTHS = (600.0, 1800.0, 3600.0, 10800.0)
_DOUBTS = ("static_cycles", "uncovered_cycles")
TOLERANCE = 0.01
"""Another division into periods may give this much more damage before the config's is called unsafe."""


class Variant(NamedTuple):
    setting: str
    value: str
    analysis: Analysis
    methods: tuple[str, ...]
    """Those that the setting acts on."""


def _divisions(base: Analysis, lengths: Sequence[float]) -> Iterator[Variant]:
    own = base.segmentation
    choices: dict[str, dict[str, Any]] = {"changepoint": {"method": "changepoint"}}
    for length in sorted(min(length, own.block) for length in lengths):
        choices[f"fixed, {length / 60:g} min"] = {"method": "fixed", "length": length}
    for value, keys in choices.items():
        segmentation = own.parse(own.model_dump() | keys, "sensitivity")
        yield Variant("segmentation", value, replace(base, segmentation=segmentation), METHODS)


def _variants(base: Analysis, lengths: Sequence[float]) -> list[Variant]:
    """The config first, then each choice that differs from it in one setting."""
    variants = list(_divisions(base, lengths))
    for method, key, values in (
        ("tno", "band", (0.0, 0.05, 0.1, 0.2, 0.5)),
        ("tno", "edges", ("keep", "drop")),
        ("rainflow", "frequency", ("cycle", "period", 1.0)),
        ("rainflow", "residue", ("half", "repeat", "discard")),
    ):
        for value in values:
            changed = getattr(base.counting, method).model_copy(update={key: value})
            analysis = replace(base, counting=base.counting.model_copy(update={method: changed}))
            shown = value if isinstance(value, str) else f"{value:g}{' Hz' * (key == 'frequency')}"
            variants.append(Variant(f"counting.{method}.{key}", shown, analysis, (method,)))
    return [Variant("config", "", base, METHODS), *(own for own in variants if own.analysis != base)]


def _reduce(
    survey: Survey, ledger: Ledger, jobs: list[Job], units: dict[str, str | None]
) -> list[list[Tables]]:
    """The blocks of each job, in batches."""
    orders = []
    for number, job in enumerate(jobs):
        pieces = ledger.pieces(job.recipe.columns)
        blocks = np.unique(overlaps(pieces["start"], pieces["end"], job.block)[1])
        orders += [Order(block, number) for block in blocks.tolist()]
    batches: list[list[Tables]] = [[] for _ in jobs]
    for reduced in Dispatch(survey, ledger, jobs, units, Notes({})).waves(sorted(orders)):
        for number, tables in reduced.tables:
            batches[number].append(tables)
    return batches


def _damage(batches: list[Tables], job: Job, study: Study | None) -> dict[str, float]:
    tables = gather([], batches)
    if not tables["periods"]:
        raise FatigueError(f"channels.{job.recipe.name}: there is no valid sample. Mend it or leave it out.")
    periods = fold(tables, job.analysis, study)["periods"]
    sums = {field: periods[field].sum() for field in periods if field.endswith("_cycles")}
    weights = periods.get("weight", 1.0)
    sums |= {field: (weights * periods[field]).sum() for field in periods if field.endswith(".damage")}
    return {field: float(total) for field, total in sums.items()}


def _verdict(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The procedure's demand concerns its own count, so the TNO damage is judged."""
    own, *others = (
        row for row in rows if row["method"] == "tno" and row["setting"] in ("config", "segmentation")
    )
    worst = max(others, key=lambda row: row["damage"], default=own)
    return {
        "channel": own["channel"],
        "check": own["check"],
        "conservative": worst["damage"] <= own["damage"] * (1 + TOLERANCE),
        "worst_division": worst["value"],
        "ratio": worst["ratio"],
        **{key: own[key] for key in _DOUBTS},
    }


def study_sensitivity(
    project: Project, scheduler: Scheduler, listener: Listener, lengths: Sequence[float | str] = ()
) -> dict[str, Any]:
    """`variants` with their damage and its ratio to the config's, `verdicts`, and `skipped` files."""
    seconds = [quantity(length, "s") for length in list(lengths) or _LENGTHS]
    survey = Survey(project, Ledger(), scheduler, listener)
    while True:
        ledger = survey.ledger()
        channels, units = make_jobs(project, ledger, survey.skipped)
        cases = [(job, variant) for job in channels.values() for variant in _variants(job.analysis, seconds)]
        jobs = [Job(job.recipe, variant.analysis, detail=False) for job, variant in cases]
        try:
            batches = _reduce(survey, ledger, jobs, units)
            break
        except PlanOutdated:
            continue

    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for (_, variant), job, own in zip(cases, jobs, batches, strict=True):
        name, damages = job.recipe.name, _damage(own, job, survey.study)
        for number, check in enumerate(project.config.checks_of(name)):
            rows = groups.setdefault((name, check), [])
            for method in variant.methods:
                damage = damages[f"{method}.{number}.damage"]
                base = damage if variant.setting == "config" else rows[METHODS.index(method)]["damage"]
                labels = {"channel": name, "check": check, "method": method, "setting": variant.setting}
                doubts = {key: damages[f"{method}.{number}.{key}"] for key in _DOUBTS}
                rows.append(
                    labels
                    | doubts
                    | {"value": variant.value, "damage": damage, "ratio": damage / base if base else None}
                )
    return {
        "variants": [row for rows in groups.values() for row in rows],
        "verdicts": [_verdict(rows) for rows in groups.values()],
        "skipped": [{"file": name, "reason": reason} for name, reason in survey.skipped.items()],
    }
