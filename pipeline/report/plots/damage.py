"""Damage and reliability through the record and on to the end of life."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pipeline.arrays import NS, YEAR, Floats, running_totals
from pipeline.columns import Table
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import COLOURS, GREY, INK, RED
from pipeline.report.subject import Detail
from pipeline.report.wording import plural, time_unit

_MOST_STEPS = 1500
_MOST_CASES = 12
_YEARS_FOR_DATES = 5


def damage(subject: Detail) -> Figure:
    """What was observed, beside the total and its projection."""
    figure, (left, right) = canvas.panels(2)
    span = subject.record.span
    _draw_observed(left, subject, span) if span else _draw_cases(left, subject)
    _draw_projection(right, subject)
    canvas.legend(figure)
    return figure


def _draw_observed(axes: Axes, subject: Detail, span: tuple[int, int]) -> None:
    periods, time = subject.tables.periods, canvas.TimeAxis(axes, *span, subject.summary.calendar)
    knots = np.column_stack([periods.start, periods.end]).ravel()
    kept = np.unique(np.linspace(0, len(knots) - 1, _MOST_STEPS).round().astype(np.int64))
    for result in subject.both:
        sums = running_totals(subject.period_damage(result.method))
        axes.plot(time(knots[kept]), sums[kept], **canvas.method_line(result.method, result.of_record))
    top = max(result.damage for result in subject.both)
    canvas.label(axes, time.label, canvas.from_zero(axes, top, "Miner sum"), "Observed damage")


def _draw_cases(axes: Axes, subject: Detail) -> None:
    cases, total = subject.cases, subject.result.annual_damage
    if not total:
        canvas.notice(axes, "No load case does damage.")
        return
    names = [canvas.drawable(case.case, f"no. {row + 1}") for row, case in enumerate(cases)]
    shares = [100 * case.annual_damage / total for case in cases]
    if len(cases) > _MOST_CASES:
        rest = slice(_MOST_CASES - 1, None)
        names[rest], shares[rest] = [plural(len(names[rest]), "other")], [sum(shares[rest])]
    axes.barh(range(len(names)), shares, height=0.6, color=COLOURS[subject.result.method])
    axes.grid(False, axis="y")
    canvas.name_rows(axes, names, room=5)
    canvas.label(axes, "Share of the annual damage (%)", "", "Load cases")


class _LifeAxis:
    """The x axis of a whole life: calendar years if it has dates and is long, else time from now."""

    def __init__(self, axes: Axes, subject: Detail, years: Floats) -> None:
        span, first, last = subject.record.span, years[0], max(years[-1], years[0] + 1e-9)
        unit, seconds = time_unit((last - first) * YEAR)
        self._now, self._scale = 0.0, YEAR / seconds
        self.label = f"Time from {'the end of the record' if span else 'now'} ({unit})"
        if span and subject.summary.calendar and last - first > _YEARS_FOR_DATES:
            self._now, self.label = 1970 + span[1] / NS / YEAR, "Year"
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
        margin = 0.02 * (last - first)
        axes.set_xlim(*self(np.array([first - margin, last + margin])))
        now = "end of the record" if span else "now"
        axes.axvline(self._now, color=GREY, linewidth=0.8, linestyle=":", label=now)
        if design := subject.settings["life"]["design_life"]:
            end = self._now + self._scale * (design / YEAR - subject.result.service_years)
            axes.axvline(end, color=INK, linewidth=0.8, linestyle="-.", label="design life")

    def __call__(self, years: Floats) -> Floats:
        return self._now + self._scale * years


def _timelines(subject: Detail) -> dict[str, Table]:
    return {own.method: subject.rows("timeline", own.method) for own in subject.both}


def _draw_projection(axes: Axes, subject: Detail) -> None:
    lines, result = _timelines(subject), subject.result
    own = lines[subject.result.method]
    time = _LifeAxis(axes, subject, own["years"])
    for method, line in lines.items():
        axes.plot(time(line["years"]), line["damage"], **canvas.method_line(method, line is own))
    if (own["high"] > own["low"]).any():
        colour, years = COLOURS[result.method], time(own["years"])
        axes.fill_between(
            years, own["low"], own["high"], label="90 % interval", color=colour, alpha=0.18, lw=0
        )
    axes.axhline(result.miner_limit, color=RED, linewidth=0.9, label="Miner limit")
    top = max(result.miner_limit, result.total_damage, result.design_life_damage or 0.0)
    canvas.label(axes, time.label, canvas.from_zero(axes, 1.05 * top, "Miner sum"), "Total and projection")


def reliability(subject: Detail) -> canvas.Drawing:
    """The reliability index through the life, against its target."""
    if subject.result.reliability.beta is None:
        return "The reliability is not assessed."
    figure, (axes,) = canvas.panels(height=2.1)
    lines, target = _timelines(subject), subject.result.reliability.target_beta
    own = lines[subject.result.method]
    known = np.isfinite(own["beta"]) | (own["years"] >= 0)
    time = _LifeAxis(axes, subject, own["years"][known])
    for method, line in lines.items():
        axes.plot(time(line["years"]), line["beta"], **canvas.method_line(method, line is own))
    axes.axhline(target, color=RED, linewidth=0.9, label="target")
    # Beta has no bound where the damage starts from nothing, so the first moments do not set the scale.
    settled = own["beta"][own["years"] >= own["years"][0] + 0.02 * np.ptp(own["years"])]
    shown = np.append(settled[np.isfinite(settled)], target)
    margin = 0.5 + 0.05 * np.ptp(shown)
    axes.set_ylim(shown.min() - margin, shown.max() + margin)
    canvas.label(axes, time.label, "Reliability index β")
    canvas.legend(figure)
    return figure
