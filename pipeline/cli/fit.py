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
        Path,
        Argument(
            help="A table with cycles; with stress_level, or max and min, or range, or amplitude; "
            "and optionally with stress_ratio, runout and test_frequency."
        ),
    ],
    output: Annotated[Path | None, Option("--output", "-o", help="Write the curve, as TOML.")] = None,
    model: Annotated[
        str, Option(help="The curve's form: single-log or power for concrete, power-law for steel.")
    ] = "single-log",
    slope: Annotated[float | None, Option(help="Fix the exponent m of a power-law or power curve.")] = None,
    scatter_model: Annotated[
        str, Option(help="constant, varying with the stress, or auto: as the tests show.")
    ] = "auto",
    kind: Annotated[str, Option(help="The curve to write: median or characteristic.")] = "median",
    strength: Annotated[
        str | None, Option(help="Static strength of the specimens, in MPa or with a unit.")
    ] = None,
    loading: Annotated[
        str, Option(help="The side that the curve holds for: tension, compression or either.")
    ] = "either",
    stress_ratio: Annotated[float | None, Option(help="R of all tests, if the table has none.")] = None,
    test_frequency: Annotated[str | None, Option(help="Of all tests, in Hz, if the table has none.")] = None,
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
    from pipeline.life.fitting.curve_file import CurveChoice, check_destination
    from pipeline.life.fitting.series import SeriesFacts
    from pipeline.life.fitting.settings import FitSettings
    from pipeline.life.fitting.summary import summarise
    from pipeline.spectra.specimens_fit import fit_table

    form = {"model": model, "slope": slope, "scatter_model": scatter_model, "chauvenet": chauvenet}
    shares = {"probability": probability, "confidence": confidence, "precision": precision}
    settings = FitSettings.parse(form | shares)
    load = {"loading": loading, "stress_ratio": stress_ratio, "test_frequency": test_frequency}
    facts = SeriesFacts.parse({"strength": strength, **load})
    CurveChoice.parse({"kind": kind})
    if plot and plot.suffix.lower() not in _PLOTS:
        raise FatigueError(f"--plot {plot}: end the name in {', '.join(_PLOTS)}")
    if output:
        with faults_in("--output"):
            check_destination(output)
    fitted, left_open = fit_table(file, facts, settings), []
    if output:
        curve = fitted.curve_file(kind)
        with faults_in(file):
            left_open = curve.findings()
        curve.write(output)
    if plot:
        from pipeline.report.snp import snp_figure

        with replacing(plot) as draft:
            snp_figure(fitted.fit, fitted.name).savefig(draft, dpi=150, format=plot.suffix[1:].lower())
    result = summarise(fitted.fit, left_open)
    (print_json if as_json else print_fit)(result)
    print_findings(result.findings)
    for path in filter(None, (output, plot)):
        warn(str(path), "wrote", "green")
