"""The options that say how to read files, shared by the commands that look at them."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from pipeline.errors import FatigueError
from pipeline.json_form import Json

if TYPE_CHECKING:
    from pipeline.records.settings import ReadSettings

Reading: TypeAlias = "ReadSettings"
Files = Annotated[list[str], typer.Argument(help="Paths, globs, folders or URLs.")]

_OPTIONS: dict[str, tuple[Any, str]] = {
    "time": (list[str], 'The time column; repeat it if time is split. "none" lays files end to end.'),
    "time_unit": (str, "What the time column counts: s, ms, us, ns, min, h, d, excel or matlab."),
    "sample_rate": (str, 'The rate of files with no time, such as 20 or "20 Hz".'),
    "start": (str, 'The date and time of t = 0, for files with no dates; "name" or "header" for their own.'),
    "timezone": (str, "The zone of stamps that name none, such as Europe/Oslo. Default: UTC."),
    "repeated_hour": (str, "When clocks go back: order (default), first, second or drop."),
    "day_first": (bool, "How to read 01/02/2026."),
    "overlap": (str, "Where rows disagree about one time: error (default), first or last."),
    "delimiter": (str, 'What separates cells: , ; | "tab" or " ".'),
    "decimal": (str, "The decimal mark: . or ,"),
    "encoding": (str, "The encoding of text that is not UTF-8, such as cp1251."),
    "sheet": (str, "The sheet of a workbook."),
    "select": (list[str], "A label along another dimension, such as beam=5; may be repeated."),
}


def _parameter(key: str) -> inspect.Parameter:
    kind, text = _OPTIONS[key]
    flag = "--" + key.replace("_", "-") + ("/--month-first" if kind is bool else "")
    option = typer.Option(flag, help=text, rich_help_panel="Reading", show_default=False)
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _settings(options: Json) -> Reading:
    from pipeline.records.settings import ReadSettings

    given = {key: value for key, value in options.items() if value not in (None, [])}
    if len(given.get("time", ())) == 1:
        given["time"] = given["time"][0]
    if given.get("delimiter") in ("tab", "\\t"):
        given["delimiter"] = "\t"
    if "select" in given:
        if not all("=" in choice for choice in given["select"]):
            raise FatigueError("--select: write the dimension and its label, such as beam=5")
        given["select"] = dict(choice.split("=", 1) for choice in given["select"])
    return ReadSettings.parse(given)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, which it receives as its first argument, `settings`."""

    @wraps(command)
    def extended(**arguments: Any) -> None:
        settings = _settings({key: arguments.pop(key) for key in _OPTIONS})
        command(settings=settings, **arguments)

    _, *own = inspect.signature(command).parameters.values()
    parameters = [*own, *map(_parameter, _OPTIONS)]
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended
