"""Formats that other packages add through an entry point."""

from functools import cache
from importlib.metadata import entry_points
from typing import IO, Any, Protocol

from pipeline.errors import FatigueError
from pipeline.records.faults import Undecided
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Variable, inherit, timing_attrs
from pipeline.records.settings import ReadSettings

GROUP = "concrete_fatigue.formats"
PREFIX = "plugin:"
"""Begins the name of each such format, so that none takes the name of another."""


class FormatPlugin(Protocol):
    """What an entry point refers to, such as a module."""

    def recognise(self, head: bytes) -> bool:
        """Tell from its first 1024 bytes whether a file is in this format."""

    def read(self, file: IO[bytes]) -> Any:
        """Return the file as an xarray Dataset. The file stays open for as long as that is used."""


@cache
def installed_plugins() -> dict[str, FormatPlugin]:
    """One that does not load is an error, since its files would otherwise be taken for text."""
    plugins = {}
    for entry in entry_points(group=GROUP):
        try:
            plugin = plugins[PREFIX + entry.name] = entry.load()
            if not (callable(plugin.recognise) and callable(plugin.read)):
                raise TypeError("recognise and read must be functions")
        except Exception as error:  # importing runs another package's code
            raise FatigueError(
                f"the format '{entry.name}' of {entry.value} does not load ({error}). "
                "Mend or uninstall its package."
            ) from error
    return plugins


def claimed_by(head: bytes) -> str:
    """Name the one added format that recognises a file, if there is one."""
    names = sorted(name for name, plugin in installed_plugins().items() if plugin.recognise(head))
    if len(names) > 1:
        raise Undecided(f"both {names[0]} and {names[1]} recognise it. Uninstall one of their packages.")
    return names[0] if names else ""


class PluginReader(SeriesReader):
    """Reads a plugin's Dataset by the rules of netCDF."""

    def __init__(self, name: str, file: IO[bytes], settings: ReadSettings) -> None:
        if name not in installed_plugins():
            raise Undecided(f"its format, {name}, is not installed here. Install it for every worker too.")
        file.seek(0)
        self._dataset = installed_plugins()[name].read(file)
        shared = timing_attrs(self._dataset.attrs)
        super().__init__(
            [_variable(key, array, shared) for key, array in self._dataset.variables.items()], settings
        )

    def close(self) -> None:
        self._dataset.close()


def _variable(name: object, array: Any, shared: dict[str, object]) -> Variable:
    attrs, dims = inherit(shared, array.attrs), tuple(map(str, array.dims))
    return Variable(str(name), array.shape, array.dtype, lambda index: array[index].values, attrs, dims)
