"""A fit's summary as tables."""

from collections.abc import Iterable, Mapping

from pipeline.cli.output import cell, print_table, say
from pipeline.life.fitting.distributions import Distributions, Weibull
from pipeline.life.fitting.summary import FitSummary, FittedCurve

_METHODS = ("graphical", "moments", "log_moments", "likelihood")
_SYMBOLS = {
    "level": "Lives are EN = N^(1 - R).",
    "peak": "S is the peak stress in MPa. Lives are EN = N^(1 - R).",
    "range": "S is the stress range in MPa.",
}


def _named(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {cell(value)}" for name, value in parameters.items())


def _span(bounds: Iterable[float | None]) -> str:
    return " to ".join(map(cell, bounds))


def print_fit(result: FitSummary) -> None:
    say(f"{result.tests} tests, {result.runouts} of them run-outs. {_SYMBOLS[result.stress_measure]}")
    if result.uninformative_runouts:
        say(f"Run-outs that were sure to survive, and so tell nothing: {result.uninformative_runouts}")
    if result.test_frequency:
        say(f"Test frequency: {result.test_frequency:g} Hz")
    if result.settings.chauvenet:
        listed = [f"{one.cycles:,.0f} cycles at S = {one.stress_level:g}" for one in result.rejected]
        say(f"Rejected by Chauvenet's criterion: {'; '.join(listed) or 'none'}")
    groups = {f"{level.stress_level:g}": level.distributions for level in result.levels}
    if fitted := {name: one for name, one in (groups | {"pooled": result.pooled}).items() if one}:
        _print_distributions(fitted)
    if result.curve:
        _print_curves(result, result.curve)


def _print_distributions(groups: dict[str, Distributions]) -> None:
    say()
    rows = [(name, *(_pair(one.weibull.get(method)) for method in _METHODS)) for name, one in groups.items()]
    headers = ("S", "Graphical", "Moments", "Log moments", "Likelihood")
    print_table(headers, rows, "Weibull shape / scale (pooled: of life over the median curve)")
    say()
    verdicts = {None: None, True: "rejected", False: "accepted"}
    fits = []
    for name, one in groups.items():
        best = min(fit.aic for fit in one.candidates.values())
        for family, fit in one.candidates.items():
            a_squared = fit.anderson_darling and round(fit.anderson_darling, 2)
            scores = round(fit.aic - best, 1), round(fit.ks_distance, 3), a_squared
            fits.append((name, family, _named(fit.parameters), *scores, verdicts[fit.rejected]))
    print_table(("S", "Distribution", "Parameters", "ΔAIC", "KS", "A²", "At 5 %"), fits, "Goodness of fit")


def _pair(weibull: Weibull | None) -> str | None:
    return f"{weibull.shape:.2f} / {cell(weibull.scale)}" if weibull else None


def _print_curves(result: FitSummary, curve: FittedCurve) -> None:
    settings = result.settings
    confidence, probability = f"{100 * settings.confidence:g} %", f"{100 * settings.probability:g} %"
    say()
    rows = [
        (
            r.model,
            r.direction,
            _named(r.parameters),
            "fixed" if r.slope_fixed else _span(r.slope_bounds),
            r.scatter,
            r.correlation,
        )
        for r in result.regressions
    ]
    headers = ("Model", "Regression of", "Parameters", f"b or m, {confidence}", "Scatter", "Correlation")
    life, formulas = "EN", "Single-log: S = a - b log EN. Power: EN S^m = c"
    if result.stress_measure == "range":
        life, formulas = "N", "Power-law: log N = log_a - m log S"
    print_table(headers, rows, formulas)
    say()
    lives = []
    for at in result.levels:
        bounds = _span((at.median_life_low, at.median_life_high))
        lives.append((at.stress_level, at.tests, at.runouts, at.median_life, bounds, at.characteristic_life))
    headers = ("S", "Tests", "Run-outs", "Median", f"{confidence} bounds", "Characteristic")
    print_table(headers, lives, f"Lives on the {settings.model} curve")
    ends = [f"{cell(scatter)} at S = {level:g}" for level, scatter in reversed(curve.scatter_by_level)]
    scatter = f"from {' to '.join(ends)}" if ends else cell(curve.scatter)
    say(f"\nMedian curve: {_named(curve.median)}, scatter of log {life} {scatter}", "bold")
    basis = f"{probability} fail, {confidence} confidence, k = {curve.tolerance_factor:.2f}"
    basis += " at the lowest level" if ends else ""
    say(f"Characteristic curve: {_named(curve.characteristic)} ({basis})", "bold")
    if curve.range_at_2e6:
        say(f"Range at 2e6 cycles, in MPa: {_named(curve.range_at_2e6)}")
    if curve.scatter_p_value is not None:
        used = "it varies, so the median is weighted by it" if ends else "one is used"
        say(f"Test for one scatter at all levels: p = {curve.scatter_p_value:.2g}; {used}")
    factor = 1 + settings.precision
    say(f"Tests needed for the median life within a factor of {factor:g}: {curve.tests_needed}")
