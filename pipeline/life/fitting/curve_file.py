"""A fitted curve as TOML, with the keys of a [checks.NAME] table."""

import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.life.fitting.fit import Fit
from pipeline.life.fitting.regression import FORMULAS
from pipeline.settings import Settings, Stress

HEADING = "# Written by `fatigue fit`."


def _toml(value: str | float) -> str:
    if isinstance(value, str):
        printable = "".join(letter if letter.isprintable() else " " for letter in value)
        return json.dumps(printable, ensure_ascii=False)
    return repr(float(value))


def check_destination(path: Path) -> None:
    """Refuse a name that is not TOML, and any file that holds something other than an earlier fit."""
    if path.suffix.lower() != ".toml":
        raise FatigueError(f"--output {path}: a curve file is TOML; end the name in .toml")
    if path.is_file() and path.stat().st_size and not path.read_bytes().startswith(HEADING.encode()):
        raise FatigueError(
            f"--output {path}: this file is not a fitted curve, so it is kept; choose another name"
        )


class CurveFile(Settings):
    """What a curve file needs beyond the fit."""

    kind: Literal["median", "characteristic"] = "median"
    strength: Annotated[Stress, Field(gt=0)] | None = None
    """The static strength. Without it, the check that uses the file must give it."""
    loading: Literal["either", "compression", "tension"] = "either"

    @property
    def findings(self) -> list[Finding]:
        """What the file leaves open."""
        found = []
        if self.strength is None:
            remedy = "Either give --strength, or add `strength` to the check."
            found.append(Finding.of(Code.VALUE_ASSUMED, "the curve file has no strength", remedy))
        if self.loading == "either":
            fact = "the curve file takes one strength in tension and compression, unlike concrete"
            remedy = "To have the other side reported, give --loading tension or compression."
            found.append(Finding.of(Code.VALUE_ASSUMED, fact, remedy))
        return found

    def text(self, fit: Fit, origin: str = "tests") -> str:
        """The file's text. `origin` names the table of tests in the curve's source."""
        line, tests, settings = fit.line(self.kind), fit.tests, fit.settings
        source = (
            f"Fitted to {origin}: {tests.failures} failures and {tests.runouts} run-outs "
            f"at S = {tests.levels[-1]:g} to {tests.levels[0]:g}"
        )
        if len(fit.rejected):
            source += f", {len(fit.rejected)} more rejected by Chauvenet's criterion"
        if self.kind == "characteristic":
            failing, confidence = 100 * settings.probability, 100 * settings.confidence
            source += f"; {failing:g} % fail, with {confidence:g} % confidence"
        keys: dict[str, str | float | None] = {
            "curve": line.model,
            **line.parameters,
            "kind": self.kind,
            "scatter": fit.regression.scatter if fit.regression else None,
            "strength": self.strength,
            "loading": self.loading,
            "source": source,
        }
        symbols = "S = peak / strength and EN = N^(1 - R)"
        comments = [f"{FORMULAS[line.model]}, with {symbols}. scatter is s(log EN)."]
        if self.strength is None:
            comments.append("Give the static strength in the check that names this file as its curve_file.")
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None]
        return "\n".join([HEADING, *(f"# {comment}" for comment in comments), *lines, ""])
