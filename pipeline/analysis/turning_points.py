"""What a store keeps of a block's stress: its turning points, and the statistics of short windows.

Rainflow counting needs only the turning points. Periods and TNO counting also need means and deviations,
which the windows give. `reassessment.py` counts them anew.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Mask
from pipeline.columns import Table, Tables
from pipeline.counting.rainflow import Closed
from pipeline.counting.tno import TnoSettings, half_cycles, resting_sides
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import Word, read_only
from pipeline.segmentation.periods import Periods, Windows
from pipeline.spans import Spans, spans_of
from pipeline.units import quantity

_BANDS = (0.5, 0.3, 0.2, 0.1, 0.05)
_NO_BAND = TnoSettings(band=0.0)
_STRETCHES = 18
_STATISTICS = ("mean", "variance", "noise", "cycles", "rest")


class TurningPoints(NamedTuple):
    points: Table
    """`time`, `stress`, and whether it is `suspect`. The first and last sample of each window are
    among them.
    """
    windows: Table
    """`start`, `end`, `samples`, `mean`, `variance` and that of its `noise`; the rainflow `cycles` that begin
    in it, also those under the gate; whether a period `begins` with it; and `rest`, the narrowest TNO band
    within which its period rests between pulses, with the sign of that side, or 0."""
    gate: float
    """In MPa."""

    @property
    def cover(self) -> Spans:
        """The time that was observed."""
        return spans_of(self.windows["start"], np.maximum(self.windows["end"], self.windows["start"] + 1))

    @property
    def samples(self) -> int:
        return int(self.windows["samples"].sum())

    def packed(self) -> Tables:
        """As small numbers that compress well. Times stay exact, and stresses keep seven digits."""
        time, windows = self.points["time"], self.windows
        origin = windows["start"][0]
        steps = np.diff(time, prepend=origin)
        tick = max(int(np.gcd.reduce(steps[:64])), 1)
        ticks = steps // tick
        if (ticks * tick != steps).any():
            tick = int(np.gcd.reduce(steps))
            ticks = steps // tick
        points = {"ticks": ticks.astype(np.min_scalar_type(ticks.max(initial=0)))}
        points |= {"stress": self.points["stress"].astype(np.float32)}
        whole = {"gap": windows["start"] - np.append(origin, windows["end"][:-1])}
        whole |= {"length": windows["end"] - windows["start"], "samples": windows["samples"]}
        real = {name: windows[name].astype(np.float32) for name in _STATISTICS}
        return {
            "points": points,
            "suspects": {"point": self.points["suspect"].nonzero()[0]},
            "windows": whole | {"begins": windows["begins"].astype(np.int64)} | real,
            "scales": {"origin": np.array([origin]), "tick": np.array([tick]), "gate": np.array([self.gate])},
        }

    @classmethod
    def unpacked(cls, tables: Tables) -> "TurningPoints":
        origin, tick, gate = (tables["scales"][name].item() for name in ("origin", "tick", "gate"))
        stored, stress = tables["windows"], tables["points"]["stress"].astype(np.float64)
        time = tables["points"]["ticks"].astype(np.int64) * tick
        time[:1] += origin
        time.cumsum(out=time)
        suspect = np.zeros(len(time), np.bool_)
        suspect[tables["suspects"]["point"]] = True
        end = origin + (stored["gap"] + stored["length"]).cumsum()
        windows = {"start": end - stored["length"], "end": end, "samples": stored["samples"]}
        windows |= {name: stored[name].astype(np.float64) for name in _STATISTICS}
        windows["begins"] = stored["begins"] > 0
        return cls({"time": time, "stress": stress, "suspect": suspect}, windows, gate)


def keep_turning_points(
    time: Ints,
    stress: Floats,
    suspects: Ints,
    windows: Windows,
    periods: Periods,
    closed: Closed,
    tno: tuple[Ints, Ints],
    counting: TnoSettings,
    setting: float | str,
) -> TurningPoints:
    """Keep the reversals of the rainflow cycles that pass the gate, and the extremes that TNO counting uses.

    Taking out closed cycles leaves all others as they are. The extremes without a band include those of any
    band. In a period of pulses they would be the baseline's noise, so there only today's are kept.
    """
    gate, rest = _gate(setting, windows), _narrowest_rest(stress, periods, counting.band)
    keep = np.zeros(len(stress), np.bool_)
    _mark_cycles(read_only(stress), closed.start, closed.end, closed.count, gate, keep)
    for own in (*tno, closed.residue, closed.leave, windows.edges[:-1], windows.edges[1:] - 1):
        keep[own] = True
    if counting != _NO_BAND:
        # No sample passes a mean that is out of reach.
        mean = np.where(rest == 0, periods.mean, periods.max + 1)
        for own in half_cycles(stress, periods.bounds, mean, periods.std, _NO_BAND):
            keep[own] = True
    kept, period = keep.nonzero()[0], periods.start.searchsorted(windows.start, "right") - 1
    suspect = np.isin(kept, suspects) if len(suspects) else np.zeros(len(kept), np.bool_)
    table: Table = {"start": windows.start, "end": windows.end, "samples": windows.samples}
    table |= {"mean": windows.statistics[1], "variance": windows.statistics[2], "rest": rest[period]}
    table["cycles"] = np.diff(closed.start.searchsorted(windows.edges)).astype(np.float64)
    table["begins"] = np.diff(period, prepend=-1) > 0
    return TurningPoints({"time": time[kept], "stress": stress[kept], "suspect": suspect}, table, gate)


def _gate(setting: float | str, windows: Windows) -> float:
    """In MPa. A burst or a jump, which may be excluded one day, does not set the range of the block."""
    if isinstance(setting, str):
        return quantity(setting, "MPa")
    low, high = windows.statistics[3:]
    first = np.arange(0, len(low), -(-len(low) // _STRETCHES))
    ranges = np.sort(np.maximum.reduceat(high, first) - np.minimum.reduceat(low, first))
    return setting * float(min(high.max() - low.min(), 2 * ranges[-3:][0]))


def _narrowest_rest(stress: Floats, periods: Periods, own: float) -> Floats:
    rest = np.zeros(len(periods))
    for band in sorted({*_BANDS, min(own, 0.5)} - {0.0}, reverse=True):
        sides = resting_sides(stress, periods.bounds, periods.mean, periods.std, band)
        if not sides.any():
            break
        # The side is that of today's band, where the period rests within it.
        rest = np.where(sides == 0, rest, band * (sides if band >= own else np.sign(rest)))
    return rest


@kernel
def _mark_cycles(x: Floats, start: Ints, end: Ints, count: Floats, gate: float, keep: Mask) -> None:
    for i in range(len(start)):
        a, b = Word(start[i]), Word(end[i])
        keep[a] = keep[b] = (abs(x[a] - x[b]) >= gate) | (count[i] < 1)
