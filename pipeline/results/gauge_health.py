"""The faults of a site's gauges, laid to the channels that read them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import DAY, NS, Ints
from pipeline.climate.conditions import Condition
from pipeline.columns import Table, Tables, take
from pipeline.conditioning.blend import solution
from pipeline.conditioning.recipe import Recipe
from pipeline.conditioning.settings import BlendSettings, Conditioning
from pipeline.config import Config
from pipeline.findings import Code, Finding
from pipeline.health.diagnosis import GaugeRecord, diagnose
from pipeline.health.history import SensorFault, SignsOnDemand
from pipeline.health.witnesses import Conditions
from pipeline.spans import FAR, Spans, inside, union
from pipeline.timestamps import show_duration, show_time

_MISFIT, _OFFSET = 0.05, 0.15
"""What the gauges of a field may read beyond it, and the mean of that, as shares of its level."""


class FaultyGauge(NamedTuple):
    """A gauge, as it bears on one channel."""

    faults: list[SensorFault]
    recipe: Recipe
    settings: Conditioning
    leverage: float | None = None
    """Its weight in the channel, if that is a blend."""


@dataclass
class GaugeHealth:
    gauges: dict[str, list[FaultyGauge]] = field(default_factory=dict)
    """By channel. A gauge of a ring goes with the angle on which it weighs most."""
    dead: dict[str, Spans] = field(default_factory=dict)
    """By channel, the time in which it had too few live gauges."""
    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        config: Config,
        jobs: Mapping[str, ChannelJob],
        read: Callable[[str], Tables],
        conditions: Mapping[str, Condition],
        calendar: bool,
    ) -> Self:
        """`read` gives a channel's vital signs as `health`, or if it leads a blend those of its
        `gauges`."""
        records, health, groups = dict[str, GaugeRecord](), cls(), dict[str, list[str]]()
        read = lru_cache(1)(read)

        def label(gauge: str) -> str:
            return f"gauge {gauge}" if gauge in jobs else gauge

        def signs_of(name: str, place: int | None) -> Table:
            signs = read(name)["health" if place is None else "gauges"]
            return signs if place is None else take(signs, signs["gauge"] == place)

        def record(name: str, place: int | None, recipe: Recipe, ignored: Collection[str]) -> GaugeRecord:
            signs = SignsOnDemand(partial(signs_of, name, place))
            return GaugeRecord(signs, {*recipe.gauge_columns}, bool(recipe.response), ignored)

        for name, job in jobs.items():
            ignored, blend = (
                {*config.health.ignore, *config.channels[name].health.ignore},
                config.channels[name].blend,
            )
            if not blend:
                records[name] = record(name, None, job.recipe, ignored)
                continue
            groups.setdefault(blend.group, []).append(name)
            if signs := blend.leads and read(name)["gauges"]:
                for place, own in enumerate(job.recipe.parts):
                    records.setdefault(label(own.name), record(name, place, own, ignored))
                health.findings += _field_findings(blend, signs, calendar) if blend.design else ()

        def during(start: Ints, end: Ints) -> Conditions:
            return {name: own.during(start, end) for name, own in conditions.items()}

        faults = diagnose(records, round(config.segmentation.block * NS), during)
        for name in faults.keys() & jobs.keys():
            health.gauges[name] = [FaultyGauge(faults[name], jobs[name].recipe, config.channels[name])]
            health.dead[name] = _dead_time(faults[name])
        for members in groups.values():
            blend = config.channels[members[0]].blend
            assert blend
            found = [faults.get(label(gauge), []) for gauge in blend.gauges]
            if any(found):
                # A fault is weighed on the stresses, which come before the group's loads.
                stresses = [jobs[name].recipe for name in members if not jobs[name].load]
                leverages = np.array(
                    [own.blend.leverage * own.calibrations[0].scale for own in stresses if own.blend]
                )
                for place, (gauge, settings) in enumerate(
                    zip(stresses[0].parts, blend.gauges.values(), strict=True)
                ):
                    most = int(np.abs(leverages[:, place]).argmax())
                    faulty = FaultyGauge(found[place], gauge, settings, float(leverages[most, place]))
                    health.gauges.setdefault(members[most], []).append(faulty)
                health.dead |= dict.fromkeys(members, _too_few_alive([*map(_dead_time, found)], blend))
        return health


def _dead_time(faults: list[SensorFault]) -> Spans:
    return union([[(own.start, own.end) for own in faults if own.kind == "dead_gauge"]])


def _too_few_alive(dead: list[Spans], blend: BlendSettings) -> Spans:
    if not blend.design:
        return union(dead)
    edges = sorted({FAR, *np.concatenate(dead).ravel().tolist()})
    alive = {span: tuple(not inside(own, np.array([span[0]]))[0] for own in dead) for span in pairwise(edges)}
    return union([[span for span, sound in alive.items() if solution(blend.design, sound) is None]])


def _field_findings(blend: BlendSettings, signs: Table, calendar: bool) -> Iterator[Finding]:
    """Gauges that a ring or a rosette has to do without, and gauges that contradict each other."""
    names, (blocks, first, row) = (
        list(blend.gauges),
        np.unique(signs["block"], return_index=True, return_inverse=True),
    )

    def by_gauge(column: str) -> np.ndarray:
        found = np.zeros((len(blocks), len(names)))
        found[row, signs["gauge"]] = np.nan_to_num(signs[column])
        return found

    def finding(code: Code, fact: str, remedy: str, rows: np.ndarray, seconds: float) -> Finding:
        start, end = (
            int(signs["start"][first[rows][0]]),
            int(signs["end"][row == np.flatnonzero(rows)[-1]].max()),
        )
        when = (
            f"for {show_duration(seconds)} between {show_time(start, calendar)} and "
            f"{show_time(end, calendar)}"
        )
        return Finding.of(code, f"{blend.group}: {fact.replace('{when}', when, 1)}", remedy).during(
            start, end, calendar
        )

    observed, level, misfit = by_gauge("observed"), by_gauge("level").max(axis=1), by_gauge("misfit")
    whole = observed.max(axis=1)
    for (name, settings), lacking in zip(blend.gauges.items(), (whole[:, None] - observed).T, strict=True):
        if (
            lacking.sum() > min(0.02 * whole.sum(), DAY)
            and settings.retired is None
            and not settings.quality.exclude
        ):
            fact = f"{{when}} gauge {name} has no valid sample. The others carry on while three are sound"
            remedy = f"Mend it, or set retired in [gauges.{name}]."
            yield finding(Code.GAUGE_MISSING, fact, remedy, lacking > 0.02 * whole, lacking.sum())
    offset, noise = np.abs(by_gauge("offset")), by_gauge("noise").max(axis=1)
    moving = misfit.max(axis=1) > np.maximum(_MISFIT * level, 2 * noise)
    apart = offset.max(axis=1) > _OFFSET * np.quantile(level, 0.75) + 1e-9
    for rows, sizes, cause in ((moving, misfit, "gain, sign or angle"), (apart & ~moving, offset, "zero")):
        if whole[rows].sum() > min(0.1 * whole.sum(), DAY):
            typical = np.median(sizes[rows], axis=0)
            # With one spare gauge, a misfit cannot be laid to any of them.
            most = f", {names[int(typical.argmax())]} most" if np.count_nonzero(typical) > 4 else ""
            fact = (
                f"{{when}} its gauges miss the field that fits them best by {typical.max():.2g} MPa{most}, "
            )
            fact += "so the stress may be wrong at every angle"
            remedy = f"Check each gauge's {cause}, and correct it in [gauges.NAME]."
            yield finding(Code.RING_MISFIT, fact, remedy, rows, whole[rows].sum())
