"""The curves by name. A new curve is one class and one entry here."""

from typing import Any

from pipeline.curves import (
    aas_jakobsen,
    bars,
    dnv_1977,
    dnv_c203,
    dnv_c502,
    en1992,
    en1993,
    equivalent_life,
    fib,
    furtak,
    gostelie,
    jsce,
    laboratory,
    npd_1985,
    power_law,
    tabulated,
    tno,
    vnc_1980,
)
from pipeline.curves.base import Curve
from pipeline.curves.foreign import Foreign
from pipeline.errors import FatigueError, suggest

CURVES: dict[str, type[Curve]] = {
    model.about.name: model
    for model in (
        tno.Tno,
        en1992.En1992,
        en1992.En1992Of2023,
        fib.Fib2010,
        fib.Fib1990,
        dnv_c502.DnvC502,
        dnv_1977.Dnv1977,
        npd_1985.Npd1985,
        vnc_1980.Vnc1980,
        aas_jakobsen.AasJakobsen,
        laboratory.TnoTests,
        laboratory.DelftTests,
        laboratory.GhentTests,
        furtak.Furtak,
        gostelie.Gostelie,
        equivalent_life.SohelSingleLog,
        equivalent_life.SohelPower,
        tno.TnoBars,
        bars.En1992Bars,
        bars.En1992BarsOf2023,
        bars.Fib2010Bars,
        bars.Fib1990Bars,
        dnv_c502.DnvC502Bars,
        jsce.JsceBars,
        dnv_c203.DnvC203,
        en1993.En1993,
        en1993.En1993Of2025,
        power_law.PowerLaw,
        equivalent_life.SingleLog,
        equivalent_life.Power,
        tabulated.TabulatedCurve,
    )
}


def curve_class(name: str) -> type[Curve]:
    if not isinstance(name, str) or name not in CURVES:
        raise FatigueError(f"unknown curve '{name}'. {suggest(str(name), CURVES, most=len(CURVES))}")
    return CURVES[name]


def curve(name: str, /, **parameters: Any) -> Curve:
    """The S-N curve of that name. `fatigue curves` lists the names, and the parameters of each.

    Args:
        name: Such as "tno" or "power-law".
        parameters: Each is a number (a stress in MPa) or text with a unit.

    Returns:
        A curve with `log_n(min, max)`, which gives log10 of the cycles to failure between two stresses in
        MPa, `describe()`, which gives its source, and `plot()`.

    >>> float(curve("tno", f_ck="30 MPa").log_n(-12, 0))
    5.0
    """
    return curve_class(name).parse(parameters, f"curve '{name}'")


def as_curve(candidate: object) -> Curve:
    """A curve of the catalogue as it is; any other object with `log_n(min, max)` wrapped as one."""
    if isinstance(candidate, Curve) and type(candidate) in (Foreign, *CURVES.values()):
        return candidate
    if isinstance(candidate, type) or not callable(getattr(candidate, "log_n", None)):
        raise FatigueError(
            f'{candidate!r} is not a curve; make one, as in curve("tno", f_ck=42), '
            "or give an object with a method log_n(min, max)"
        )
    return Foreign(target=candidate)
