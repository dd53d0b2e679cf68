"""A scenario from a file, a mapping or nothing at all."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.json_form import Json
from pipeline.settings import Settings
from pipeline.simulation.climate import SeaState
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.sea import Sea
from pipeline.simulation.traffic import Truck
from pipeline.toml_file import read_toml
from pipeline.units import factor

ScenarioSource = str | PathLike[str] | Mapping[str, object] | None

_DEFAULT: Json = {
    "duration": "1 day",
    "sea": {},
    "channels": {"stress": {"wave_gain": 0.4, "natural_frequency": 0.3, "damping": 0.05, "decimals": 4}},
}
"""The stress in a resonant structure in the default climate."""

_TABLES: dict[tuple[str, str], tuple[type[Settings], dict[str, str | None]]] = {
    ("sea", "states"): (SeaState, {"hs": "m", "tp": "s", "probability": None}),
    ("traffic", "trucks"): (Truck, {"weight": "kN", "probability": None}),
}
"""The keys that may name a file, with its columns and their units. Only a probability may be left out."""


def load_scenario(source: ScenarioSource = None, **overrides: Any) -> Scenario:
    """Read and check a scenario. `overrides` that are not None replace its top-level keys."""
    given: Json
    if source is None or isinstance(source, Mapping):
        given, place = dict(_DEFAULT if source is None else source), ""
    else:
        given, place = read_toml(Path(source)), str(source)
    given.update({key: value for key, value in overrides.items() if value is not None})
    for (group, key), table in _TABLES.items():
        file = given[group].get(key) if isinstance(given.get(group), Mapping) else None
        if isinstance(file, str | PathLike):
            given[group] = {**given[group], key: _rows(Path(place).parent / file, *table)}
    if isinstance(sea := given.get("sea"), Mapping) and isinstance(sea.get("series"), str | PathLike):
        file = (Path(place).parent / sea["series"]).absolute()
        given["sea"] = Sea.parse({**sea, "series": str(file)}, f"{place}: sea" if place else "sea")
        given.setdefault("start", np.datetime64(-(-int(given["sea"].dated.start[0]) // 1000), "us").item())
    return Scenario.parse(given, place)


def _rows(path: Path, model: type[Settings], columns: Mapping[str, str | None]) -> list[Settings]:
    """Read a table's rows. An unknown column is refused: it may be the probabilities by another name."""
    from pipeline.records.small_tables import read_table

    table = read_table(path)
    found = {name: column for name in columns if (column := table.find(name))}
    for column in table:
        if column not in found.values():
            raise FatigueError(f"{path}: rename or remove the column '{column}'. {suggest(column, columns)}")
    values = {}
    for name, unit in columns.items():
        if unit or name in found:
            numbers, written = table.numbers(name), table.units[found[name]]
            with faults_in(f"{path}: column '{found[name]}'"):
                values[name] = numbers * factor(written, unit) if written and unit else numbers
    return [
        model.parse({name: float(column[row]) for name, column in values.items()}, f"{path}: line {line}")
        for row, line in enumerate(table.lines)
    ]
