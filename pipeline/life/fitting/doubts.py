"""What weakens a fit, and what it had to assume."""

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from pipeline.findings import Code, Finding
from pipeline.life.fitting.regression import Regression
from pipeline.life.fitting.settings import FitSettings
from pipeline.life.fitting.specimens import Specimens


def no_curve(tests: Specimens) -> str:
    if len(tests[~tests.runout].levels) < 2:
        return "no curve: all failures are at one stress level, and a curve needs two or more"
    return "no curve: in these tests life does not fall as the stress level rises"


def doubts(
    tests: Specimens, fitted: Regression | None, free: Regression | None, settings: FitSettings
) -> list[Finding]:
    """The findings on `fitted`. `free` is the regression of the same model with its slope not fixed."""
    if fitted is None:
        remedy = "Test to failure at stress levels that lie further apart."
        return [Finding.of(Code.WEAK_FIT, no_curve(tests), remedy)]
    ranges = tests.measure == "range"
    return [
        *(Finding.of(Code.WEAK_FIT, *doubt) for doubt in _weaknesses(tests, fitted, free, settings)),
        *(Finding.of(Code.VALUE_ASSUMED, *doubt) for doubt in (_of_ranges if ranges else _of_peaks)(tests)),
        *(() if ranges else _of_frequency(tests)),
    ]


def _weaknesses(
    tests: Specimens, fitted: Regression, free: Regression | None, settings: FitSettings
) -> Iterator[tuple[str, str]]:
    """Each weakness of the fit, with its remedy."""
    low, high = fitted.steepness_bounds(settings.confidence)
    if low == 0 or np.isinf(high):
        fact = "the tests are too few or too scattered to show that life falls with stress"
        yield fact, "Add tests at the highest and the lowest stress level."
    if (needed := fitted.tests_needed(settings.precision, settings.confidence)) > tests.failures:
        fact = f"too few tests to fix the median life within a factor of {1 + settings.precision:g}"
        yield fact, f"Add tests: that needs {needed} failures, and there are {tests.failures}."
    if not fitted.scatter:
        fact = "the lives lie exactly on a line, so they show no scatter and no characteristic curve"
        yield fact, "Give the life of each specimen, not points read from a curve."
    if tests.failures < tests.runouts:
        yield "most tests are run-outs, so the bounds are rough", "Add tests that run to failure."
    if fitted.scatter and not settings.slope and (bend := _bend(tests, fitted)):
        yield bend, "Try another --model, or fit only the levels nearest to the stresses in service."
    if settings.slope and len(tests[~tests.runout].levels) > 1:
        low, high = free.steepness_bounds(settings.confidence) if free else (0.0, 0.0)
        if not low - 1e-6 <= settings.slope <= high + 1e-6:
            shown = f"show a slope of {low:.3g} to {high:.3g}" if free else "show no fall of life with stress"
            fact = f"the slope is fixed at {settings.slope:g}, but the tests {shown}"
            yield fact, "Leave the slope free, or do not use the curve outside the stresses tested."


def _bend(tests: Specimens, fitted: Regression) -> str | None:
    """Where the levels lie further from the line than their own scatter explains, by an F test at 1 %."""
    levels, group, counts = np.unique(tests.stress_level, return_inverse=True, return_counts=True)
    spare, repeats = len(levels) - 2, len(tests) - len(levels)
    if tests.runouts or min(spare, repeats) < 1:
        return None
    scatter = fitted.scatter_at(levels)
    z = (tests.log_life - fitted.line.log_life(tests.stress_level)) / scatter[group]
    means = np.bincount(group, z) / counts
    between, within = counts @ means**2 / spare, ((z - means[group]) ** 2).sum() / repeats
    if within < 1e-12 or fdtrc(spare, repeats, between / within) >= 0.01:
        return None
    worst = int(np.argmax(counts * means**2))
    return (
        f"the tests do not follow a straight line: at S = {levels[worst]:g} they last "
        f"{10 ** (means[worst] * scatter[worst]):.2g} times the median curve's life"
    )


def _of_ranges(tests: Specimens) -> Iterator[tuple[str, str]]:
    ratios = tests.stress_ratio[~np.isnan(tests.stress_ratio)]
    if ((ratios < 0) | (ratios > 1)).any():
        fact = "tests went into compression, but the curve takes the range alone, whatever the mean stress"
        yield fact, "It may overstate life in tension and at welds: correct for that, or test in tension."
    elif len(ratios) and np.ptp(ratios) > 0.2:
        fact = (
            f"tests at R = {ratios.min():.2g} to {ratios.max():.2g} are fitted as one series, by their range"
        )
        yield fact, "If the mean stress matters, fit each stress ratio by itself."


def _of_peaks(tests: Specimens) -> Iterator[tuple[str, str]]:
    reversing = tests.stress_ratio < 0
    if reversing.all():
        fact = (
            "the tests change sign, and count as at R = 0, since the curve judges a cycle up to zero stress"
        )
        yield fact, "The curve gives their lives, but do not use it for cycles that reverse further."
    elif reversing.any():
        fact = f"{reversing.sum()} tests change sign, and are fitted with the others as if at R = 0"
        yield fact, "The curve may overstate life under reversal: fit those tests by themselves."


def _of_frequency(tests: Specimens) -> Iterator[Finding]:
    known = tests.frequency[~np.isnan(tests.frequency)]
    if len(known) < len(tests):
        which = f" for {len(tests) - len(known)} of the tests" if len(known) else ""
        fact = f"the test frequency is not known{which}, and concrete lasts fewer cycles under slower load"
        remedy = "Give --test-frequency or a column test_frequency, so that the curve corrects for it."
        yield Finding.of(Code.TEST_FREQUENCY_UNKNOWN, fact, remedy)
    elif known.max() > 1.1 * known.min():
        fact = f"the tests ran at {known.min():g} to {known.max():g} Hz, and the curve takes the highest"
        remedy = "That is safe for each test, but may tilt the curve: fit each frequency by itself."
        yield Finding.of(Code.VALUE_ASSUMED, fact, remedy)
