"""Changing stored turning points: another calibration, time left out, or other time added."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import Floats, Ints
from pipeline.columns import Table, concatenate, length, take
from pipeline.conditioning.recipe import Calibration
from pipeline.spans import FAR, Spans, between, inside, spans_of


@dataclass(frozen=True)
class Rescaling:
    """From each `start` (ns) on, the new stress is `factor` x the old + `shift`."""

    start: Ints
    factor: Floats
    shift: Floats

    @classmethod
    def of(cls, old: Sequence[Calibration], new: Sequence[Calibration], steady: float = 1.0) -> "Rescaling":
        """`steady` is what the channel's filter makes of a constant 1."""
        start = np.unique([own.start for own in (*old, *new)])
        (old_zero, old_scale), (new_zero, new_scale) = (
            np.array([own[1:] for own in some])[
                np.searchsorted([own.start for own in some], start, "right") - 1
            ].T
            for some in (old, new)
        )
        factor, shift = new_scale / old_scale, (old_zero - new_zero) * new_scale * steady
        differs = np.append(True, (factor[1:] != factor[:-1]) | (shift[1:] != shift[:-1]))
        return cls(start[differs], factor[differs], shift[differs])

    @cached_property
    def spans(self) -> Spans:
        """When the stress changes."""
        changed = (self.factor != 1) | (self.shift != 0)
        return spans_of(self.start[changed], np.append(self.start[1:], FAR)[changed])

    def at(self, time: Ints) -> tuple[Floats, Floats]:
        row = self.start.searchsorted(time, "right") - 1
        return self.factor[row], self.shift[row]


def rescaled(kept: TurningPoints, rescaling: Rescaling) -> TurningPoints:
    """The same object if its time is not touched."""
    spans = rescaling.spans
    if not (len(spans) and len(between(spans, kept.windows["start"][0], kept.windows["end"][-1] + 1))):
        return kept
    points, windows, gate = _split(kept, rescaling.start)
    factor, shift = rescaling.at(points["time"])
    points = points | {"stress": points["stress"] * factor + shift}
    factor, shift = rescaling.at(windows["start"])
    changed = {"mean": windows["mean"] * factor + shift, "variance": windows["variance"] * factor**2}
    changed["noise"] = windows["noise"] * factor**2
    changed["rest"] = windows["rest"] * np.sign(factor)
    if np.ptp(factor) or np.ptp(shift):  # Periods are to be found anew.
        changed["begins"] = np.zeros(len(factor), np.bool_)
    return TurningPoints(points, windows | changed, gate * float(np.abs(factor).max()))


def limited_to(kept: TurningPoints, spans: Spans) -> TurningPoints | None:
    """What lies in these spans: the same object if all of it does, and None if nothing does."""
    first, last = int(kept.windows["start"][0]), int(kept.windows["end"][-1]) + 1
    if spans.tolist() == [[-FAR, FAR]] or (spans := between(spans, first, last)).tolist() == [[first, last]]:
        return kept
    points, windows, gate = _split(kept, spans.ravel())
    if (wanted := inside(spans, windows["start"])).all():
        return kept
    points = take(points, wanted[windows["start"].searchsorted(points["time"], "right") - 1])
    windows = take(windows | {"begins": np.zeros(len(wanted), np.bool_)}, wanted)
    return TurningPoints(points, windows, gate) if length(points) else None


def spliced(*parts: TurningPoints | None) -> TurningPoints | None:
    """The parts, which share no sample, as one."""
    found = [own for own in parts if own]
    if len(found) < 2:
        return next(iter(found), None)
    points, windows = concatenate([own.points for own in found]), concatenate([own.windows for own in found])
    points = take(points, np.unique(points["time"], return_index=True)[1])
    windows = take(windows, np.unique(windows["start"], return_index=True)[1])
    windows["end"][:-1] = np.minimum(windows["end"][:-1], windows["start"][1:])
    windows["begins"][:] = False
    return TurningPoints(points, windows, max(own.gate for own in found))


def _split(kept: TurningPoints, times: Ints) -> TurningPoints:
    """The same, with a window beginning at the first sample from each of these times on."""
    windows, time = kept.windows, kept.points["time"]
    for moment in times[(times > windows["start"][0]) & (times < windows["end"][-1])].tolist():
        row = int(windows["start"].searchsorted(moment, "right")) - 1
        start, end, samples = (int(windows[name][row]) for name in ("start", "end", "samples"))
        first, middle, stop = time.searchsorted((start, moment, end)).tolist()
        before = -(-(moment - start) * samples // max(end - start, 1))
        if moment == start or samples < 2 or (before >= samples and middle == stop):
            continue
        before = min(before, samples - 1)
        edge = min(max(start + (end - start) * before // samples, moment), *time[middle:stop][:1], end)
        halves = take(windows, np.array([row, row]))
        halves["end"][0] = halves["start"][1] = edge
        halves["samples"], halves["begins"][1] = np.array([before, samples - before]), False
        halves["cycles"] *= halves["samples"] / samples
        _estimate_statistics(halves, take(kept.points, slice(first, stop)), middle - first)
        windows = concatenate([take(windows, slice(row)), halves, take(windows, slice(row + 1, None))])
    return kept._replace(windows=windows)


def _estimate_statistics(halves: Table, points: Table, middle: int) -> None:
    """Give the two halves of a window, which have its mean and variance, their own.

    Between turning points, waves run like half a cosine. Pulses do not, and then the whole window says more
    of a half than its points do, unless the other half holds something far larger.
    """
    sides = take(points, slice(middle)), take(points, slice(middle, None))
    if not all(map(length, sides)):
        return
    mean, variance = np.array([_cosine_moments(own["time"], own["stress"]) for own in sides]).T
    share, whole_mean, whole = (
        halves["samples"] / halves["samples"].sum(),
        halves["mean"][0],
        halves["variance"][0],
    )
    error, pooled = share @ mean - whole_mean, share @ (variance + (mean - whole_mean) ** 2)
    like_waves = error**2 <= 0.04 * whole and 0.6 * whole <= pooled <= 1.6 * whole
    small = np.array([2 * np.ptp(own["stress"]) < np.ptp(points["stress"]) for own in sides])
    if like_waves and not small.any():
        mean -= error
    own = small | like_waves
    halves["mean"][own], halves["variance"][own] = mean[own], variance[own]


def _cosine_moments(time: Ints, stress: Floats) -> tuple[float, float]:
    if len(time) < 2:
        return float(stress[0]), 0.0
    weight, centre = np.diff(time) / (time[-1] - time[0]), (stress[1:] + stress[:-1]) / 2
    mean = float(weight @ centre)
    return mean, float(weight @ ((centre - mean) ** 2 + np.diff(stress) ** 2 / 8))
