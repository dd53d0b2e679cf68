"""`fatigue calibrate`: partial factors for a target reliability index."""

from dataclasses import astuple
from typing import Annotated

from typer import Option

from pipeline.cli.output import JsonFlag, print_json, print_table, say


def command(
    betas: Annotated[
        list[float] | None, Option("--beta", help="The target; repeat it. By default 2.75 to 4.")
    ] = None,
    strength_scatter: Annotated[float, Option(help="s(log10) of strength at a given life.")] = 0.053,
    life_scatter: Annotated[float, Option(help="s(log10) of life at a given stress.")] = 0.175,
    stress_scatter: Annotated[float, Option(help="s(log10) of the applied stress.")] = 0.053,
    count_scatter: Annotated[float, Option(help="s(log10) of the number of cycles.")] = 0.0,
    slope: Annotated[float, Option(help="b in log N = a - b log stress.")] = 3.119,
    correlation: Annotated[float, Option(help="Between log stress and log count.")] = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Partial factors that give a target beta. The defaults are Warner's, for prestressing strand."""
    from pipeline.life.calibration import WARNER_BETAS, Scatters, calibrate

    resistance = {"strength_scatter": strength_scatter, "life_scatter": life_scatter}
    action = {"stress_scatter": stress_scatter, "count_scatter": count_scatter}
    given = {**resistance, **action, "slope": slope, "correlation": correlation}
    rows = calibrate(Scatters.parse(given), betas or WARNER_BETAS)
    if as_json:
        print_json({"settings": given, "factors": rows})
        return
    say(", ".join(f"{key.replace('_', ' ')} {value:g}" for key, value in given.items()) + "\n")
    print_table(("Beta", "Pf", "Stress format", "Cycle format", "Damage format"), map(astuple, rows))
    say("\nEach factor divides the 5 % resistance, which must then exceed the 95 % action.")
    say("In the cycle format, take the life at the median stress, with the scatter of stress included.")
