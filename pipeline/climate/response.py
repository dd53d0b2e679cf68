"""How the deviation of stress responds to the conditions, fitted to the roughest intervals.

    ln(deviation) = g(driver) + h1(second condition) + ... + scatter

Each h is a broken line that stays level beyond what was seen, or a step for each category. It can follow a
resonance in the wave period, which would otherwise pass for a bend in g. Only g is extrapolated, and its form
is chosen by the data: linear, linear with drag, a power law, or on strong evidence one that softens or bends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.climate.conditions import is_category
from pipeline.climate.observations import Observations
from pipeline.columns import Table, length, take

ROUGH_SHARE = 0.5
_FEWEST, _ENOUGH = 12, 300
_KNOTS = 14
_PEAK = 0.1
"""A fall in ln(deviation) towards the roughest states that none of the forms can follow."""
_BEND_DOUBT = 0.02
"""The deviation of a bend in ln(deviation) that no data can rule out, at e times the roughest state seen."""


class _Form(NamedTuple):
    """A form of g: `known(x)` plus a fitted multiple of each of `free(x)`, with x in shares of the
    largest.
    """

    name: str
    known: Callable[[Floats], Floats]
    free: Callable[[Floats], list[Floats]]
    evidence: float
    """The gain in twice the log-likelihood that it takes to prefer this form."""
    least: float = -np.inf
    """The last coefficient must be above this."""


def _drag(strength: float, power: int) -> _Form:
    """A linear part and a quadratic one that add up in step (`power` 1), or a quarter of a cycle
    apart (2).
    """

    def known(x: Floats) -> Floats:
        return np.log(x) + np.log1p((strength * x) ** power) / power

    return _Form(
        "linear with drag",
        known,
        lambda x: [x**power / (1 + (strength * x) ** power)],
        5.0,
        -(strength**power) / power,
    )


def _softening(strength: float) -> _Form:
    """A response that levels off. It lengthens the life, and so takes strong evidence."""

    def known(x: Floats) -> Floats:
        return np.log(x) - np.log1p(strength * x)

    return _Form("softening", known, lambda x: [-x / (1 + strength * x)], 14.0, -strength)


_PROPORTIONAL = _Form("linear", np.log, lambda x: [], 0.0)
_POWER_LAW = _Form("power law", np.zeros_like, lambda x: [np.log(x)], 5.0)
_BENT = _Form("bent", np.zeros_like, lambda x: [np.log(x), np.log(x) ** 2], 20.0)


class _Others:
    """The columns of the regression for the constant and for all conditions but the first."""

    def __init__(self, conditions: Table) -> None:
        self._levels, sizes = {}, [1]
        for name, values in list(conditions.items())[1:]:
            levels = np.unique(values)
            if len(levels) > (knots := int(np.clip(len(values) // 40, 2, _KNOTS))) and not is_category(
                values
            ):
                low, high = np.quantile(values, [0.002, 0.995])
                levels = np.unique((np.geomspace if low > 0 else np.linspace)(low, high, knots))
            self._levels[name] = levels
            sizes.append(len(levels))
        # A light tie between neighbouring knots steadies thin ones, and leaves to g what g can explain.
        self.ties = np.zeros((sum(sizes), sum(sizes)))
        for first, size, levels in zip(np.cumsum(sizes), sizes[1:], self._levels.values(), strict=False):
            steps = np.diff(np.eye(size), axis=0) * (0.0 if is_category(levels) else 1.0)
            self.ties[first : first + size, first : first + size] = 0.3 * steps.T @ steps + 1e-6 * np.eye(
                size
            )

    def columns(self, conditions: Table) -> Floats:
        """A category that was not seen gets the mean of those that were."""
        columns = [np.ones(length(conditions))]
        for name, levels in self._levels.items():
            values = conditions[name]
            if is_category(levels):
                columns += [
                    np.where(np.isin(values, levels), values == own, 1 / len(levels)) for own in levels
                ]
            else:
                columns += [np.interp(values, levels, hat) for hat in np.eye(len(levels))]
        return np.column_stack(columns)


@dataclass(frozen=True, eq=False)
class ResponseFit:
    """The fit. It stands for states whose driver is at least `lowest`."""

    rows: Ints
    """The intervals that it was fitted to."""
    lowest: float
    largest: float
    exponent: float
    """That of the power law, whichever form was chosen."""
    residuals: Floats
    _others: _Others
    _forms: list[_Form]
    _choice: Ints
    """The form of each resample; the first is the fit itself."""
    _coefficients: list[Floats]
    _bends: Floats
    _rate: Floats
    variances: Floats
    """Of the residuals in each resample."""

    @property
    def form(self) -> str:
        return self._forms[int(self._choice[0])].name

    def _x(self, states: Table) -> Floats:
        return np.asarray(np.maximum(next(iter(states.values())) / self.largest, 1e-3))

    def log_deviation(self, states: Table) -> Floats:
        """The median ln(deviation in MPa), by resample and state."""
        x, others = self._x(states), self._others.columns(states)
        found = np.outer(self._bends, np.log(np.maximum(x, 1)))
        for number, (form, coefficients) in enumerate(zip(self._forms, self._coefficients, strict=True)):
            chosen = self._choice == number
            found[chosen] += form.known(x) + coefficients[chosen] @ np.column_stack([others, *form.free(x)]).T
        return found

    def cycle_rate(self, states: Table) -> Floats:
        """Cycles a second in each state."""
        x = np.maximum(self._x(states), self.lowest / self.largest)
        return np.asarray(np.exp(np.column_stack([self._others.columns(states), np.log(x)]) @ self._rate))


def _solve(gram: Floats, moment: Floats, ties: Floats) -> Floats:
    """Least squares from the normal equations of one resample, or of a stack of them."""
    tied = gram + np.pad(ties, (0, gram.shape[-1] - len(ties))) + 1e-9 * np.eye(gram.shape[-1])
    return np.asarray(np.linalg.solve(tied, moment), np.float64)


def _residuals(columns: Floats, y: Floats, ties: Floats) -> Floats:
    return y - columns @ _solve(columns.T @ columns, columns.T @ y, ties)


def _roughest(seen: Observations) -> Ints:
    """The roughest share of the whole and lively intervals, widened until it spans enough to show a slope."""
    usable = (
        (seen.std > 0) & (seen.cycles > 0) & (seen.driver > 0) & (seen.seconds >= np.median(seen.seconds) / 2)
    )
    if (count := int(usable.sum())) < _FEWEST:
        return np.empty(0, np.int64)
    ordered, levels = np.sort(seen.driver[usable]), np.unique(seen.driver[usable])
    lowest = min(
        ordered[-min(max(round(ROUGH_SHARE * count), _ENOUGH), count)], levels[-3:][0], levels[-1] / 2
    )
    return np.flatnonzero(usable & (seen.driver >= lowest))


def _has_peak(z: Floats, x: Floats, y: Floats, ties: Floats) -> bool:
    """Whether the roughest intervals are clearly calmer than others, as a turbine's above rated wind."""
    edges = np.quantile(x, np.linspace(0, 1, min(len(x) // 30, 10) + 1)[1:-1])
    group = np.unique(edges.searchsorted(x, "right"), return_inverse=True)[1]
    columns = np.column_stack([z, np.equal.outer(group, np.unique(group))])
    levels = _solve(columns.T @ columns, columns.T @ y, ties)[z.shape[1] :]
    return bool(levels.max() - levels[-1] > _PEAK)


def fit_response(seen: Observations) -> ResponseFit | None:
    """None if the driver is a category, if too few intervals differ enough in it, or if the stress peaks."""
    if (
        is_category(seen.driver)
        or not len(rows := _roughest(seen))
        or np.ptp(np.log(seen.driver[rows])) < 0.2
    ):
        return None
    others, largest = _Others(take(seen.conditions, rows)), float(seen.driver[rows].max())
    z, x, y = others.columns(take(seen.conditions, rows)), seen.driver[rows] / largest, np.log(seen.std[rows])
    # A dead gauge, a spike or a wrong sea state must not set the slope or the scatter.
    left = _residuals(np.column_stack([z, np.log(x), x]), y, others.ties)
    kept = abs(left - np.median(left)) <= max(7.5 * np.median(abs(left - np.median(left))), 0.05)
    rows, z, x, y = rows[kept], z[kept], x[kept], y[kept]
    if _has_peak(z, x, y, others.ties):
        return None

    forms = [_PROPORTIONAL, _POWER_LAW, _BENT]
    for family in (partial(_drag, power=1), partial(_drag, power=2), _softening):
        tried = [family(strength) for strength in np.geomspace(0.01, 30, 60)]
        left = _residuals(z, y[:, None] - np.column_stack([form.known(x) for form in tried]), others.ties)
        forms.append(tried[int((left**2).sum(axis=0).argmin())])
    fits = [
        _resampled_fit(seen, rows, np.column_stack([z, *own.free(x)]), y - own.known(x), others.ties)
        for own in forms
    ]
    coefficients, variances = [own for own, _ in fits], np.array([own for _, own in fits]) + 1e-12

    # Neighbouring intervals share their sea state, so they are worth fewer independent ones: as many as
    # would give the power law's exponent the scatter that resampling shows.
    spread = (_residuals(z, np.log(x), others.ties) ** 2).sum() + 1e-12
    independent = len(rows) / max(coefficients[1][1:, -1].var() * spread / variances[1, 0], 1.0)
    scores = independent * np.log(variances)
    scores[:, 0] += [form.evidence for form in forms]
    scores[:, 1:] += np.array([2.0 * len(form.free(x[:1])) for form in forms])[:, None]
    scores[np.array([own[:, -1] <= form.least for form, own in zip(forms, coefficients, strict=True)])] = (
        np.inf
    )
    choice = scores.argmin(axis=0)

    best = forms[choice[0]]
    residuals = y - best.known(x) - np.column_stack([z, *best.free(x)]) @ coefficients[choice[0]][0]
    bends = np.append(0.0, np.random.default_rng(seen.seed).normal(0, _BEND_DOUBT, len(choice) - 1))
    columns = np.column_stack([z, np.log(x)])
    rate = _solve(
        columns.T @ columns, columns.T @ np.log(seen.cycles[rows] / seen.seconds[rows]), others.ties
    )
    lowest, variance = float(seen.driver[rows].min()), variances[choice, np.arange(len(choice))]
    exponent = float(coefficients[1][0, -1])
    return ResponseFit(
        rows, lowest, largest, exponent, residuals, others, forms, choice, coefficients, bends, rate, variance
    )


def _resampled_fit(
    seen: Observations, rows: Ints, columns: Floats, y: Floats, ties: Floats
) -> tuple[Floats, Floats]:
    """The coefficients and the residual variance of each resample."""
    stretches, first = np.unique(seen.stretch[rows], return_index=True)
    both = np.column_stack([columns, y])
    grams = np.tensordot(seen.weights[:, stretches], [own.T @ own for own in np.split(both, first[1:])], 1)
    grams *= len(rows) / grams[:, :1, :1]
    found = _solve(grams[:, :-1, :-1], grams[:, :-1, -1:], ties)[..., 0]
    squares = grams[:, -1, -1] - (found * grams[:, :-1, -1]).sum(axis=1)
    return found, np.maximum(squares, 0) / len(rows)
