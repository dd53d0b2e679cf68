"""The results of the example configs, as {label: value}. Labels name a row; they never count to it."""

import pipeline
from tests.released.projects import EXAMPLES

_LABELS = ("channel", "check", "method", "rule", "row", "stress_level", "slope")
_WORDS = ("life_status", "end_date", "start", "end", "channel", "check", "method")
"""The text that is a result. All other text is prose."""


def _flat(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            if not isinstance(item, str) or key in _WORDS:
                yield from _flat(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for row in value:
            if isinstance(row, dict) and (label := ", ".join(str(row[k]) for k in _LABELS if k in row)):
                yield from _flat({k: v for k, v in row.items() if k not in _LABELS}, f"{path}[{label}]")
    elif value is not None:
        yield path, value


def _run(fatigue, projects, name):
    summary = projects.run(fatigue, name).json
    return {key: summary[key] for key in ("governing", "results", "channels", "system")}


def _spectrum(fatigue, projects, name):
    result = fatigue("spectrum", projects.config(name), "--slope", 5, "--json").json
    return {key: value for key, value in result.items() if key not in ("check", "rows")}


def _fit(fatigue, projects, name):
    return fatigue("fit", EXAMPLES / f"{name}.csv", "--json").json


def _simulation(fatigue, projects, name):
    record = (
        pipeline.simulate(projects.config(name), chunk=20_000, duration="3 h")
        .isel(time=slice(20_000))
        .compute()
    )
    return {
        channel: {key: float(getattr(values, key)()) for key in ("count", "mean", "std", "min", "max")}
        for channel, values in record.data_vars.items()
    }


_SOURCES = {
    "platform": _run,
    "platform-waves": _run,
    "viaduct": _run,
    "siemes_solid_plate": _spectrum,
    "siemes_hollow_beams": _spectrum,
    "oh-1991-flexure": _fit,
    "simulated-platform-storm": _simulation,
    "simulated-platform-year": _simulation,
    "simulated-viaduct-trucks": _simulation,
}
NAMES = tuple(_SOURCES)


def results_of(fatigue, projects, name):
    return dict(_flat(_SOURCES[name](fatigue, projects, name)))


def tolerance(name, label):
    """Relative. Wider for what passes through an optimiser or the single-precision condensed spectrum."""
    condensed = _SOURCES[name] is _run and any(word in label for word in ("stress_factor", "screening"))
    return 1e-6 if condensed or _SOURCES[name] is _fit else 1e-9
