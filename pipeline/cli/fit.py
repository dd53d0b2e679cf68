"""`fatigue fit`: S-N curves and distributions of life from test results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli.output import JsonFlag, print_findings, print_json, warn
from pipeline.errors import FatigueError, faults_in
from pipeline.output_file import replacing

_PLOTS = (".png", ".svg", ".pdf")


def command(
    file: Annotated[
        Path, Argument(help="A table with stress_level, cycles and optionally stress_ratio and runout.")
    ],
    output: Annotated[Path | None, Option("--output", "-o", help="Write the curve, as TOML.")] = None,
    model: Annotated[str, Option(help="The curve's form: single-log or power.")] = "single-log",
    kind: Annotated[str, Option(help="The curve to write: median or characteristic.")] = "median",
    strength: Annotated[
        str | None, Option(help="Static strength for the curve file, in MPa; or give it in the check.")
    ] = None,
    loading: Annotated[
        str, Option(help="The side that the curve holds for: tension, compression or either.")
    ] = "either",
    stress_ratio: Annotated[float | None, Option(help="R of all tests, if the table has none.")] = None,
    chauvenet: Annotated[bool, Option("--chauvenet", help="Reject outliers, and list them.")] = False,
    probability: Annotated[float, Option(help="Of failure, on the characteristic curve.")] = 0.05,
    confidence: Annotated[float, Option(help="Of the bounds and the characteristic curve.")] = 0.95,
    precision: Annotated[
        float, Option(help="Count the tests that fix the median life within a factor of 1 + this.")
    ] = 0.25,
    plot: Annotated[Path | None, Option(help="Write the S-N-P plot, as PNG, SVG or PDF.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit S-N curves and distributions of life to fatigue tests."""
    from pipeline.cli.fit_tables import print_fit
    from pipeline.life.fitting.curve_file import CurveFile, check_destination
    from pipeline.life.fitting.fit import FitSettings, fit_tests
    from pipeline.life.fitting.summary import summarise
    from pipeline.spectra.specimens_file import read_specimens

    shares = {"probability": probability, "confidence": confidence, "precision": precision}
    settings = FitSettings.parse({"model": model, "chauvenet": chauvenet, **shares})
    curve = CurveFile.parse({"kind": kind, "strength": strength, "loading": loading})
    if plot and plot.suffix.lower() not in _PLOTS:
        raise FatigueError(f"--plot {plot}: end the name in {', '.join(_PLOTS)}")
    if output:
        check_destination(output)
    tests, findings = read_specimens(file, stress_ratio)
    with faults_in(file):
        fit = fit_tests(tests, settings)
        text = curve.text(fit, file.name) if output else ""
    if output:
        with replacing(output) as draft:
            draft.write_text(text, encoding="utf-8")
        findings += curve.findings
    if plot:
        from pipeline.report.snp import snp_figure

        with replacing(plot) as draft:
            snp_figure(fit, file.name).savefig(draft, dpi=150, format=plot.suffix[1:].lower())
    result = summarise(fit, findings)
    (print_json if as_json else print_fit)(result)
    print_findings(result.findings)
    for path in filter(None, (output, plot)):
        warn(str(path), "wrote", "green")
