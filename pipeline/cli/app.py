"""The command table and the exit codes. Commands import scientific libraries only when they run."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from pipeline.cli.output import say, warn
from pipeline.cli.start_up import own_the_process
from pipeline.errors import FatigueError
from pipeline.version import __version__

COMMANDS = {
    "Analyse records": (
        "run",
        "status",
        "assess",
        "show",
        "compare",
        "sensitivity",
        "report",
        "export",
        "verify",
    ),
    "Look at files": ("inspect", "init", "count", "convert", "simulate"),
    "Curves and reliability": ("curves", "spectrum", "reliability", "fit", "calibrate"),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"concrete-fatigue {__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")


def _options(version: Annotated[bool, _VERSION] = False) -> None:
    """Fatigue damage and remaining life from long stress, strain and wave records."""


def command_line(first: str = "") -> typer.Typer:
    """If the `first` argument names a command, the others are not set up."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [first] if first in panels else panels:
        app.command(name, rich_help_panel=panels[name])(import_module(f"pipeline.cli.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input and a failing disk end in one message and exit 2."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows is in a code page, which lacks letters such as σ.
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        own_the_process()
    if arguments is None and sys.platform == "win32":
        arguments = list(map(os.path.expanduser, sys.argv[1:]))  # Its shells leave ~ to the program.
    app = command_line(*(sys.argv[1:] if arguments is None else arguments)[:1])
    try:
        # A pattern must reach a config as a pattern, or files that come later would never be counted.
        app(arguments, prog_name="fatigue", windows_expand_args=False)
    except FatigueError as error:
        warn(str(error), "error", "bold red")
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space."
        warn(f"{place}{error.strerror or error}. {remedy}", "error", "bold red")
        sys.exit(2)
