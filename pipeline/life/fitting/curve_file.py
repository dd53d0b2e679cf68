"""A fitted curve, and its file: TOML with the keys of a [checks.NAME] table."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.curves.base import Curve
from pipeline.curves.catalogue import curve
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import Code, Finding
from pipeline.json_form import Json
from pipeline.life.fitting.fit import Fit, LineKind
from pipeline.life.fitting.regression import FORMULAS, Line
from pipeline.life.fitting.scatter_trend import ScatterTrend
from pipeline.life.fitting.series import SeriesFacts
from pipeline.output_file import replacing
from pipeline.settings import Settings

HEADING = "# Written by `fatigue fit`."


def _toml(value: Any) -> str:
    if isinstance(value, str):
        printable = "".join(letter if letter.isprintable() else " " for letter in value)
        return json.dumps(printable, ensure_ascii=False)
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else repr(float(value))


def check_destination(path: Path) -> None:
    """Refuse a name that is not TOML, and any file that holds something other than an earlier fit."""
    if path.suffix.lower() != ".toml":
        raise FatigueError(f"{path}: a curve file is TOML; end the name in .toml")
    if path.is_file() and path.stat().st_size and not path.read_bytes().startswith(HEADING.encode()):
        raise FatigueError(f"{path}: this file is not a fitted curve, so it is kept; choose another name")


class CurveChoice(Settings):
    kind: LineKind = "median"


@dataclass(frozen=True)
class CurveFile:
    """One curve of a fit. `origin` names the table of tests in the curve's source."""

    fit: Fit
    facts: SeriesFacts
    kind: LineKind = "median"
    origin: str = "tests"

    def findings(self, given: Json | None = None) -> list[Finding]:
        """What the curve leaves open, if the keys `given` are added to it."""
        keys, found = self.keys() | (given or {}), []
        if self.fit.tests.measure != "range" and "strength" not in keys:
            remedy = "Either give --strength, or add `strength` to the check."
            found.append(Finding.of(Code.VALUE_ASSUMED, "the curve file has no strength", remedy))
        if keys.get("loading") == "either":
            fact = "the curve file takes one strength in tension and compression, unlike concrete"
            remedy = "To have the other side reported, give --loading tension or compression."
            found.append(Finding.of(Code.VALUE_ASSUMED, fact, remedy))
        return found

    def keys(self) -> Json:
        fit, strength, unit = self.fit, self.facts.strength, 1.0
        line = fit.line(self.kind)
        if fit.tests.measure == "range":
            shape = {**self._branches(line), "f_u": strength}
        else:
            if fit.tests.measure == "peak":
                strength = unit = max(fit.line().level_at(0), 1.001 * fit.informative.levels[0])
                line = line.relative_to(unit)
            shape = {**line.parameters, "strength": strength, "loading": self.facts.loading}
            shape["test_frequency"] = fit.test_frequency
        if isinstance(trend := fit.regression, ScatterTrend):
            pairs = zip(trend.ends, trend.scatters, strict=True)
            shape["scatter_by_level"] = [[level / unit, scatter] for level, scatter in pairs]
        elif fit.regression:
            shape["scatter"] = fit.regression.scatter
        keys = {"curve": line.model, "kind": self.kind, **shape, "source": self._source()}
        return {key: value for key, value in keys.items() if value is not None}

    def _branches(self, line: Line) -> Json:
        """Above the tests, a characteristic line that nears the median runs parallel to it instead."""
        median, highest = self.fit.line(), self.fit.informative.levels[0]
        knee = float(line.log_life(highest))
        if line.slope == median.slope or knee <= 0:
            return {"slopes": [-line.slope], "log_a": line.intercept}
        upper = median.lowered(float(median.log_life(highest)) - knee)
        return {"slopes": [-upper.slope, -line.slope], "log_a": upper.intercept, "knees": [10**knee]}

    def _source(self) -> str:
        fit, tests, levels = self.fit, self.fit.tests, self.fit.informative.levels
        span = {"level": "S = {}", "peak": "peaks of {} MPa", "range": "ranges of {} MPa"}[tests.measure]
        source = f"Fitted to {self.origin}: {tests.failures} failures and {tests.runouts} run-outs at "
        source += span.format(f"{levels[-1]:g} to {levels[0]:g}")
        ratios = fit.informative.stress_ratio
        if (ratios < 0).any() or (tests.measure == "range" and not np.isnan(ratios).any()):
            source += ", R = " + " to ".join(dict.fromkeys(f"{r:.2g}" for r in (ratios.min(), ratios.max())))
        if fit.settings.slope:
            source += ", with a fixed slope"
        if len(fit.rejected):
            source += f", {len(fit.rejected)} more rejected by Chauvenet's criterion"
        if self.kind == "characteristic":
            failing, confidence = 100 * fit.settings.probability, 100 * fit.settings.confidence
            source += f"; {failing:g} % fail, with {confidence:g} % confidence"
        return source

    def curve(self, given: Json | None = None) -> Curve:
        """The curve, with the keys `given` on top of its own."""
        keys = self.keys() | (given or {})
        name = keys.pop("curve")
        if name != "power-law" and "strength" not in keys:
            raise FatigueError(
                'the tests are stress levels: give the static strength, as in strength="45 MPa"'
            )
        with faults_in("the fitted curve"):
            return curve(name, **keys)

    def text(self) -> str:
        keys, measure = self.keys(), self.fit.tests.measure
        self.curve({"strength": 1.0} if measure == "level" else None)  # Never write what no check can read.
        if measure == "range":
            comments = [f"{FORMULAS['power-law']}, with the range in MPa. The scatter is s(log N)."]
        else:
            symbols = "S = peak / strength and EN = N^(1 - R)"
            comments = [f"{FORMULAS[keys['curve']]}, with {symbols}. The scatter is s(log EN)."]
        if measure == "peak":
            comments.append("The strength was not measured: it is where the median curve gives one cycle.")
        elif measure == "level" and "strength" not in keys:
            comments.append("Give the static strength in the check that names this file as its curve_file.")
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
        return "\n".join([HEADING, *(f"# {comment}" for comment in comments), *lines, ""])

    def write(self, path: Path) -> None:
        check_destination(path)
        text = self.text()
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
