"""One block of one channel, from raw columns to stress."""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Mask, Samples
from pipeline.conditioning.blend import Design, Field, fit_field
from pipeline.conditioning.counts import DROPPED, QualityCounts
from pipeline.conditioning.filtering import apply_filter
from pipeline.conditioning.quality import Examined, Faults, Flag, examine, select
from pipeline.conditioning.recipe import Blend, Calibration, Gauge, Recipe
from pipeline.conditioning.response import Response
from pipeline.conditioning.temperature import Compensation, temperature_effect
from pipeline.errors import FatigueError
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only
from pipeline.spans import FAR, Spans, inside

_COUNTED_AS = {
    "clipped": Flag.CLIPPED,
    "spikes": Flag.SPIKE,
    "removed": Flag.REMOVED,
    "stuck": Flag.STUCK,
    "out_of_range": Flag.OUT_OF_RANGE,
    "missing": Flag.MISSING,
    "excluded": Flag.EXCLUDED,
}


class Conditioned(NamedTuple):
    """A block's finite stresses in MPa, tension positive. `time` may be a view of the input."""

    time: Ints
    stress: Floats
    suspects: Ints
    """Indices of the stresses that a kept, suspected spike dominates."""
    counts: QualityCounts
    times: dict[str, int]
    """Those of the `first` and `last` rows, and of the `burst_start` and `burst_end` of its largest burst."""

    def during(self, spans: Spans) -> "Conditioned":
        """Its samples in these spans of time. The counts stay those of all."""
        keep = inside(spans, self.time)
        suspects = (keep.cumsum() - 1)[self.suspects[keep[self.suspects]]]
        return self._replace(time=self.time[keep], stress=self.stress[keep], suspects=suspects)


class _Kept(NamedTuple):
    """The samples still in play, and the times of the kept spikes among them."""

    time: Ints
    values: Floats
    suspects: Ints

    def select(self, keep: Mask) -> "_Kept":
        return _Kept(*select(self.time, self.values, keep), self.suspects)

    def suspect_indices(self) -> Ints:
        if not len(self.suspects):
            return np.empty(0, np.int64)
        first, stop = self.time.searchsorted(self.suspects), self.time.searchsorted(self.suspects, "right")
        return np.asarray(first[stop > first])


class _Tally:
    """Counts what happens inside the block, and not in its margins."""

    def __init__(self, start: int, end: int) -> None:
        self.start, self.end = start, end
        self.counts: dict[str, int] = {}
        self.times = {"first": FAR, "last": -FAR, "burst_start": 0, "burst_end": 0}

    def add_rows(self, time: Ints) -> None:
        self.add("rows", time)
        if len(own := time[self.inside(time)]):
            self.times |= {"first": int(own[0]), "last": int(own[-1])}

    def add_bursts(self, time: Ints, values: Floats, bursts: Ints) -> None:
        """`bursts` are some of the times."""
        if len(rows := time.searchsorted(bursts[self.inside(bursts)])):
            runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
            largest = max(runs, key=lambda run: np.ptp(values[max(run[0] - 1, 0) : run[-1] + 1]))
            self.counts["bursts"] = len(rows)
            self.times |= {"burst_start": int(time[largest[0]]), "burst_end": int(time[largest[-1]])}

    def inside(self, time: Ints, margin: int = 0) -> slice:
        first = max(self.start - margin, -(2**63))
        return slice(*time.searchsorted((first, min(self.end + margin, 2**63 - 1))).tolist())

    def add(self, name: str, time: Ints, amounts: Mask | Ints | None = None) -> None:
        inside = self.inside(time)
        self.counts[name] = inside.stop - inside.start if amounts is None else int(amounts[inside].sum())

    def around(self, samples: Samples, margin: int) -> Samples:
        span = self.inside(samples.time, margin)
        return Samples(samples.time[span], samples.values[span])


class Conditioner:
    """Turns the `raw` columns of one block, from `start` to `end` (ns), into the stress of any channel.

    Each gauge is tested once, and each field fitted once, however many channels use them.
    """

    def __init__(self, raw: Mapping[str, Samples], start: int, end: int) -> None:
        self._raw, self._span = raw, (start, end)
        self._examined: dict[tuple[Gauge, int], tuple[Samples, Examined]] = {}
        self._gauges: dict[Recipe, Conditioned] = {}
        self._fields: dict[tuple[tuple[Recipe, ...], Design | None], Field] = {}

    def stress(self, recipe: Recipe) -> Conditioned:
        """The columns must reach `recipe.margin` to each side."""
        return (
            self._blended(recipe, recipe.blend)
            if recipe.blend
            else _condition(self._raw, recipe, _Tally(*self._span), self._examine)
        )

    def gauge(self, recipe: Recipe) -> Conditioned:
        if recipe not in self._gauges:
            self._gauges[recipe] = self.stress(recipe)
        return self._gauges[recipe]

    def field(self, blend: Blend) -> Field:
        if (key := (blend.recipes, blend.design)) not in self._fields:
            self._fields[key] = fit_field(
                [Samples(*self.gauge(own)[:2]) for own in blend.recipes], blend.design
            )
        return self._fields[key]

    def _examine(self, gauge: Gauge, margin: int) -> tuple[Samples, Examined]:
        if (key := (gauge._replace(weight=1.0), margin)) not in self._examined:
            samples = _Tally(*self._span).around(gauge.samples(self._raw), margin)
            self._examined[key] = samples, examine(samples, gauge.limits)
        return self._examined[key]

    def _blended(self, recipe: Recipe, blend: Blend) -> Conditioned:
        gauges, (time, parts, _) = [self.gauge(own) for own in blend.recipes], self.field(blend)
        if not len(time):
            _refuse_interleaved(
                [Samples(*own[:2]) for own in gauges],
                len(np.unique(np.concatenate([own.time for own in gauges]))),
                recipe.name,
            )
        stress = np.einsum("i,ij->j", np.multiply(blend.weights, recipe.calibrations[0].scale), parts)
        suspects = _Kept(
            time, stress, np.unique(np.concatenate([own.time[own.suspects] for own in gauges]))
        ).suspect_indices()
        # It has what befell any of its gauges, but has lost only the rows for which too few were left.
        most = QualityCounts(*map(max, zip(*(own.counts for own in gauges), strict=True)))
        lost, dropped = max(most.rows - len(time), 0), dict[str, int]()
        for name in DROPPED:
            lost -= dropped.setdefault(name, min(getattr(most, name), lost))
        counts = most._replace(
            **dropped | {"missing": dropped["missing"] + lost}, spikes=len(suspects), constant=0
        )
        times = max((own.times for own in gauges), key=itemgetter("burst_end"))
        ends = {
            "first": min(own.times["first"] for own in gauges),
            "last": max(own.times["last"] for own in gauges),
        }
        return Conditioned(time, stress, suspects, counts, times | ends)


_Examiner = Callable[[Gauge, int], tuple[Samples, Examined]]


def condition(raw: Mapping[str, Samples], recipe: Recipe, start: int, end: int) -> Conditioned:
    """Turn `raw` columns into the stress at start <= t < end (ns), looking `recipe.margin` to each side."""
    return Conditioner(raw, start, end).stress(recipe)


def _condition(raw: Mapping[str, Samples], recipe: Recipe, tally: _Tally, examined: _Examiner) -> Conditioned:
    signal = _sound_samples(recipe, tally, examined)
    if recipe.compensation:
        thermometer = tally.around(raw[recipe.compensation.column], recipe.margin)
        signal = _compensated(signal, thermometer, recipe.compensation, tally)
    signal = signal._replace(values=_calibrated(signal, recipe.calibrations))
    if recipe.response:
        signal = _filtered(signal, recipe.response, tally)
        signal = _Kept(*tally.around(Samples(signal.time, signal.values), 0), signal.suspects)
    time, stress, _ = signal
    if len(stress) > 1 and stress[0] == stress[-1] == stress[len(stress) // 2] and not np.ptp(stress):
        tally.add("constant", time)
    return Conditioned(time, stress, signal.suspect_indices(), QualityCounts(**tally.counts), tally.times)


def _sound_samples(recipe: Recipe, tally: _Tally, examined: _Examiner) -> _Kept:
    """Return the weighted sum of the gauges, wherever all of them pass their tests."""
    found = [examined(gauge, recipe.gauge_margin) for gauge in recipe.gauges]
    columns, outcomes = [samples for samples, _ in found], [outcome for _, outcome in found]
    if len(columns) == 1 and recipe.gauges[0].weight == 1:
        time, faults, kept = columns[0].time, outcomes[0].faults, outcomes[0].kept
    else:
        time, values, faults = _combined(columns, outcomes, recipe)
        kept = select(time, values, faults < Flag.REMOVED)
    tally.add_rows(time)
    if coded := [outcome.undeclared for outcome in outcomes if len(outcome.undeclared)]:
        tally.add("undeclared", np.unique(np.concatenate(coded)))
    if faults is None:
        return _Kept(*kept, time[:0])
    own = faults[tally.inside(time)]
    tally.counts |= {name: int(np.count_nonzero(own == fault)) for name, fault in _COUNTED_AS.items()}
    suspects = time[faults == Flag.SPIKE]
    tally.add_bursts(*kept, np.intersect1d(np.concatenate([own.bursts for own in outcomes]), suspects))
    return _Kept(*kept, suspects)


def _combined(
    columns: list[Samples], outcomes: list[Examined], recipe: Recipe
) -> tuple[Ints, Floats, Faults]:
    """Return the sum at every time that a gauge has, and the gravest fault of any gauge at that time."""
    time = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), (c.time for c in columns))
    total, worst = np.zeros(len(time)), np.zeros(len(time), np.uint8)
    for (own, values), (faults, *_), gauge in zip(columns, outcomes, recipe.gauges, strict=True):
        where = slice(None) if len(own) == len(time) else time.searchsorted(own)
        placed = np.full(len(time), Flag.MISSING, np.uint8)
        placed[where] = Flag.NONE if faults is None else faults
        np.maximum(worst, placed, out=worst)
        sound = values if faults is None else np.where(faults < Flag.REMOVED, values, 0)
        total[where] += gauge.weight * sound
    _refuse_interleaved(columns, len(time), recipe.name)
    return time, total, worst


def _refuse_interleaved(columns: list[Samples], distinct: int, name: str) -> None:
    sizes = [len(column.time) for column in columns]
    if len(sizes) > 1 and min(sizes) > 1 and sum(sizes) == distinct:
        first, last = max(c.time[1] for c in columns), min(c.time[-2] for c in columns)
        if first < last:
            raise FatigueError(
                f"channels.{name}: combine: the columns share no time stamps, so they cannot be added; "
                "combine only gauges that are sampled together"
            )


def _compensated(signal: _Kept, thermometer: Samples, compensation: Compensation, tally: _Tally) -> _Kept:
    effect = temperature_effect(signal.time, thermometer, compensation)
    tally.add("no_temperature", signal.time, ~effect.known)
    tally.add("interpolated", signal.time, effect.interpolated)
    tally.add("bad_temperatures", effect.rejected)
    return signal._replace(values=signal.values - effect.values).select(effect.known)


def _calibrated(signal: _Kept, calibrations: tuple[Calibration, ...]) -> Floats:
    values, stress = read_only(signal.values), np.empty(len(signal.values))
    stop = len(values)
    for start, zero, scale in reversed(calibrations):
        first = int(signal.time.searchsorted(start))
        _convert(values[first:stop], zero, scale, stress[first:stop])
        stop = first
    return stress


@kernel
def _convert(values: Floats, zero: float, scale: float, stress: Floats) -> None:
    for i in range(len(values)):
        stress[i] = (values[i] - zero) * scale


def _filtered(signal: _Kept, response: Response, tally: _Tally) -> _Kept:
    time = signal.time
    filtered = apply_filter(time, signal.values, response)
    tally.add("unsettled", time, ~filtered.settled)
    tally.add("bridged", time, filtered.bridged)
    tally.add("uneven", time, filtered.uneven)
    return _Kept(time, filtered.values, _spread(signal, filtered.values, response)).select(filtered.settled)


def _spread(signal: _Kept, filtered: Floats, response: Response) -> Ints:
    """Return the times of the spikes, and of the samples they move by over half the signal's deviation."""
    spiked = np.zeros(len(filtered), np.bool_)
    spiked[signal.suspect_indices()] = True
    if not spiked.any() or spiked.all():
        return signal.suspects
    mended = np.interp(np.arange(len(spiked)), (~spiked).nonzero()[0], signal.values[~spiked])
    without = apply_filter(signal.time, mended, response).values
    moved = np.abs(filtered - without)
    dominated = moved > max(without.std() / 2, moved.max() * 1e-9)
    return np.asarray(signal.time[spiked | dominated])
