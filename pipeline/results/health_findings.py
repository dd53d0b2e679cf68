"""Sensor faults as findings: their time, their effect on the damage, and the config that would mend them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table, length, take
from pipeline.conditioning.recipe import Calibration
from pipeline.counting.methods import METHODS
from pipeline.findings import Code, Finding
from pipeline.health.history import SensorFault
from pipeline.results.gauge_health import FaultyGauge
from pipeline.results.summary import ChannelRecord, GaugeFault, NoData, Result
from pipeline.timestamps import Timestamp, show_duration, show_time

TableReader = Callable[[str, Ints], Table]
"""Gives the rows of a table for some blocks, which are in time order."""

_SAMPLED_BLOCKS = 400
_DRIFT_STEPS = 6
_REAL = 'If it is real, set health.ignore = ["{}"].'
_VERDICTS = {Code.STATIC_STRENGTH, Code.LIFE_SPENT, Code.DESIGN_LIFE_NOT_MET, Code.RELIABILITY_BELOW_TARGET}


def config_time(time: int, calendar: bool, up: bool = False) -> str:
    """A moment as a config takes it, rounded to a millisecond."""
    time = (time + up * (10**6 - 1)) // 10**6 * 10**6
    return show_time(time, True) if calendar else f"{time / NS:.3f}"


def exclusion(start: int, end: int | None, calendar: bool) -> str:
    until = "" if end is None else f", end = {config_time(end, calendar, up=True)}"
    return f"quality.exclude = [{{start = {config_time(start, calendar)}{until}}}]"


@dataclass(frozen=True)
class FaultReport:
    """Tells of the faults of one gauge of a channel, whose `periods` are those that count."""

    job: ChannelJob
    gauge: FaultyGauge
    periods: PeriodTable
    read: TableReader
    calendar: bool
    end: int

    def describe(self) -> Iterator[tuple[GaugeFault, Finding]]:
        found, recipe, _, leverage = self.gauge
        faults = _spells(found)
        for number, (fault, undone) in enumerate(faults):
            factor = (
                self._damage_factor(_weighed(fault, leverage))
                if fault.kind != "dead_gauge" and not self.job.load
                else None
            )
            earlier = [own for own, _ in faults[:number] if _is_step(own) and own.end > fault.start]
            fact, remedy = self._words(fault, earlier, undone)
            if fault.witnesses and fault.kind != "zero_jump":
                fact += f", judged against {' and '.join(fault.witnesses)}"
            if factor is not None:
                size = f"about {max(factor, 1 / factor):.3g} times too {'high' if factor > 1 else 'low'}"
                fact += (
                    f". That makes the damage {size}"
                    if abs(factor - 1) >= 0.01
                    else ". That changes the damage by under 1 %"
                )
            if fault.kind == "dead_gauge":
                fact += (
                    ". That time does not count as observed"
                    + " unless three others were sound" * self.job.recipe.is_fitted
                )
            if leverage is not None:
                fact, remedy = (
                    f"in gauge {recipe.name}, {fact}",
                    f"{remedy.removesuffix('.')}, in [gauges.{recipe.name}].",
                )
            span = Timestamp(fault.start, self.calendar), Timestamp(fault.end, self.calendar)
            finding = Finding.of(Code(fault.kind), fact, f"{remedy} {_REAL.format(fault.kind)}")
            yield (
                GaugeFault(fault.kind, *span, fault.size, factor),
                finding.during(fault.start, fault.end, self.calendar),
            )

    def _words(self, fault: SensorFault, earlier: Sequence[SensorFault], undone: bool) -> tuple[str, str]:
        when, size = show_time(fault.start // NS * NS, self.calendar), fault.size
        leave_out = exclusion(fault.start, None if fault.end >= self.end else fault.end, self.calendar)
        if fault.kind == "dead_gauge":
            fact = (
                f"the gauge seems dead for {show_duration((fault.end - fault.start) / NS)} from "
                f"{when}: it reads "
            )
            fact += f"only noise, at {size:.0%} of its usual response"
            retired = f"retired = {config_time(fault.start, self.calendar)}"
            return (
                fact,
                f"Mend the gauge. To accept the loss, set {retired if fault.end >= self.end else leave_out}.",
            )
        if fault.kind == "noise":
            return f"noise or hum has grown from {when} on, to about {size:.2g} MPa", (
                f"Check the cable and the earthing. Filter it with low_pass, or set {leave_out}."
            )
        if fault.kind == "gain_change" and fault.gradual:
            return (
                f"the gain has moved to {size:.2g} times its value from about {when} on, as when a "
                "gauge comes loose",
                (f"Check the gauge, and set {leave_out}."),
            )
        # A remedy builds on those of the faults before it.
        now = [own for own in self.gauge.recipe.calibrations if own.start <= fault.start][-1]
        mended = now
        for own in earlier:
            mended = _mended(now, mended, own)
        if fault.kind == "drift":
            edges = np.linspace(fault.start, fault.end, _DRIFT_STEPS + 1)[:-1].astype(np.int64) // NS * NS
            zeros = mended.zero + size * (np.arange(_DRIFT_STEPS) + 0.5) / _DRIFT_STEPS / now.scale
            changes = ", ".join(
                self._change(int(time), f"zero = {self._reading(zero)}")
                for time, zero in zip(edges, zeros, strict=True)
            )
            fact = f"the zero has drifted by {size:+.2g} MPa since about {when}"
            return fact, f"If it is not creep or temperature, add recalibrations = [{changes}]."
        calibrations = [(fault.start, _mended(now, mended, fault)), *[(fault.end, mended)] * undone]
        changes = ", ".join(self._change(time, self._keys(own, fault)) for time, own in calibrations)
        back = f", and back at {show_time(fault.end // NS * NS, self.calendar)}" * undone
        if fault.kind == "zero_jump":
            return f"the zero jumps by {size:+.3g} MPa at {when}{back}", f"Add recalibrations = [{changes}]."
        fact = f"the gain changes by a factor of {size:.3g} near {when}{back}"
        fact += ", as after a swap of gauges or of wires"
        if self.gauge.settings.transfer:
            return fact, f"Check the wiring, and set {leave_out}."
        return fact, f"Add recalibrations = [{changes}], or name the right column in it."

    def _keys(self, new: Calibration, fault: SensorFault) -> str:
        """Those of a recalibration that a jump or a change of gain calls for."""
        zero, settings = f"zero = {self._reading(new.zero)}", self.gauge.settings
        if fault.kind == "zero_jump":
            return zero
        gain = new.scale / settings.scf * (-1 if settings.sign == "compression-positive" else 1)
        return (
            f'{zero}, gain = "{gain:.4g} MPa/{self.gauge.recipe.unit}"'
            if self._plain_unit
            else f"{zero}, gain = {gain:.4g}"
        )

    @property
    def _plain_unit(self) -> bool:
        """Whether the samples' unit can be written after a number."""
        return self.gauge.recipe.unit in ("microstrain", "strain", "m", "kN", "V", "mV")

    def _reading(self, value: float) -> str:
        return f'"{value:.6g} {self.gauge.recipe.unit}"' if self._plain_unit else f"{value:.6g}"

    def _change(self, start: int, keys: str) -> str:
        return f"{{start = {config_time(start // NS * NS, self.calendar)}, {keys}}}"

    def _damage_factor(self, fault: SensorFault) -> float | None:
        """The damage as counted over that without the fault, for the check on which it has most effect."""
        periods, size = self.periods, self.job.block_ns
        during = (periods.start >= fault.start) & (periods.start < fault.end)
        # The blocks that matter are the roughest, with the fault or without.
        rough = periods.block[during][np.argsort(-periods.std[during], kind="stable")]
        blocks = np.sort(rough[np.sort(np.unique(rough, return_index=True)[1])[:_SAMPLED_BLOCKS]])
        if not length(spectrum := self.read("spectrum", blocks)):
            return None
        factors, widest = [], _widest_sound_range(fault, periods)
        spectrum = take(spectrum, spectrum["max"] - spectrum["min"] <= widest)
        for name, check in self.job.checks.items():
            cycles = take(spectrum, spectrum["method"] == METHODS.index(check.method_of_record))
            low, high, rest = (
                cycles["min"].astype(np.float64),
                cycles["max"].astype(np.float64),
                (cycles["count"], cycles["frequency"]),
            )
            ends = _without(fault, low, high, (cycles["block"] + 0.5) * size, periods)
            read, true = (
                float(check.assess(*own, *rest, self.job.permanent, self.job.static).damage.sum())
                for own in ((low, high), ends)
            )
            damage = periods.damage(check.method_of_record, name).damage
            # A period that holds a cycle across a jump does no more damage than the worst of the others.
            across = periods.cycles(check.method_of_record).largest_range > widest
            sound = np.where(across, np.minimum(damage, damage[~across].max(initial=0)), damage)
            mended = (sound[during].sum() * true / read if read else true) + sound[~during].sum()
            if fault.kind == "gain_change" and fault.gradual:  # The gain of each day is not known.
                mended = damage[~during].sum() * periods.observed.sum() / periods.observed[~during].sum()
            if mended and damage.sum():
                factors.append(float(damage.sum() / mended))
        return max(factors, key=lambda own: abs(math.log(own)), default=None)


def _is_step(fault: SensorFault) -> bool:
    return fault.kind in ("zero_jump", "gain_change") and not fault.gradual


def _spells(faults: Sequence[SensorFault]) -> list[tuple[SensorFault, bool]]:
    """Each fault, and whether the next step undid it. That step is then its end, and no fault of its own."""
    spells = list[tuple[SensorFault, bool]]()
    for fault in faults:
        last, undone = spells[-1] if spells else (fault, True)
        if not undone and last.kind == fault.kind and _is_step(last) and _is_step(fault):
            if fault.kind == "zero_jump":
                left = 1 + fault.size / last.size
            else:
                left = (fault.size * last.size - 1) / (min(abs(last.size - 1), 1) or 1)
            if abs(left) < 0.2:
                spells[-1] = last._replace(end=fault.start), True
                continue
        spells.append((fault, False))
    return spells


def _widest_sound_range(fault: SensorFault, periods: PeriodTable) -> float:
    """No cycle is wider than this unless it spans the fault's jump."""
    before, after = periods.end < fault.start, periods.start > fault.start
    if fault.kind != "zero_jump" or not (before.any() and after.any()):
        return math.inf
    extremes = np.array([periods.min, periods.max]) - fault.size * (after & (periods.start < fault.end))
    whole = before | after & ((periods.end <= fault.end) | (periods.start > fault.end))
    return 1.05 * float(np.ptp(extremes[:, whole]))  # The jump's size is an estimate.


def _weighed(fault: SensorFault, leverage: float | None) -> SensorFault:
    """The fault as a channel feels it in which its gauge has this weight."""
    if leverage is None:
        return fault
    if fault.kind == "gain_change":
        return fault._replace(
            size=1 + (fault.size - 1) * min(abs(leverage), 1) or 1e-3, shift=fault.shift * leverage
        )
    return fault._replace(size=fault.size * (abs(leverage) if fault.kind == "noise" else leverage))


def _mended(now: Calibration, mended: Calibration, fault: SensorFault) -> Calibration:
    """The calibration after a fault, in a record that is read with the one in force `now`."""
    if fault.kind == "zero_jump":
        return mended._replace(zero=mended.zero + fault.size / now.scale)
    before, after = (now.zero + mean / now.scale for mean in (fault.level, fault.level + fault.shift))
    return mended._replace(zero=after - (before - mended.zero) * fault.size, scale=mended.scale / fault.size)


def _without(
    fault: SensorFault, low: Floats, high: Floats, time: Floats, periods: PeriodTable
) -> tuple[Floats, Floats]:
    """The extremes of cycles at these times, had there been no fault."""
    if fault.kind in ("zero_jump", "drift"):
        shift = fault.size * (
            ((time - fault.start) / (fault.end - fault.start)).clip(0, 1) if fault.gradual else 1
        )
        return low - shift, high - shift
    mean, gain = np.interp(time, periods.start, periods.mean), fault.size
    if fault.kind == "noise":  # It adds to the variance, and the highest of a crest's samples is counted.
        share, waves = fault.size / fault.level, max(float(periods.observed.sum() / periods.step.max()), 1.0)
        per_wave = waves / max(float(periods.cycles("tno").cycles.sum()), 1.0)
        gain = math.hypot(1, share) + 0.3 * share * math.sqrt(max(math.log(per_wave / 8), 0))
    centre = mean if fault.kind == "noise" else mean - fault.shift
    one, other = (centre + (own - mean) / gain for own in (low, high))
    return np.minimum(one, other), np.maximum(one, other)


def burst_findings(
    blocks: Table, worst: Table, periods: PeriodTable, job: ChannelJob, calendar: bool
) -> Iterator[Finding]:
    """Bursts that were kept, with the time of the most damaging, and their share of the damage with the
    spikes."""
    if "bursts" not in blocks or not (rows := blocks["bursts"] > 0).any():
        return
    sums = [periods.damage(check.method_of_record, name) for name, check in job.checks.items()]
    share = max(float(own.damage_of_spikes.sum() / (own.damage.sum() or 1)) for own in sums)
    listed = np.flatnonzero(rows)
    harmful = (
        worst["end"][worst["suspect"] > 0][np.argsort(-worst["damage"][worst["suspect"] > 0])] // job.block_ns
    )
    row = next((own for block in harmful for own in listed if blocks["block"][own] == block), listed[-1])
    start, end = int(blocks["burst_start"][row]), int(blocks["burst_end"][row])
    fact = (
        f"{blocks['bursts'].sum():,} samples in {len(listed):,} block(s) are suspected bursts of "
        "bad readings, "
    )
    fact += (
        f"such as at {show_time(start, calendar)}. They were kept, and with any spikes they cause "
        f"{100 * share:.3g} % of the damage"
    )
    remedy = 'Look at them with `fatigue show`. If they are false, set quality.spikes = "remove" or '
    remedy += f"{exclusion(start, end + 1, calendar)}."
    yield Finding.of(Code.BURST, fact, remedy).during(
        blocks["burst_start"][listed[0]], blocks["burst_end"][listed[-1]], calendar
    )


def doubt_of(results: Sequence[Result | NoData], record: ChannelRecord) -> str:
    """A clause for an alarm that may come from the sensor instead of the structure; empty if it does not."""
    known = (own for own in results if isinstance(own, Result) and own.of_record)
    spike_share = max((own.damage_of_spikes / (own.damage or 1) for own in known), default=0.0)
    if spike_share >= 0.5:
        return f", but {spike_share:.0%} of the damage comes from suspect samples (spikes or bursts)"
    if found := [own for own in record.faults if (own.damage_factor or 1) > 1.2]:
        return f", but the damage includes a suspected sensor fault ({found[0].code} at {found[0].start})"
    return ""


def with_doubt(findings: Sequence[Finding], doubt: str) -> list[Finding]:
    return [
        replace(own, text=own.text.removesuffix(f". {own.remedy}") + f"{doubt}. {own.remedy}")
        if own.code in _VERDICTS
        else own
        for own in findings
    ]
